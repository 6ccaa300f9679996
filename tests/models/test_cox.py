"""The Cox model against R's coxph, survfit and cox.zph, and against brute force."""

import pickle

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose

from ipcwvar import CoxModel, DataWarning
from tests import references
from tests.commands import table_of
from tests.report.reading import read_report

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")

TABLE = references.designed_cohort().assign(ward=lambda table: np.resize(list("bacb"), len(table)))
X = TABLE[["x", "z", "ward"]]
Y = TABLE[["time", "status"]]
R = references.values("cox_values")
TIMES = [15, 25, 40.5]
DESIGNS = {
    "ties": {},
    "entry": {"entry": TABLE.entry},
    "weights": {"sample_weight": TABLE.weight},
    "clusters": {"groups": TABLE.cluster},
    "all": {"entry": TABLE.entry, "sample_weight": 1000 * TABLE.weight, "groups": TABLE.cluster},
    "splines": {},
}


def fitted(design):
    return CoxModel(TIMES, splines=design == "splines").fit(X, Y, **DESIGNS[design])


@pytest.mark.parametrize("design", DESIGNS)
def test_estimates_limits_and_curves_are_those_of_survfit(design):
    model = fitted(design)
    table = model.predict_interval(X[:5], level=0.9)
    curves = model.predict_curves(X[:5], TIMES, level=0.9)
    assert_allclose(table.se, R[design]["std.err"], rtol=1e-6)
    for column, in_r in {"survival": "surv", "lower": "lower", "upper": "upper"}.items():
        assert_allclose(table[column], R[design][in_r], rtol=1e-6)
        assert_allclose(curves[column], R[design][in_r], rtol=1e-6)


@pytest.mark.parametrize("design", [design for design in DESIGNS if design != "splines"])
def test_hazard_ratios_are_those_of_coxph(design):
    ratios = fitted(design).hazard_ratios(level=0.9)
    assert ratios.comparison.tolist()[-2:] == ["b against a", "c against a"]
    assert_allclose(ratios[["hazard_ratio", "lower", "upper"]], R[design]["ratios"], rtol=1e-6)
    assert_allclose(ratios.p_value, R[design]["p"], rtol=1e-5, atol=1e-11)


@pytest.mark.parametrize("design", ["ties", "entry", "splines"])
def test_the_check_of_proportional_hazards_is_that_of_cox_zph(design):
    check = fitted(design).check_proportional_hazards()
    assert check.covariate.tolist() == ["x", "z", "ward", "(overall)"]
    assert_allclose(check[["chi_squared", "df", "p_value"]], R[design]["check"], rtol=1e-5)


def test_a_splines_hazard_ratio_compares_the_quartiles():
    model = fitted("splines")
    ratio = model.hazard_ratios().iloc[0]
    high, low = map(float, ratio.comparison.split(" against "))
    assert_allclose([low, high], X.x.quantile([0.25, 0.75]), atol=0.01)
    hazards = -np.log(model.predict(X.iloc[[0, 0]].assign(x=[high, low]))[:, 0])
    assert ratio.hazard_ratio == pytest.approx(hazards[0] / hazards[1])


def test_it_agrees_with_lifelines_on_real_patients(gbsg2):
    table = gbsg2[["age", "pnodes", "progrec", "time", "cens"]]
    expected = CoxPHFitter().fit(table, "time", "cens").hazard_ratios_
    model = pickle.loads(pickle.dumps(CoxModel(1095).fit(table.iloc[:, :3], table.iloc[:, 3:])))
    assert_allclose(model.hazard_ratios().hazard_ratio, expected, rtol=1e-5)


def test_with_competing_events_it_gives_rs_cumulative_incidence():
    model = CoxModel(TIMES, competing_events=[2]).fit(
        X, TABLE[["time", "cause"]].assign(time=TABLE.time - TABLE.index * 1e-4)
    )
    # R takes each time of an event as a step, where these are pooled into fifty.
    assert_allclose(1 - model.predict(X[:5]).ravel(), R["competing"]["event"], atol=1e-3)


