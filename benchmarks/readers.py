"""How long each format takes to read: beside another checkout, tenfold, and oversized.

The other checkout's folder is the argument. R's files need Rscript. It takes about 4 minutes.
"""

import gzip
import os
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import xlwt

from benchmarks.common import print_machine, print_table
from ipcwvar.errors import InputError
from ipcwvar.tables.reading import read_table
from tests.processes import ROOT

SIZES = (1_000, 6_000, 60_000)  # an xls sheet ends at 65,536 rows
REPEATS = 3
# It prints the quickest of several readings of a file, by the checkout in which it runs.
_WORKER = f"""
import sys, timeit
from ipcwvar.tables.reading import read_table

for path in sys.argv[1:]:
    content = open(path, "rb").read()
    print(min(timeit.repeat(lambda: read_table(content), number=1, repeat={REPEATS})))
"""


def _write_xls(table: pd.DataFrame, path: Path) -> None:
    book = xlwt.Workbook()
    sheet = book.add_sheet("cohort")
    for row, cells in enumerate([list(table), *table.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


def _write_ods(table: pd.DataFrame, path: Path) -> None:
    table.to_excel(path, index=False, engine="odf")


def _write_rds(table: pd.DataFrame, path: Path) -> None:
    script = 'saveRDS(read.csv(file("stdin")), commandArgs(TRUE))'
    subprocess.run(
        ["Rscript", "-e", script, path], input=table.to_csv(index=False).encode(), check=True
    )


WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "xlsx": lambda table, path: table.to_excel(path, index=False, engine="xlsxwriter"),
    "xls": _write_xls,
    "ods": _write_ods,
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
    "rds": _write_rds,
    "parquet": lambda table, path: table.to_parquet(path),
}


def _cohort(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    columns = {
        "id": [f"P{row}" for row in range(n)],
        "time": rng.integers(1, 3000, n),
        "status": rng.integers(0, 2, n),
        "age": rng.normal(60, 10, n).round(1),
        "stage": rng.choice(["I", "II", "III"], n),
    }
    return pd.DataFrame(columns)


def _seconds(checkout: Path, paths: list[Path]) -> list[float]:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-c", _WORKER, *map(str, paths)]
    printed = subprocess.check_output(command, cwd=checkout, env=environment)
    return [float(word) for word in printed.split()]


def speed_rows(other_checkout: Path, folder: Path) -> Iterator[list[str]]:
    for ending, write in WRITERS.items():
        paths = [folder / f"{n}.{ending}" for n in SIZES]
        for n, path in zip(SIZES, paths, strict=True):
            write(_cohort(n), path)
        small, middle, large = _seconds(ROOT, paths)
        other_small, other_large = _seconds(other_checkout, [paths[0], paths[-1]])
        yield [
            ending,
            f"{small - other_small:+.2f}",
            f"{large / other_large:.2f}",
            f"{large / middle:.1f}",
        ]


def _far_cells(path: Path) -> bytes:
    book = xlwt.Workbook()
    for number in range(20):
        sheet = book.add_sheet(str(number))
        sheet.write(0, 0, "a")
        sheet.write(65_535, 255, "b")
    book.save(path)
    return path.read_bytes()


def _long_rds() -> bytes:
    """Return the start of a frame of 70 columns of 300,000 whole numbers."""
    header = b"X\n" + struct.pack(">5i", 2, 0, 0, 0x313, 70)
    column = struct.pack(">2i", 13, 300_000) + bytes(4 * 300_000)
    return gzip.compress(header + 70 * column, compresslevel=1)


def refusal_rows(folder: Path) -> Iterator[list[str]]:
    oversized = {
        "xls with a far cell on 20 sheets": _far_cells(folder / "far.xls"),
        "rds of 21 million cells": _long_rds(),
        "gzip of 300 MB": gzip.compress(bytes(300 * 2**20), compresslevel=1),
    }
    for label, content in oversized.items():
        started = time.perf_counter()
        try:
            read_table(content)
            outcome = "read"
        except InputError:
            outcome = "refused"
        yield [label, outcome, f"{time.perf_counter() - started:.1f}"]


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as temporary:
        header = [
            "Format",
            "1,000 rows: seconds more",
            "60,000 rows: times as long",
            "Ten times the rows",
        ]
        print_table(header, speed_rows(Path(sys.argv[1]), Path(temporary)))
        print_table(["File", "Outcome", "Seconds"], refusal_rows(Path(temporary)))
