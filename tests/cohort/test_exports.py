"""Each kind of export gives the cohort's own result, and no misreading passes in silence."""

import gzip
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from lifelines import AalenJohansenFitter, KaplanMeierFitter, datasets
from sksurv import datasets as sksurv_datasets

from ipcwvar.cli.prediction_run import read_requested_cohort
from ipcwvar.cohort.checks import summarise
from ipcwvar.cohort.guesses import guess_columns, guess_horizon
from ipcwvar.tables import limits
from ipcwvar.tables.reading import read_table
from tests.cohort import layouts
from tests.cohort.layouts import LAYOUTS, PLAIN, TAU, patients
from tests.commands import run_in, table_of
from tests.samples import as_csv, cohort_of, refused

T = patients()
ESTIMATES = ["survival", "se", "lower", "upper"]


def kaplan_meier(table, **options):
    return f"{KaplanMeierFitter().fit(table.time, table.event, **options).predict(TAU):.1%}"


def assert_same_estimates(output, expected):
    pd.testing.assert_frame_equal(
        table_of(output.out)[ESTIMATES], table_of(expected.out)[ESTIMATES]
    )


@pytest.fixture
def predict(run, tmp_path):
    def predict(content, flags=PLAIN, code=0):
        (tmp_path / "export").write_bytes(
            content if isinstance(content, bytes) else as_csv(content)
        )
        return run(f"predict export --tau {TAU} --model hazard {flags}", code)

    return predict


@pytest.fixture(scope="module")
def plain_estimates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    (folder / "export").write_bytes(as_csv(T))
    return run_in(folder, f"predict export --tau {TAU} --model hazard {PLAIN}")[ESTIMATES]


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_result_of_the_plain_table(predict, plain_estimates, name):
    layout = LAYOUTS[name]
    output = predict(layout.content(T), layout.right)
    assert f"Event-free at the horizon: {kaplan_meier(T)}" in output.err
    assert "Covariates: 'age', 'sex', 'stage'\n" in output.err
    pd.testing.assert_frame_equal(table_of(output.out)[ESTIMATES], plain_estimates)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_any_cohort_is_the_same_in_every_layout(run, tmp_path, monkeypatch, seed):
    table = patients(seed, n=30 * seed + 20)
    requests = []
    monkeypatch.setattr("ipcwvar.cli.prediction_run.run_prediction", requests.append)
    expected = cohort_of(table, event="event")
    for name, layout in LAYOUTS.items():
        (tmp_path / "export").write_bytes(layout.content(table))
        run(f"predict export --tau {TAU} {layout.right}")
        cohort = read_requested_cohort(requests[-1])
        assert cohort.outcome.time.tolist() == table.time.tolist(), name
        assert cohort.outcome.status.tolist() == table.event.tolist(), name
        assert cohort.patients.features.tolist() == expected.patients.features.tolist(), name


@pytest.mark.parametrize("name", [name for name, layout in LAYOUTS.items() if layout.naive])
def test_a_misreading_is_named_with_its_remedy(predict, name):
    layout = LAYOUTS[name]
    said = predict(layout.content(T), layout.naive, layout.code).err
    assert re.search(layout.said.format(survival=kaplan_meier(T)), said, re.DOTALL), said


def test_the_other_endpoint_can_be_chosen(predict):
    both = layouts.with_relapse(T)
    expected = kaplan_meier(both.assign(time=both.rtime, event=both.event | both.recur))
    said = predict(layouts.endpoints(T), "--time AVAL --event CNSR --where PARAMCD=PFS").err
    assert f"horizon: {expected}" in said