@pytest.mark.parametrize("status", ["status", "cause"])
def test_the_sandwich_is_the_infinitesimal_jackknife_over_clusters(status):
    table = TABLE[:90].assign(cluster=np.arange(90) % 15)

    def fit(weight):
        model = CoxModel(25, competing_events=[2] if status == "cause" else [])
        design = {"entry": table.entry // 3, "sample_weight": weight, "groups": table.cluster}
        return model.fit(table[["x", "z"]], table[["time", status]], **design)

    patients = table[["x", "z"]][:3]
    estimate = fit(table.weight).predict_interval(patients, method="cox-sandwich")
    step = 1e-6
    slopes = [
        (
            fit(table.weight * (1 + step * (table.cluster == cluster))).predict(patients)
            - estimate.survival
        )
        / step
        for cluster in range(15)
    ]
    assert_allclose(estimate.se**2, np.sum(np.square(slopes), axis=0) * 15 / 14, rtol=1e-3)


def clustered_cohort(rng, frailty_sd):
    cluster = np.arange(1200) % 40
    x = rng.normal(size=1200)
    time = rng.exponential(np.exp(-0.5 * x - frailty_sd * rng.normal(size=40)[cluster]))
    return pd.DataFrame({"x": x}), np.column_stack([time.clip(max=2), time < 2]), cluster


def test_it_warns_where_survfits_limits_ignore_the_clusters(rng, recwarn):
    x, y, cluster = clustered_cohort(rng, frailty_sd=1)
    with pytest.warns(DataWarning, match="too narrow"):
        model = CoxModel(1).fit(x, y, groups=cluster)
    assert "cox-sandwich" in model.predict_interval(x[:1]).note.iloc[0]
    assert not model.predict_interval(x[:1], method="cox-sandwich").note.iloc[0]
    recwarn.clear()
    CoxModel(1).fit(x, y)
    assert not [warning for warning in recwarn if "too narrow" in str(warning.message)]


def test_a_curve_has_the_limits_of_the_method_that_is_asked_for(rng):
    x, y, cluster = clustered_cohort(rng, frailty_sd=1)
    with pytest.warns(DataWarning, match="too narrow"):
        model = CoxModel(1).fit(x, y, groups=cluster)
    lower = {}
    for method in ("cox-delta", "cox-sandwich"):
        lower[method] = model.predict_interval(x[:1], method=method).lower.iloc[0]
        curve = model.predict_curves(x[:1], method=method)
        assert curve.lower.iloc[-1] == pytest.approx(lower[method])
    assert lower["cox-sandwich"] < lower["cox-delta"]


def test_with_weights_the_check_keeps_its_level(rng):
    p_values = []
    for _ in range(100):
        x = rng.normal(size=(300, 1))
        time = rng.exponential(np.exp(-0.5 * x[:, 0]))
        y = np.column_stack([time.clip(max=2), time < 2])
        model = CoxModel(1).fit(x, y, sample_weight=rng.choice([1, 8], 300))
        p_values.append(model.check_proportional_hazards().p_value.iloc[-1])
    assert np.mean(np.less(p_values, 0.2)) == pytest.approx(0.2, abs=3 * np.sqrt(0.2 * 0.8 / 100))


def test_before_the_first_event_there_is_no_interval():
    row = CoxModel(0.5).fit(X, Y.assign(time=Y.time + 1)).predict_interval(X[:1]).iloc[0]
    assert row.survival == 1
    assert np.isnan(row.lower)
    assert "choose a later horizon" in row.note


@pytest.mark.parametrize("status", ["status", "cause --competing 2"])
def test_the_reports_equation_gives_the_commands_numbers(run, tmp_path, status):
    table = TABLE[["x", "z", "ward", "time", status.split()[0]]]
    table.to_csv(tmp_path / "a.csv", index=False)
    printed = run(
        f"predict a.csv --time time --event {status} --tau 25 --model cox --splines --report a.html"
    )
    assert "b against a" in printed.err
    equation = read_report((tmp_path / "a.html").read_text())["The model's equation"]
    terms, baseline = (
        pd.DataFrame(rows[1:]).set_index(0).astype(float) for rows in equation.tables
    )

    def value_of(term):
        if term.startswith("max"):
            _, sign, knot = term.removeprefix("max(").removesuffix(", 0)³").split()
            return (table.x + float(sign.replace("−", "-") + knot)).clip(lower=0) ** 3
        if " = " in term:
            return table.ward == term.split(" = ")[1]
        return np.ones(len(table)) if term == "Constant" else table[term]

    risks = np.exp(np.array([value_of(term) for term in terms.index], float).T @ terms.to_numpy())
    with_neither, incidence = 1, 0
    for rises in np.diff(baseline.to_numpy(), axis=0, prepend=0):
        hazards = rises * risks
        total = hazards.sum(axis=1)
        incidence += with_neither * -np.expm1(-total) * hazards[:, 0] / total.clip(min=1e-300)
        with_neither *= np.exp(-total)
    assert_allclose(1 - incidence, table_of(printed.out).survival, atol=1e-5)
