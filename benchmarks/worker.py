"""Answers `checkout.py` with whichever ipcwvar is on the path. It uses public names alone."""

import os
import pickle
import sys
import tempfile
import time
import warnings
from contextlib import redirect_stderr, suppress
from io import StringIO
from typing import Any

import numpy as np

import ipcwvar


def predict(
    X: Any, y: Any, tau: float, new_patients: list[Any], seed: int, estimator: str = "SurvivalBlend"
) -> list[np.ndarray]:
    """Return survival and its 95% limits, shape (3, patients), for each table of new patients."""
    model = getattr(ipcwvar, estimator)(tau, random_state=seed, n_jobs=1).fit(X, y)
    tables = [model.predict_interval(patients) for patients in new_patients]
    return [table[["survival", "lower", "upper"]].to_numpy().T for table in tables]


def seconds_to_fit(X: Any, y: Any, tau: float, with_intervals: bool) -> float:
    """Return the time for one fit of the blend, and for every patient's interval if asked."""
    started = time.perf_counter()
    model = ipcwvar.SurvivalBlend(tau, random_state=0).fit(X, y)
    if with_intervals:
        model.predict_interval()
    return time.perf_counter() - started


def run_uncached(command: str) -> None:
    """Run a command of the command line with an empty store, and discard what it writes."""
    from ipcwvar.cli import main

    with tempfile.TemporaryDirectory() as folder, suppress(SystemExit), redirect_stderr(StringIO()):
        os.environ["IPCWVAR_CACHE_DIR"] = folder
        sys.argv = ["ipcwvar", *command.split(), "--seed", "1", "--out", f"{folder}/out.csv"]
        main()


def serve() -> None:
    """Answer pickled requests on standard input until it closes."""
    warnings.simplefilter("ignore")
    while sys.stdin.buffer.peek(1):
        function_name, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(globals()[function_name](*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    serve()