def test_later_columns_are_used_only_when_named_and_a_high_auc_is_doubted(predict):
    table = T.assign(rtime=T.time.mask(T.index % 8 == 0, T.time // 2))
    said = predict(table, f"{PLAIN} --covariates age,rtime").err
    assert "Covariates: 'age', 'rtime'" in said
    assert "Used as you asked, but probably not known at the start: 'rtime'" in said
    assert "suspiciously high" in said and "mostly from 'rtime'" in said
    assert "suspiciously" not in predict(table).err


def test_delayed_entry_is_noticed_and_allowed_for(predict, run):
    table = patients(n=600).assign(entry=np.random.default_rng(1).integers(0, 700, 600))
    table = table[table.entry < table.time]
    said = predict(table).err
    assert "looks like an entry time" in said and "--entry entry" in said
    output = run(f"predict export --tau {TAU} {PLAIN} --entry entry")
    tenth_entry = sorted(table.entry)[9]
    assert f"at {tenth_entry}): {kaplan_meier(table, entry=table.entry)}" in output.err
    assert set(table_of(output.out).method) == {"posterior"}
    for model in ("trees", "weibull"):
        refusal = run(f"predict export --tau {TAU} {PLAIN} --entry entry --model {model}", 2).err
        assert "cannot allow for delayed entry" in refusal and "--model hazard" in refusal


def test_codes_left_over_after_a_competing_one_are_doubted(predict):
    table = T.assign(event=(2 - T.event).mask((T.event == 1) & (T.index % 5 == 0), 3))
    causes = AalenJohansenFitter(seed=0, calculate_variance=False)
    times = table.time - table.index * 1e-9 - (table.event != 2) * 1e-3  # it cannot take ties
    incidence = causes.fit(times, table.event.replace(2, 0), 1).predict(TAU)
    right = f"{1 - np.squeeze(incidence):.1%}"
    assert f"If '1' is the event, it is {right}" in predict(table, f"{PLAIN} --competing 3").err
    assert f"horizon: {right}" in predict(table, f"{PLAIN} --competing 3 --event-value 1").err


def test_two_causes_without_censoring_get_both_readings(predict):
    table = T.rename(columns={"event": "cause"}).assign(cause=2 - T.event)
    said = predict(table, "--time time --event cause").err
    for cause in (1, 2):
        free = 1 - np.mean((table.cause == cause) & (table.time <= TAU))
        shown = re.search(f"([0-9.]+)% are free of cause '{cause}'", said)[1]
        assert float(shown) == pytest.approx(100 * free, abs=0.0501)  # it has one decimal


def test_a_placeholder_time_is_left_out_and_said(predict):
    unknown = T.index % 7 == 0
    said = predict(T.assign(time=T.time.mask(unknown, 99999))).err
    assert (
        f"horizon: {kaplan_meier(T[~unknown])}" in said and f"99999 in {unknown.sum()} rows" in said
    )


def test_placeholders_in_covariates_are_named_with_the_way_to_declare_them(predict):
    table = T.assign(
        nodes=np.where(T.index % 6, T.index % 9, 99), size=np.where(T.index % 5, T.index % 70, 999)
    )
    said = predict(table).err
    assert "--missing nodes=99,size=999" in said
    declared = predict(table, f"{PLAIN} --missing nodes=99,size=999").err
    assert "Missing values: 'nodes' (40), 'size' (48)" in declared and "far from" not in declared


def test_bracketed_and_declared_missing_values_leave_a_number_with_gaps():
    gaps = T.index % 4 == 0
    bracketed = T.assign(age=T.age.astype(str).mask(gaps, "[Not Available]"))
    declared = layouts.through_a_file(
        lambda path: pyreadstat.write_sav(
            T.assign(age=T.age.mask(gaps, 998)), path, missing_ranges={"age": [998]}
        )
    )
    for content in (bracketed, declared):
        age = cohort_of(content, event="event").patients.covariates.age
        np.testing.assert_array_equal(age, T.age.mask(gaps))


@pytest.mark.parametrize(
    ("table", "roles"),
    [
        (T.rename(columns={"time": "months"}), {"months": "time", "event": "event"}),
        (
            layouts.with_relapse(T).rename(columns={"time": "dtime", "event": "death"}),
            {"dtime": "time", "death": "event"},
        ),
        (
            T[layouts.BASELINE].assign(
                DAYS_LAST_FOLLOWUP=T.time.where(T.event == 0),
                NEW_TUMOR_EVENT=T.index % 2,
                OS_STATUS=T.event,
                OS_MONTHS=T.time / 30,
            ),
            {"OS_MONTHS": "time", "OS_STATUS": "event"},
        ),
        (
            layouts.two_times(T),
            {
                "days_to_last_follow_up": "time",
                "vital_status": "event",
                "days_to_death": "event_time",
            },
        ),
        (layouts.two_dates(T), {"diagnosed": "start", "last_seen": "end", "died_on": "event_time"}),
    ],
)
def test_guesses_match_whole_words_and_pair_a_time_with_its_status(table, roles):
    assert guess_columns(read_table(as_csv(table))).roles == roles | {"id": "id"}


def test_the_limits_hold_after_unpacking(monkeypatch, parsers_in_process):
    monkeypatch.setattr(limits, "MAX_MEGABYTES", 1)
    large = b"a,b\n" + b"1,2\n" * 2**19
    for content in (gzip.compress(large), layouts.zipped(a_csv=large)):
        with refused("unpacks to more than the limit"):
            read_table(content)
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    for name in ("sav", "dta", "xpt", "rds", "parquet", "xls", "ods", "gzip"):
        with refused("limit of 100 rows"):
            read_table(LAYOUTS[name].content(T))


@pytest.mark.parametrize(
    "name", ["sav", "dta", "xpt", "rds", "parquet", "xls", "ods", "gzip", "zip"]
)
def test_a_file_cut_short_is_refused(name):
    content = LAYOUTS[name].content(T)
    with refused("damaged|cut short"):
        read_table(content[: len(content) // 2 + 3])


def _from_sksurv(name):
    X, y = getattr(sksurv_datasets, f"load_{name}")()
    return X.assign(status=y[y.dtype.names[0]], time=y[y.dtype.names[1]])


_LATER = "known later"
_USUAL = {
    "set aside",
    "missing values",
    "few events",
    "heavy censoring",
    "few followed",
    "rare category",
}


@pytest.mark.parametrize(
    ("table", "time", "event", "true_warnings"),
    [
        (datasets.load_rossi, "week", "arrest", set()),
        (datasets.load_gbsg2, "time", "cens", set()),
        (datasets.load_lung, "time", "status", {"codes"}),  # of institutions
        (datasets.load_kidney_transplant, "time", "death", set()),
        (datasets.load_larynx, "time", "death", set()),
        (datasets.load_leukemia, "t", "status", set()),
        (datasets.load_waltons, "T", "E", set()),
        # Each row's start is the day of the transplant.
        (datasets.load_stanford_heart_transplants, "stop", "event", {"repeated rows", _LATER}),
        (datasets.load_multicenter_aids_cohort_study, "T", "D", {"entry time"}),
        (datasets.load_lymph_node, "survtime", "censdead", {_LATER, "reversed status"}),
        (lambda: _from_sksurv("aids"), "time", "status", set()),
        (lambda: _from_sksurv("breast_cancer"), "time", "status", set()),
        (lambda: _from_sksurv("veterans_lung_cancer"), "time", "status", set()),
        (lambda: _from_sksurv("whas500"), "time", "status", {_LATER}),  # the length of stay
        (lambda: _from_sksurv("flchain"), "time", "status", {_LATER}),  # the cause of death
    ],
)
def test_public_data_raise_no_false_alarm(table, time, event, true_warnings):
    cohort = cohort_of(table(), time=time, event=event, id=None)
    findings = summarise(cohort, cohort.training(guess_horizon(cohort.outcome))).findings
    assert {finding.kind for finding in findings} - _USUAL == true_warnings


def test_a_spreadsheets_day_numbers_are_not_taken_for_follow_up_in_silence(predict):
    assert "looks like dates" in predict(T.assign(time=T.time + 41_000), f"{PLAIN} --tau 41730").err


def test_visits_are_merged_from_the_earliest_in_whatever_order_they_stand(predict):
    later = T.assign(day=T.time // 2 + 1, age=T.age + 1, stage=4)
    output = predict(
        pd.concat([later, T.assign(day=0)]).sort_index(kind="stable"), f"{PLAIN} --merge-rows"
    )
    assert_same_estimates(output, predict(T))


def test_a_matched_sets_id_is_no_repeated_patient(predict):
    assert "Repeated" not in predict(T.assign(case_id=T.index // 4, age=50 + T.index // 8)).err


def test_labels_outweigh_their_codes(predict):
    labels = {0: "0: Tod durch Tumor", 1: "1: kein Ereignis"}
    assert f"horizon: {kaplan_meier(T)}" in predict(T.assign(event=(1 - T.event).map(labels))).err
    labels[0] = "0: Endpunkt"
    assert "Say which" in predict(T.assign(event=(1 - T.event).map(labels)), PLAIN, 2).err
