"""Under the blend, a patient has one number: however they are reached, and the table is sorted."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter, datasets
from numpy.testing import assert_allclose

from ipcwvar import SmoothHazard
from ipcwvar.analysis.one_patient import explain_patient
from ipcwvar.analysis.quality import assess
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.cohort.cohort import read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.new_patients import typed_patient
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.self_check import check_answer
from ipcwvar.models.validation import Validation
from ipcwvar.report import patient_sentences, quality_text
from ipcwvar.tables.reading import read_table
from tests.commands import table_of
from tests.report.reading import read_report

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")

NUMBERS = ["survival", "se", "lower", "upper"]
COHORTS = {
    "gbsg2": (datasets.load_gbsg2, "time", "cens", 1095),
    "lung": (datasets.load_lung, "time", "status", 365),  # with gaps
    "rossi": (datasets.load_rossi, "week", "arrest", 40),  # with ties, and identical rows
}


def analysis_of(table, tau, model="blend", **roles):
    columns = Columns(**{"time": "time", "event": "event"} | roles)
    cohort = read_cohort(read_table(table.to_csv(index=False).encode()), columns)
    return Analysis.of(cohort, Settings(tau, build_model(model, {})))


@pytest.mark.parametrize("name", COHORTS)
def test_lookup_typing_the_saved_model_and_a_shuffled_file_agree(name, run, tmp_path):
    load, time, event, tau = COHORTS[name]
    table = load().rename_axis("id").reset_index()
    table.to_csv(tmp_path / "a.csv", index=False)
    table.sample(frac=1, random_state=0).to_csv(tmp_path / "shuffled.csv", index=False)
    flags = f"--id id --time {time} --event {event} --tau {tau}"

    def numbers(command):
        return table_of(run(command).out).astype({"id": int}).sort_values("id")[NUMBERS].to_numpy()

    shown = numbers(f"predict a.csv {flags} --in-sample --save a.ipcwvar")
    assert_allclose(numbers("score a.ipcwvar shuffled.csv --id id"), shown, atol=2e-6)
    assert_allclose(numbers(f"predict shuffled.csv {flags} --in-sample"), shown, atol=2e-6)
    held_out = numbers(f"predict a.csv {flags}")
    assert np.abs(held_out - shown).max() > 0.02
    assert_allclose(numbers(f"predict shuffled.csv {flags}"), held_out, atol=2e-6)

    on_page = analysis_of(table, tau, time=time, event=event, id="id").as_on_pages()
    for row in (0, 13, 200):
        patient = on_page.cohort.patients[[row]]
        typed = typed_patient(patient.covariates.iloc[0].to_dict(), on_page.fitted.encoder)
        for reached in (patient, typed):
            outlook = explain_patient(on_page.fitted, reached, None, 0.95, tau)
            assert_allclose(outlook.table[NUMBERS].iloc[0], shown[row], atol=2e-6)
            assert not outlook.is_cross_fitted


def test_no_design_makes_the_order_of_rows_matter(rng):
    table = pd.DataFrame(
        {
            "sex": np.arange(240) % 2,
            "stage": np.resize(list("abc"), 240),
            "time": rng.integers(1, 6, 240),
            "event": rng.integers(0, 2, 240),
            "weight": rng.integers(1, 3, 240),
            "centre": rng.integers(0, 60, 240),
        }
    )

    def held_out(rows):
        design = {"sample_weight": rows.weight, "groups": rows.centre}
        model = SmoothHazard(3, random_state=0)
        model.fit(rows[["sex", "stage"]], rows[["time", "event"]], **design)
        return model.predict_interval()[NUMBERS].sort_index()

    assert_allclose(held_out(table.sample(frac=1, random_state=1)), held_out(table), atol=1e-6)


def test_the_page_needs_one_fit_and_quality_the_folds(gbsg2):
    held_out = analysis_of(gbsg2, 1095, event="cens")
    on_page = held_out.as_on_pages().run()
    assert len(on_page.fitted.predictor.kept) == 1
    assert assess(on_page).measures == assess(held_out).measures
    assert np.array_equal(assess(on_page).survival, held_out.survival)


def test_the_command_says_how_its_numbers_differ_from_the_pages(run, gbsg2, tmp_path):
    gbsg2[:200].to_csv(tmp_path / "a.csv", index=False)
    command = "predict a.csv --time time --event cens --tau 1095"
    assert "add --in-sample" in run(f"{command} --report a.html").err
    in_sample = run(f"{command} --in-sample")
    assert "add --in-sample" not in in_sample.err
    report = (tmp_path / "a.html").read_text()
    assert "--in-sample" in report
    (rows,) = read_report(report)["Patients"].tables
    assert_allclose(
        [float(row[1]) for row in rows[1:]], table_of(in_sample.out).survival, atol=6e-4
    )
    assert "Leave the flag out" in run(f"{command} --in-sample --model trees", code=2).err


def test_a_cross_fitted_patient_is_marked(gbsg2):
    analysis = analysis_of(gbsg2[:200], 1095, "trees", event="cens").as_on_pages()
    assert explain_patient(
        analysis.fitted, analysis.cohort.patients[[0]], None, 0.95, 1095
    ).is_cross_fitted


def simulated(rng, n, log_hazard):
    table = pd.DataFrame({"a": rng.normal(size=n).round(2), "b": rng.integers(0, 2, n)})
    time = rng.exponential(np.exp(-log_hazard(table)))
    end = rng.uniform(0.5, 4, n)
    return table.assign(time=np.minimum(time, end).round(4), event=(time <= end).astype(int))


def test_pooling_folds_does_not_spoil_the_auc_of_a_useless_covariate(rng):
    tables = [simulated(rng, 150, lambda table: 0 * table.b).drop(columns="a") for _ in range(12)]
    aucs = [assess(analysis_of(table, 1, "cox")).measures["auc"].estimate for table in tables]
    assert np.mean(aucs) == pytest.approx(0.5, abs=3 * np.std(aucs, ddof=1) / np.sqrt(len(aucs)))


@pytest.mark.parametrize(
    ("log_hazard", "rival", "verdict"),
    [
        (lambda table: 0.8 * table.a, "Cox model", "is as good here"),
        (lambda table: table.a.abs() * 2 - 2, "Cox model with splines", "here"),
        (lambda table: table.a * (2 * table.b - 1), "Cox model", "predicts worse here"),
    ],
)
def test_quality_compares_with_the_better_cox_model(rng, log_hazard, rival, verdict):
    validation = assess(analysis_of(simulated(rng, 600, log_hazard), 1, "hazard"), with_cox=True)
    (label,) = validation.rivals
    assert label.startswith(rival)
    sentence = quality_text.about_cox(validation, "Smooth hazard")
    assert verdict in sentence
    brier = validation.measures["brier"]
    gain = validation.side_by_side[label]["brier"].estimate - brier.estimate
    assert f"is {gain:+.4f} (" in sentence


def test_each_groups_observed_risk_is_kaplan_meiers_and_the_check_names_a_group_that_is_off(rng):
    table = simulated(rng, 1500, lambda table: 0 * table.b)
    table = table.assign(ward=np.resize(list("uvwxyz"), 1500))
    analysis = analysis_of(table, 0.5, "cox")
    truth = np.full(1500, np.exp(-0.5))
    by_group = Validation(analysis.training, truth, 0.95).by_group(analysis.fitted.encoder, "ward")
    for row in by_group.itertuples():
        ward = table[table.ward == row.group]
        assert row.observed == pytest.approx(
            1 - KaplanMeierFitter().fit(ward.time, ward.event).predict(0.5)
        )
        assert (row.patients, row.predicted) == pytest.approx((250, 1 - truth[0]))

    def findings(survival):
        return check_answer(analysis.fitted, {0.5: Validation(analysis.training, survival, 0.95)})

    assert not findings(truth)
    (finding,) = findings(truth + 0.2 * (table.ward == "w").to_numpy())
    assert "whose 'ward' is w" in finding.sentence
    assert finding.columns == ("ward",)


@pytest.mark.parametrize("model", ["blend", "cox", "logistic"])
def test_with_competing_events_three_shares_add_up_and_nothing_reads_as_alive(rng, model):
    n = 3000
    x = rng.integers(0, 2, n)
    event_time, other_time = rng.exponential(1 / (0.3 + 0.3 * x)), rng.exponential(1 / 0.5, n)
    time = np.minimum(event_time, other_time)
    status = np.where(time > 2, 0, np.where(event_time < other_time, 1, 2))
    table = pd.DataFrame({"x": x, "time": time.clip(max=2).round(4), "event": status})
    analysis = analysis_of(table, 1, model, competing=("2",)).as_on_pages()
    outlook = explain_patient(
        analysis.fitted, analysis.cohort.patients[[x.argmax()]], None, 0.95, 1
    )
    either = 1 - np.exp(-1.1)
    truth = 100 * np.array([either * 0.6 / 1.1, either * 0.5 / 1.1, 1 - either])
    assert sum(outlook.three_shares) == 100
    assert_allclose(outlook.three_shares, truth, atol=3 * 50 / np.sqrt(n / 2) + 0.5)
    assert "{} have a competing event first, and {} have neither".format(
        *outlook.three_shares[1:]
    ) in (patient_sentences.about_100_people(outlook))
    assert "event-free" not in " ".join(patient_sentences.about_one_patient(outlook))


def test_after_a_landmark_only_those_still_followed_are_counted(gbsg2):
    analysis = analysis_of(gbsg2, 1500, "cox", event="cens", landmark=700)
    sentence = patient_sentences.about_patients(analysis.predictions, 1500, analysis.fitted)
    assert sentence.startswith(f"Over {(gbsg2.time > 700).sum()} patients")
    assert len(analysis.predictions.table) == len(gbsg2)
