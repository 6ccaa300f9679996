"""A missing covariate is averaged over, given the patient's other values."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from ipcwvar import DataWarning, IPCWLogistic, SmoothHazard, SurvivalBlend
from ipcwvar.analysis.one_patient import explain_patient
from ipcwvar.cohort.new_patients import typed_patient
from ipcwvar.figures import explaining as figures
from ipcwvar.inputs.coding import CovariateKind
from ipcwvar.models.hazard.terms.covariates import CovariateModel
from ipcwvar.report.patient_sentences import about_ranges_once_known
from ipcwvar.simulation.populations.simulated_outcomes import StandInTruth
from tests.commands import table_of
from tests.models.hazard.cohorts import assert_covers, outcomes, share_covered
from tests.samples import as_csv

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(30)
LACKING = pd.DataFrame({"known": np.linspace(-1.5, 1.5, 7), "marker": np.nan})


def cohort(rng, n):
    """The marker is normal about 0.6 × the known covariate, with SD 0.8. Only it matters."""
    known = rng.normal(size=n)
    marker = 0.6 * known + 0.8 * rng.normal(size=n)
    return pd.DataFrame({"known": known, "marker": marker}), outcomes(rng, rate_at(marker))


def rate_at(marker):
    return 0.3 * np.exp(1.1 * marker)


def survival_given(known):
    markers = 0.6 * np.asarray(known)[:, None] + 0.8 * NODES
    return np.exp(-rate_at(markers)) @ WEIGHTS / WEIGHTS.sum()


def with_gaps(rng, X, mechanism):
    chances = {"none": 0, "at random": 0.4, "by the other": expit(2 * X.known)}[mechanism]
    return X.assign(marker=X.marker.mask(rng.random(len(X)) < chances))


@pytest.fixture(scope="module")
def blend():
    X, y = cohort(np.random.default_rng(0), 3000)
    return SurvivalBlend(1.0, n_estimators=50, random_state=0).fit(X, y)


@pytest.mark.parametrize("mechanism", ["none", "at random", "by the other"])
def test_the_estimate_is_the_probability_given_what_is_known(rng, mechanism):
    errors = []
    covered = []
    for seed in range(12):
        X, y = cohort(rng, 1000)
        model = SmoothHazard(1.0, random_state=seed).fit(with_gaps(rng, X, mechanism), y)
        intervals = model.predict_interval(LACKING)
        errors.append(np.mean(intervals.survival - survival_given(LACKING.known)))
        covered.append(share_covered(intervals, survival_given(LACKING.known)))
    standard_error = np.std(errors, ddof=1) / np.sqrt(len(errors))
    assert abs(np.mean(errors)) < 3.5 * standard_error
    # The survival at the marker's mean, which a filled gap would give, is further off than that.
    at_mean = np.exp(-rate_at(0.6 * LACKING.known))
    assert np.mean(at_mean - survival_given(LACKING.known)) > 3.5 * standard_error
    assert_covers(covered)


@pytest.mark.parametrize("mechanism", ["none", "by the other"])
def test_the_draws_have_the_conditional_mean_and_sd(rng, mechanism):
    X, _ = cohort(rng, 4000)
    values = with_gaps(rng, X, mechanism).to_numpy()
    copula = CovariateModel.fit(values, [CovariateKind.NUMBER] * 2, np.arange(2)).copula
    draws = copula.completed(np.array([[-1, np.nan], [0.5, np.nan]]))[..., 1]
    # The SE of a regression's prediction here is about 0.025.
    np.testing.assert_allclose(draws.mean(axis=0), [-0.6, 0.3], atol=0.08)
    np.testing.assert_allclose(draws.std(axis=0), 0.8, atol=0.08)


def test_a_missing_category_is_drawn_with_its_chances_given_the_others(rng):
    known = rng.normal(size=4000)
    utilities = np.outer(known, [-1, 0, 1])
    level = np.argmax(utilities + rng.gumbel(size=(4000, 3)), axis=1)
    kinds = [CovariateKind.NUMBER, CovariateKind.CATEGORY]
    copula = CovariateModel.fit(np.column_stack([known, level]), kinds, np.arange(2)).copula
    draws = copula.completed(np.array([[1, np.nan]]))[:, 0, 1]
    chances = np.exp([-1, 0, 1]) / np.exp([-1, 0, 1]).sum()
    shares = np.bincount(draws.astype(int), minlength=3) / len(draws)
    np.testing.assert_allclose(shares, chances, atol=1.5 / len(draws))


def test_a_patients_result_does_not_depend_on_who_else_is_scored(blend, rng):
    others, _ = cohort(rng, 700)
    everyone = pd.concat([others.mask(rng.random(others.shape) < 0.3), LACKING])
    among_others = blend.predict_interval(everyone)[-len(LACKING) :]
    for row in (0, 6):
        alone = blend.predict_interval(LACKING.iloc[[row]])
        pd.testing.assert_frame_equal(alone, among_others.iloc[[row]], rtol=1e-5)


def test_the_note_says_what_the_interval_is_for(blend):
    patients = pd.DataFrame({"known": [0, 0, np.nan], "marker": [0, np.nan, np.nan]})
    remark = "averaged over, so this is the probability given what is known"
    notes = ["", f"missing 'marker' {remark}", f"missing 'known', 'marker' {remark}"]
    assert list(blend.predict_interval(patients).note) == notes


def test_a_patient_of_whom_nothing_is_known_gets_the_cohorts_survival(blend):
    nobody = pd.DataFrame({"known": [np.nan], "marker": [np.nan]})
    (interval,) = blend.predict_interval(nobody).itertuples()
    truth = survival_given(NODES) @ WEIGHTS / WEIGHTS.sum()
    assert abs(interval.survival - truth) < 3 * np.sqrt(truth * (1 - truth) / 2000)


def test_a_curve_with_a_gap_passes_through_the_interval(blend):
    curve = blend.predict_curves(LACKING[:1]).iloc[-1]
    interval = blend.predict_interval(LACKING[:1]).iloc[0]
    for column in ("survival", "lower", "upper"):
        assert curve[column] == pytest.approx(interval[column], rel=1e-5)


def test_an_empty_column_is_warned_of_by_every_model(blend, rng):
    with pytest.warns(DataWarning, match="'marker' is empty for every new patient. Each estimate"):
        blend.predict(LACKING)
    logistic = IPCWLogistic(1.0).fit(*cohort(rng, 200))
    with pytest.warns(DataWarning, match="'marker' is empty .* Everyone gets the median"):
        assert "taken as" in logistic.predict_interval(LACKING).note[0]


@pytest.mark.filterwarnings("error")
def test_one_patients_gap_or_a_partly_filled_column_is_no_cause_for_a_warning(blend):
    assert len(blend.predict(LACKING[:1])) == 1
    assert len(blend.predict(LACKING.assign(marker=[1] + 6 * [np.nan]))) == 7


def test_score_averages_over_an_empty_column_and_warns(run, tmp_path, blend):
    blend.save(tmp_path / "model")
    (tmp_path / "new.csv").write_bytes(as_csv(LACKING))
    output = run("score model new.csv")
    assert "Warning: 'marker' is empty for every new patient." in output.err
    np.testing.assert_allclose(table_of(output.out).survival, blend.predict(LACKING), rtol=1e-5)


def test_one_patients_view_shows_where_the_estimate_could_go(blend):
    fitted = blend._fitted
    patient = typed_patient({"known": 1.0, "marker": None}, fitted.encoder)
    outlook = explain_patient(fitted, patient, None, 0.95, 1.0)
    (marker,) = outlook.ranges_once_known
    # The ninth and the 91st percentile of the marker, given the other covariate.
    assert marker.value_at_highest == pytest.approx(0.6 - 1.34 * 0.8, abs=0.15)
    assert marker.value_at_lowest == pytest.approx(0.6 + 1.34 * 0.8, abs=0.15)
    typed_in = pd.DataFrame(
        {"known": 1, "marker": [marker.value_at_lowest, marker.value_at_highest]}
    )
    lowest, highest = blend.predict(typed_in)

    assert about_ranges_once_known([marker]) == (
        f"Once 'marker' is known, the estimate could be as low as {lowest:.0%} (at"
        f" {marker.value_at_lowest:g}) or as high as {highest:.0%}"
        f" (at {marker.value_at_highest:g})."
    )
    figure = figures.ranges_once_known([marker], outlook.survival_and_limits[0], "Event-free")
    np.testing.assert_allclose(figure.data[0].x, [lowest, highest])
    assert figure.layout.shapes[0].x0 == pytest.approx(blend.predict(patient.covariates)[0])


def test_the_gap_that_matters_comes_first_and_a_complete_patient_has_none(blend):
    def ranges(**values):
        patient = typed_patient(values, blend._fitted.encoder)
        return explain_patient(blend._fitted, patient, None, 0.95, 1.0).ranges_once_known

    assert [estimates.name for estimates in ranges(known=None, marker=None)] == ["marker", "known"]
    assert ranges(known=0, marker=0) == []


def test_the_coverage_checks_truth_is_given_what_is_known(rng):
    """With few gaps there is no indicator, and a filled gap would give everyone the median's."""
    X, y = cohort(rng, 3000)
    lacking = X.known.argsort().to_numpy()[[100, 120, 140, 160, -160, -140, -120, -100]]
    X.loc[lacking, "marker"] = np.nan
    training = SmoothHazard(1.0).fit(X, y)._fitted.training
    truth = StandInTruth(training, 0).of_cohort[lacking]
    expected = survival_given(X.known[lacking])
    spread = expected[:4].mean() - expected[4:].mean()
    assert truth[:4].mean() - truth[4:].mean() > spread / 2 > 0.2


