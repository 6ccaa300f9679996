"""One cohort, written in the layouts and formats that registries and programs produce."""

import gzip
import io
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyreadstat
import rdata
import xlwt

from tests.samples import as_csv, as_xlsx

TAU = 730
PLAIN = "--time time --event event"
BASELINE = ["id", "age", "sex", "stage"]


def patients(seed=0, n=240):
    rng = np.random.default_rng(seed)
    age = rng.integers(40, 86, n)
    stage = rng.integers(1, 5, n)
    death = np.ceil(rng.exponential(1700, n) * np.exp((62 - age) / 22 + (2.5 - stage) / 3))
    last_seen = rng.integers(400, 3000, n)
    return pd.DataFrame(
        {
            "id": [f"R{row:03d}" for row in range(n)],
            "age": age,
            "sex": rng.choice(["F", "M"], n),
            "stage": stage,
            "time": np.minimum(death, last_seen).astype(int),
            "event": 1 * (death <= last_seen),
        }
    )


class Layout(NamedTuple):
    write: object  # from the patients to a frame or to bytes
    right: str = PLAIN  # flags under which it is the cohort
    naive: str = ""  # flags that would misread it
    said: str = ""  # what the command then says
    code: int = 0  # and how it ends

    def content(self, table):
        written = self.write(table)
        return written if isinstance(written, bytes) else as_csv(written)


def two_times(cohort):
    died = cohort.event == 1
    return cohort[BASELINE].assign(
        vital_status=np.where(died, "Dead", "Alive"),
        days_to_death=cohort.time.astype(str).where(died, "'--"),
        days_to_last_follow_up=cohort.time.astype(str)
        .where(~died, "'--")
        .mask(died & (cohort.index % 3 == 0), "1"),
    )


def two_dates(cohort):
    start = pd.Timestamp("2009-03-01") + pd.to_timedelta(cohort.index * 7, "D")
    end = start + pd.to_timedelta(cohort.time, "D")
    return cohort[BASELINE].assign(
        diagnosed=start,
        died_on=end.where(cohort.event == 1),
        last_seen=end.where(cohort.event == 0),
    )


