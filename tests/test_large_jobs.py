"""Counts cost by distinct rows, memory is checked beforehand, and progress moves."""

import numpy as np
import pandas as pd
import pytest

from ipcwvar import InputError, SmoothHazard, memory
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.hazard import model as hazard_model
from ipcwvar.progress import advance, reporting
from ipcwvar.threads import map_threads, thread_limit
from tests.samples import as_csv, clean_table, cohort_of


def counted_table(n_patients=14_000):
    """Return patients in yearly steps, tallied into a few hundred rows, and each row's truth."""
    rng = np.random.default_rng(0)
    patients = pd.DataFrame(
        {"age": 10 * rng.integers(4, 8, n_patients), "arm": rng.choice(["a", "b"], n_patients)}
    )
    rate = 0.1 * np.exp((patients.age - 55) / 25 + 0.4 * (patients.arm == "b"))
    event_time = np.ceil(rng.exponential(1 / rate))
    last_seen = rng.integers(2, 11, n_patients)
    patients = patients.assign(
        time=np.minimum(event_time, last_seen),
        status=1 * (event_time <= last_seen),
        truth=np.exp(-5 * rate),
    )
    table = patients.value_counts().rename("n").reset_index()
    return table.drop(columns="truth").assign(w=1 + 2 * (table.arm == "a")), table.truth


@pytest.mark.parametrize(
    "design", [{"exclude": ("w",)}, {"weight": "w"}], ids=["plain", "weighted"]
)
@pytest.mark.parametrize("name", ["hazard", "blend"])
def test_large_counts_are_fitted_by_distinct_rows_and_give_the_repeated_rows_result(
    monkeypatch, name, design
):
    table, truth = counted_table()
    sizes = []
    fit_surface = hazard_model.fit_surface
    monkeypatch.setattr(
        hazard_model,
        "fit_surface",
        lambda training, *rest: sizes.append(len(training)) or fit_surface(training, *rest),
    )
    settings = Settings(5, build_model(name, {}))
    analysis = Analysis.of(cohort_of(table, id=None, count="n", **design), settings)
    held_out = analysis.run().predictions.table
    counted = analysis.as_on_pages().predictions.table
    assert max(sizes) == len(table) and not analysis.findings_after_fitting

    rows = table.index.repeat(table.n)
    repeated = Analysis.of(
        cohort_of(table.loc[rows].drop(columns="n"), id=None, **design), settings
    )
    assert repeated.summary.figures == analysis.summary.figures
    expected = repeated.as_on_pages().predictions.table.groupby(rows).first()
    # The two bases of splines differ a little, which must be lost in the standard error.
    assert (np.abs(counted.survival - expected.survival) < expected.se / 2).all()
    np.testing.assert_allclose(counted.se, expected.se, rtol=0.2)
    assert (np.abs(held_out.survival - truth) < 4 * held_out.se).all()


@pytest.fixture
def system(tmp_path, monkeypatch):
    """A function that writes the files in which Linux tells of its memory."""
    monkeypatch.setattr(memory, "_SYSTEM", tmp_path / "system")

    def write(files):
        for name, text in (
            {"proc/meminfo": "MemTotal: 9 kB\nMemAvailable: 8388608 kB\n"} | files
        ).items():
            path = tmp_path / "system" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    return write


@pytest.mark.parametrize(
    ("files", "megabytes"),
    [
        ({}, 8192),
        ({"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 8192),
        (
            {
                "proc/self/cgroup": "0::/pod/one\n",
                "sys/fs/cgroup/pod/memory.max": f"{3 * 2**30}\n",
                "sys/fs/cgroup/pod/memory.stat": f"anon {2**30}\nfile {2**30}\nanon_thp 5\n",
            },
            2048,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/docker/x\n4:memory:/docker/x\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": f"{2**30}\n",
                "sys/fs/cgroup/memory/memory.stat": f"rss 1\ntotal_rss {2**29}\n",
            },
            512,
        ),
    ],
)
def test_the_memory_at_hand_is_within_a_containers_limit(system, files, megabytes):
    system(files)
    assert memory.megabytes_at_hand() == megabytes


def test_a_job_that_cannot_fit_is_refused_before_any_work(run, tmp_path, system, monkeypatch):
    system({"proc/meminfo": "MemAvailable: 100 kB\n"})
    monkeypatch.setattr(hazard_model, "fit_surface", None)
    table = clean_table(200)
    (tmp_path / "a.csv").write_bytes(as_csv(table))
    said = run("predict a.csv --time time --event status --tau 900", 2).err
    assert "of memory, but only" in said and "--in-sample" in said
    with pytest.raises(InputError, match="of memory, but only"):
        SmoothHazard(900).fit(table[["age"]], table[["time", "status"]])
    with pytest.raises(InputError, match="of memory, but only"):
        Analysis.of(cohort_of(table), Settings(900, build_model("blend", {}))).run()


def test_a_large_job_says_its_cost_first(monkeypatch):
    analysis = Analysis.of(cohort_of(clean_table(200)), Settings(900, build_model("blend", {})))
    assert analysis.cost_notice() is None
    monkeypatch.setattr(hazard_model, "_MEGABYTES_PER_PATIENT_AND_TERM", 0.02)
    megabytes = 0.02 * 200 * (300 + analysis.training.features.shape[1])
    assert f"about {megabytes / 1024:.1f} GB" in analysis.as_on_pages().cost_notice().sentence


def test_tasks_on_threads_report_their_progress_before_they_end():
    shares = []
    with reporting(shares.append), thread_limit(2):
        map_threads(lambda _: [advance(0.25) for _ in range(4)], range(2))
    assert sorted({round(share, 9) for share in shares}) == [step / 8 for step in range(1, 9)]


def test_a_fit_reports_progress_in_small_steps():
    shares = [0]
    with reporting(shares.append), thread_limit(2):
        _ = (
            Analysis.of(cohort_of(clean_table(200)), Settings(900, build_model("blend", {})))
            .as_on_pages()
            .predictions
        )
    assert np.diff(np.maximum.accumulate(shares)).max() < 0.2 and max(shares) == pytest.approx(1)