def test_a_gap_that_is_left_to_chance_does_not_move_the_estimate(rng):
    sickest = pd.DataFrame({"known": [1.5, 2], "marker": np.nan})
    for seed in range(8):
        X, y = cohort(rng, 900)
        X = X.assign(marker=X.marker.mask(rng.random(900) < 0.12))
        fit = SurvivalBlend(1.0, n_estimators=20, random_state=seed).fit(X, y)
        assert "absence" not in " ".join(fit.predict_interval(sickest).note)


def test_the_note_says_by_how_much_a_telling_gap_moves_the_estimate(rng):
    X, _ = cohort(rng, 3000)
    is_spared = rng.random(3000) < 0.3
    y = outcomes(rng, rate_at(X.marker.to_numpy()) * np.where(is_spared, 0.25, 1))
    model = SmoothHazard(1.0, random_state=0).fit(X.assign(marker=X.marker.mask(is_spared)), y)
    (patient,) = model.predict_interval(LACKING[-1:]).itertuples()
    points = float(patient.note.split("the absence itself raises the estimate by ")[1].split()[0])
    over_its_values = model.predict(pd.DataFrame({"known": 1.5, "marker": 0.9 + 0.8 * NODES}))
    expected = patient.survival - over_its_values @ WEIGHTS / WEIGHTS.sum()
    assert points > 15
    assert points == pytest.approx(100 * expected, abs=2)  # it rounds, and draws only 16 values