def with_relapse(cohort):
    relapsed = (cohort.index % 3 == 0) & (cohort.time > 9)
    return cohort.assign(rtime=cohort.time.mask(relapsed, cohort.time // 3), recur=1 * relapsed)


def endpoints(cohort):
    both = with_relapse(cohort)
    overall = cohort[BASELINE].assign(PARAMCD="OS", AVAL=cohort.time, CNSR=1 - cohort.event)
    earlier = cohort[BASELINE].assign(
        PARAMCD="PFS", AVAL=both.rtime, CNSR=1 - (cohort.event | both.recur)
    )
    return pd.concat([earlier, overall]).sort_index(kind="stable").rename(columns={"id": "USUBJID"})


def periods(cohort):
    long = cohort.time > 300
    first = cohort.assign(
        start=0, time=cohort.time.clip(upper=300), event=cohort.event.mask(long, 0)
    )
    second = cohort[long].assign(start=300, stage=4)  # which is no longer the baseline's
    return pd.concat([first, second]).sort_index(kind="stable").rename(columns={"time": "stop"})


def visits(cohort):
    forms = (
        cohort[BASELINE].assign(visit="baseline_arm_1"),
        cohort[["id", "time", "event"]].assign(visit="outcome_arm_1"),
    )
    return (
        pd.concat(forms)
        .convert_dtypes()
        .sort_index(kind="stable")
        .rename(columns={"id": "record_id", "visit": "redcap_event_name"})
    )


def wide(cohort):
    answers = np.random.default_rng(0).integers(0, 2, (len(cohort), 540))
    return cohort.join(pd.DataFrame(answers).add_prefix("q___"))


def with_lines(cohort, above=b"", below=b""):
    header, rest = as_csv(cohort).split(b"\n", 1)
    return above + header + b"\n" + below + rest


def sheets(cohort, engine="openpyxl"):
    with pd.ExcelWriter(buffer := io.BytesIO(), engine=engine) as book:
        pd.concat([cohort, cohort]).assign(event=0).to_excel(book, sheet_name="lookup", index=False)
        cohort.to_excel(book, sheet_name="patients", index=False)
        book.sheets["lookup"].sheet_state = "hidden"
        book.book.active = 1
    return buffer.getvalue()


def through_a_file(write):
    with tempfile.TemporaryDirectory() as folder:
        write(path := str(Path(folder, "table")))
        return Path(path).read_bytes()


def labelled(writer, **options):
    """Status and sex are codes, and only their labels tell which is which."""

    def write(cohort):
        coded = cohort.assign(event=2 - cohort.event, sex=cohort.sex.map({"F": 1, "M": 2}))
        labels = {"event": {1: "Dead", 2: "Alive"}, "sex": {1: "F", 2: "M"}}
        return through_a_file(
            lambda path: writer(coded, path, variable_value_labels=labels, **options)
        )

    return write


def old_workbook(cohort):
    book = xlwt.Workbook()
    buffer = io.BytesIO()
    sheet = book.add_sheet("patients")
    for row, cells in enumerate([list(cohort), *cohort.to_numpy(object).tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(buffer)
    return buffer.getvalue()


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def for_r(cohort):
    return cohort.astype(
        {
            "id": object,
            "sex": "category",
            "age": float,
            "stage": float,
            "time": float,
            "event": float,
        }
    )


_FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")
_TWO_TIMES = "--time days_to_last_follow_up --event vital_status"
_TWO_DATES = "--start diagnosed --end last_seen"
_REVERSED = (
    "The status may be reversed.* If '%s' is the event, it is {survival}.* against the present"
)
LAYOUTS = {
    "two times": Layout(
        two_times,
        f"{_TWO_TIMES} --event-time days_to_death",
        _TWO_TIMES,
        "have the event.*--event-time days_to_death",
        2,
    ),
    "two dates": Layout(
        lambda cohort: two_dates(cohort).assign(event=cohort.event),
        f"{_TWO_DATES} --event event --event-time died_on",
        f"{_TWO_DATES} --event event",
        "overstate survival.*--event-time died_on",
        2,
    ),
    "a date as the status": Layout(
        two_dates,
        f"{_TWO_DATES} --event-time died_on",
        f"{_TWO_DATES} --event died_on",
        "--event-time died_on",
        2,
    ),
    "endpoints": Layout(
        endpoints,
        "--time AVAL --event CNSR --where PARAMCD=OS",
        "--time AVAL --event CNSR",
        "endpoints, told apart by 'PARAMCD'.*--where PARAMCD=OS",
    ),
    "copies": Layout(
        lambda cohort: cohort.loc[cohort.index.repeat(4)].rename(columns={"id": "case_id"}),
        f"{PLAIN} --merge-rows",
        PLAIN,
        "They are copies.*--merge-rows",
    ),
    "periods": Layout(
        periods,
        "--time stop --event event --merge-rows",
        "--time stop --event event",
        "They are periods.*--merge-rows",
    ),
    "visits": Layout(
        visits, f"{PLAIN} --merge-rows", PLAIN, "share one follow-up.*--merge-rows", 2
    ),
    "wide": Layout(
        wide, f"{PLAIN} --covariates age,sex,stage", PLAIN, "limit of 500.*--covariates", 2
    ),
    "0 is dead": Layout(
        lambda cohort: cohort.drop(columns="event").assign(vital_status=1 - cohort.event),
        "--time time --event vital_status --event-value 0",
        "--time time --event vital_status",
        _REVERSED % 0,
    ),
    "1 is dead": Layout(
        lambda cohort: cohort.assign(event=2 - cohort.event),
        f"{PLAIN} --event-value 1",
        PLAIN,
        _REVERSED % 1,
    ),
    "described codes": Layout(
        lambda cohort: cohort.assign(event=cohort.event.map({0: "0:LIVING", 1: "1:DECEASED"}))
    ),
    "a second endpoint": Layout(with_relapse, PLAIN, PLAIN, "at the start: 'rtime'.*, 'recur'"),
    "vital status beside": Layout(
        lambda cohort: cohort.assign(
            vital=cohort.event.map({0: "Alive", 1: "Dead"}).mask(cohort.index % 9 == 0, "Dead")
        ),
        PLAIN,
        PLAIN,
        "at the start: 'vital'",
    ),
    "top-coded": Layout(
        lambda cohort: cohort.assign(
            age=(cohort.age.astype(str) + " years").mask(cohort.age == 85, "85+ years")
        ),
        PLAIN,
        PLAIN,
        "which is read as 85",
    ),
    "full-width digits": Layout(
        lambda cohort: cohort.assign(time=cohort.time.astype(str).str.translate(_FULL_WIDTH))
    ),
    "comment lines": Layout(
        lambda cohort: with_lines(
            cohort,
            b"#Code,Age,Sex,Stage,Days,State\n#a,b,c,d,e,f\n#STRING,NUMBER,STRING,NUMBER,NUMBER,NUMBER\n#1,1,1,1,1,1\n",
        )
    ),
    "a row of units": Layout(
        lambda cohort: with_lines(cohort, below=b",years,,,days,\n"),
        PLAIN,
        PLAIN,
        r"Horizon: 730 days \(2 years\)",
    ),
    "a quoted line break": Layout(
        lambda cohort: cohort.assign(
            remark=[
                f"pain, nausea, fever, cough, rash, {patient}\nseen again, fine"
                for patient in cohort.id
            ]
        )
    ),
    "a hidden sheet": Layout(sheets),
    "xlsx": Layout(as_xlsx),
    "xls": Layout(old_workbook),
    "ods": Layout(lambda cohort: as_xlsx(cohort, engine="odf")),
    "sav": Layout(labelled(pyreadstat.write_sav)),
    "zsav": Layout(labelled(pyreadstat.write_sav, compress=True)),
    "dta": Layout(labelled(pyreadstat.write_dta)),
    "xpt": Layout(lambda cohort: through_a_file(lambda path: pyreadstat.write_xport(cohort, path))),
    "rds": Layout(lambda cohort: through_a_file(lambda path: rdata.write_rds(path, for_r(cohort)))),
    "rda": Layout(
        lambda cohort: through_a_file(
            lambda path: rdata.write_rda(path, {"note": "a text", "cohort": for_r(cohort)})
        )
    ),
    "parquet": Layout(
        lambda cohort: cohort.astype({"sex": "category", "event": bool}).to_parquet()
    ),
    "gzip": Layout(lambda cohort: gzip.compress(as_csv(cohort, sep="\t"))),
    "zip": Layout(
        lambda cohort: zipped(README_txt="About this export", cohort_xlsx=as_xlsx(cohort))
    ),
}
