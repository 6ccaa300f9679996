"""Every level has its own shrunken effect, an unseen one is new, and an order is kept."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from scipy.stats import norm

from ipcwvar import DataWarning, IPCWLogistic, SmoothHazard, SurvivalBlend, load_model
from tests.models.hazard.cohorts import assert_covers, outcomes, share_covered
from tests.samples import as_csv, cohort_of

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
EFFECT_SD = 0.6
STAGES = ["mild", "fair", "bad", "severe", "dire"]  # not in the order of the alphabet


def at_centres(rng, centres, effects):
    """Return patients at these centres, and their constant hazards."""
    X = pd.DataFrame(
        {"age": rng.normal(size=len(centres)), "centre": [f"C{centre}" for centre in centres]}
    )
    return X, 0.5 * np.exp(0.5 * X.age.to_numpy() + effects[centres])


def log_hazard(survival):
    return np.log(-np.log(survival))


@pytest.mark.parametrize("n_centres", [15, 100, 1000])
def test_intervals_cover_at_known_and_at_new_centres(rng, n_centres):
    at_known = []
    at_new = []
    for seed in range(8):
        effects = rng.normal(0, EFFECT_SD, n_centres + 50)
        X, rates = at_centres(rng, np.arange(2000) % n_centres, effects)
        model = SmoothHazard(1.0, random_state=seed).fit(X, outcomes(rng, rates))
        groups = [(at_known, rng.integers(n_centres, size=50)), (at_new, n_centres + np.arange(50))]
        for covered, centres in groups:
            patients, rates = at_centres(rng, centres, effects)
            covered.append(share_covered(model.predict_interval(patients), np.exp(-rates)))
    assert_covers(at_known)
    assert_covers(at_new)


@pytest.fixture(scope="module")
def thousand_centres():
    rng = np.random.default_rng(0)
    effects = rng.normal(0, EFFECT_SD, 1000)
    X, rates = at_centres(rng, np.arange(10_000) % 1000, effects)
    y = outcomes(rng, rates)
    model = SurvivalBlend(1.0, n_estimators=20, random_state=0).fit(X, y)
    return model, effects, y[:, 1].sum() / 1000


def test_each_of_1000_levels_has_its_own_effect_shrunk_as_theory_says(thousand_centres):
    model, effects, events_a_centre = thousand_centres
    patients = pd.DataFrame({"age": 0, "centre": [f"C{centre}" for centre in range(1000)]})
    estimates = log_hazard(model.predict(patients))
    assert len(np.unique(estimates)) == 1000
    reliability = EFFECT_SD**2 / (EFFECT_SD**2 + 1 / events_a_centre)
    # The SE of this correlation is about 0.01, and the theory is that of large counts.
    assert np.corrcoef(estimates, effects)[0, 1] == pytest.approx(np.sqrt(reliability), abs=0.05)
    assert estimates.std() < effects.std()


def test_a_new_level_is_averaged_over_and_has_the_centres_spread(thousand_centres):
    model, effects, _ = thousand_centres
    (new,) = model.predict_interval(pd.DataFrame({"age": [0], "centre": ["C7 x"]})).itertuples()
    assert new.survival == pytest.approx(np.mean(np.exp(-0.5 * np.exp(effects))), abs=0.02)
    reach = (log_hazard(new.lower) - log_hazard(new.upper)) / 2
    assert reach / norm.ppf(0.975) == pytest.approx(EFFECT_SD, rel=0.12)
    assert (
        new.note == "unseen category 'C7 x' of 'centre' taken as a new one, with a wider interval"
    )


def test_a_missing_level_has_the_mean_of_a_new_one_but_not_its_spread(thousand_centres):
    model, _, _ = thousand_centres
    patients = pd.DataFrame({"age": 0, "centre": [None, "new"]})
    missing, new = model.predict_interval(patients).itertuples()
    assert missing.survival == pytest.approx(new.survival, abs=0.002)
    assert missing.upper - missing.lower < (new.upper - new.lower) / 2


def test_many_levels_survive_saving(thousand_centres, tmp_path):
    model, _, _ = thousand_centres
    model.save(tmp_path / "model")
    patients = pd.DataFrame({"age": 0, "centre": ["C3", "C999", "new", None]})
    opened = load_model(tmp_path / "model")
    pd.testing.assert_frame_equal(opened.predict_curves(patients), model.predict_curves(patients))


@pytest.mark.parametrize("levels", [["a", "b"], ["a", "b", "c"]])
def test_a_stray_character_gives_an_interval_that_holds_every_level(rng, levels):
    level = rng.choice(len(levels), 2000, p=np.array([6, 3, 1][: len(levels)]) / (7 + len(levels)))
    X = pd.DataFrame({"ward": np.array(levels)[level]})
    model = SurvivalBlend(1.0, random_state=0).fit(X, outcomes(rng, 0.3 * np.exp(0.5 * level)))
    table = model.predict_interval(pd.DataFrame({"ward": [*levels, "b'"]}))
    known = table.survival[:-1]
    stray = table.iloc[-1]
    assert stray.lower < known.min() < stray.survival < known.max() < stray.upper


def test_curves_have_no_note_and_so_warn_of_an_unseen_level(thousand_centres):
    model, _, _ = thousand_centres
    with pytest.warns(DataWarning, match="In 1 row of X: unseen category 'C7 x'"):
        model.predict_curves(pd.DataFrame({"age": 0, "centre": ["C7", "C7 x"]}))


def test_other_models_still_take_an_unseen_level_as_the_commonest(rng):
    X = pd.DataFrame({"ward": rng.choice(["a", "b", "c"], 300, p=[0.2, 0.6, 0.2])})
    model = IPCWLogistic(1.0).fit(X, outcomes(rng, np.ones(300)))
    table = model.predict_interval(pd.DataFrame({"ward": ["b", "z"]}))
    assert table.survival[0] == table.survival[1]
    assert table.note[1] == "unseen category 'z' of 'ward' taken as 'b'"


def staged_cohort(rng):
    """Nobody has the fourth stage. The hazard rises by 0.6 a stage."""
    stage = rng.choice([0, 1, 2, 4], 1500)
    X = pd.DataFrame({"stage": pd.Categorical.from_codes(stage, STAGES, ordered=True)})
    return X, outcomes(rng, 0.15 * np.exp(0.6 * stage))


def test_an_ordered_level_that_nobody_had_lies_between_its_neighbours(rng):
    X, y = staged_cohort(rng)
    patients = pd.DataFrame({"stage": STAGES})
    ordered = SmoothHazard(1.0, random_state=0).fit(X, y).predict(patients)
    unordered = SmoothHazard(1.0, random_state=0).fit(X.astype(str), y).predict(patients)
    assert (np.diff(ordered) < 0).all()
    truth = np.exp(-0.15 * np.exp(0.6 * 3))
    assert abs(ordered[3] - truth) < abs(unordered[3] - truth) / 2


def as_parquet(table, _):
    return table.to_parquet()


def as_rds(table, folder):
    """The library writes every category as a plain factor, so its class is set here."""
    frame = rdata.conversion.convert_python_to_r_data(table)
    stage = frame.object.value[0]
    attributes = {"levels": np.array(STAGES), "class": np.array(["ordered", "factor"])}
    stage.attributes = rdata.conversion.to_r.ConverterFromPythonToR().convert_to_r_attributes(
        attributes
    )
    stream = io.BytesIO()
    rdata.unparser.unparse_fileobj(stream, frame, file_type="rds")
    return stream.getvalue()


def as_sav(table, folder):
    pyreadstat.write_sav(
        table.assign(stage=table.stage.cat.codes.astype(float)),
        folder / "table.sav",
        variable_value_labels={"stage": dict(enumerate(STAGES))},
        variable_measure={"stage": "ordinal"},
    )
    return (folder / "table.sav").read_bytes()


@pytest.mark.parametrize("write", [as_parquet, as_rds, as_sav])
def test_a_files_declared_order_reaches_the_model(rng, tmp_path, write):
    X, y = staged_cohort(rng)
    table = X.assign(time=y[:, 0], status=y[:, 1])
    (stage,) = cohort_of(write(table, tmp_path), id=None).encoder.covariates
    assert [level for level in stage.order if level != "severe"] == ["mild", "fair", "bad", "dire"]
    (in_a_csv,) = cohort_of(table, id=None).encoder.covariates
    assert in_a_csv.order == ()


def test_long_names_of_many_centres_are_a_category_and_are_not_said_to_be_pooled(
    run, tmp_path, rng
):
    y = outcomes(rng, np.ones(400))
    names = [f"General Hospital of Town {row % 40}" for row in range(400)]
    table = pd.DataFrame({"hospital": names, "time": y[:, 0], "status": y[:, 1]})
    (tmp_path / "data.csv").write_bytes(as_csv(table))
    command = "predict data.csv --time time --event status --tau 1 --model"
    messages = run(f"{command} hazard").err
    assert "Covariates: 'hospital'" in messages
    assert "pooled" not in messages
    assert "pooled" in run(f"{command} weibull").err
