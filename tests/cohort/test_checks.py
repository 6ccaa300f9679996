import numpy as np
import pytest

from ipcwvar import InputError
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.inputs.coding import Coding
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.tables.options import ReadOptions
from tests.samples import clean_table, cohort_of, sentences

T = clean_table(200)


def analysis_of(table, tau=1000, **roles):
    return Analysis.of(cohort_of(table, **roles), Settings(tau, BaggedTrees(trees=30)))


def warnings_of(table, **options):
    return sentences(analysis_of(table, **options).summary.findings)


def test_a_clean_table_only_warns_of_its_two_missing_values():
    assert warnings_of(T).startswith("Missing values: 'größe' (1), 'centre' (1).")
    assert len(analysis_of(T).summary.findings) == 1


def test_unusable_rows_are_listed_and_keep_their_output_row():
    table = T.astype({"time": float, "status": float})
    table.loc[1, "time"] = -4
    table.loc[2, "time"] = np.nan
    table.loc[3, "status"] = np.nan
    table.loc[5, "time"] = 0
    analysis = analysis_of(table)
    predictions = analysis.predictions.table
    assert len(analysis.training) == 197 and list(predictions.id) == list(T.id)
    assert list(predictions.note[1:4]) == [
        f"left out of the fit: {why}" for why in ("negative time", "missing time", "missing status")
    ]
    assert predictions.note[5] == "" and predictions.lower.notna().all()
    assert f"negative time: 1 row (ID '{T.id[1]}')" in sentences(analysis.summary.findings)


def test_missing_covariates_are_filled_and_noted():
    cohort = cohort_of(T.assign(age=T.age.mask(T.index < 12)))
    assert (cohort.patients.features[:12, 0] == np.quantile(T.age[12:], 0.5, method="lower")).all()
    np.testing.assert_array_equal(cohort.patients.features[:, -1], T.index < 12)
    notes = cohort.patients.encoding_notes
    assert notes[Coding.FEATURES].texts[0].startswith("missing 'age' taken as")
    assert notes[Coding.VALUES].texts[0].startswith("missing 'age' averaged over")


def test_stray_words_and_declared_codes_count_as_missing():
    table = T.assign(cost=T.cost.astype(object).mask(T.index == 3, "low").mask(T.index == 6, -99))
    assert "'cost' is not a number in 1 row, first 'low' on line 5" in warnings_of(table)
    assert (
        cohort_of(table, ReadOptions(missing=("-99",))).patients.covariates.cost.isna().sum() == 2
    )


def test_useless_columns_are_set_aside_and_named():
    table = T.assign(
        country="DE",
        age_again=T.age,
        site=T.centre.str[:2],
        remark=[f"seen by doctor {row} on the ward" for row in T.index],
        born="1960-03-24",
        counter=T.index,
        nothing=np.nan,
    )
    cohort = cohort_of(table, id=None)
    assert cohort.set_aside == {
        "id": "an identifier",
        "country": "constant",
        "age_again": "a duplicate of 'age'",
        "site": "a duplicate of 'centre'",
        "remark": "free text, or an identifier",
        "born": "dates",
        "counter": "an identifier",
        "nothing": "empty",
    }
    assert list(cohort.patients.ids[:2]) == ["1", "2"]
    assert "'country' (constant)" in warnings_of(table)


def test_the_id_cannot_be_a_covariate():
    with pytest.raises(InputError, match="two roles"):
        cohort_of(T, covariates=("age", "id"))


@pytest.mark.parametrize(
    "leak",
    [
        np.where(T.status, np.where(T.index % 2, "cancer", "heart"), None),
        np.where(T.status & (T.index % 2 == 0), "cancer", "none"),
        np.where(T.status, T.cost / 7, np.nan),
        T.time / 30.4,
    ],
    ids=["cause of death", "partly recorded", "measured at death", "follow-up in months"],
)
def test_a_column_that_gives_the_outcome_away_is_named(leak):
    said = warnings_of(T.assign(extra=leak))
    is_set_aside = "not known at the start: 'extra'" in said
    assert is_set_aside != ("'extra' seems to give the outcome away" in said)


def test_repeated_ids_are_named_and_share_a_fold():
    analysis = analysis_of(T.assign(id=T.id[T.index // 2].to_numpy()))
    assert f"Repeated IDs: '{T.id[0]}'" in sentences(analysis.summary.findings)
    np.testing.assert_array_equal(analysis.fitted.folds[::2], analysis.fitted.folds[1::2])


def test_heavy_censoring_few_events_and_typos():
    assert "Heavy censoring" in warnings_of(T.assign(status=T.index % 8 == 0), tau=3000)
    assert "Few events" in warnings_of(T, tau=100)
    assert "spelling of 'Kölln' beside 'Köln'" in warnings_of(
        T.assign(centre=T.centre.mask(T.index == 0, "Kölln"))
    )


def test_the_figures_of_the_summary(gbsg2):
    figures = analysis_of(gbsg2, 1095, event="cens", id=None).summary.figures
    assert figures["Censored before the horizon"] == "129 (18.8%)"
    assert figures["Effective sample size"] == "552"
    assert figures["Latest usable horizon"] == "2,659"


@pytest.mark.parametrize(
    "last_statuses", [[1, 0], [0, 0]], ids=["tied with an event", "all censored"]
)
def test_follow_up_that_ends_exactly_at_the_horizon(last_statuses):
    late = T.time >= 1500
    table = T.assign(
        time=T.time.clip(upper=1500), status=np.where(late, np.resize(last_statuses, 200), T.status)
    )
    analysis = analysis_of(table, 1500)
    assert analysis.training.weights.raw.sum() == pytest.approx(200)
    assert analysis.predictions.table.lower.notna().all()


def test_a_horizon_without_events_or_past_follow_up_is_explained():
    with pytest.raises(
        InputError,
        match=f"no events by the horizon 0.5.*first event is at {T.time[T.status == 1].min()}",
    ):
        analysis_of(T, 0.5)
    with pytest.raises(InputError, match=f"at most {T.time.max():,}"):
        analysis_of(T, 1e6)


@pytest.mark.parametrize(("column", "value"), [("age", 999), ("größe", -99), ("cost", 1e12)])
def test_a_likely_placeholder_is_named_and_can_be_declared(column, value):
    table = T.astype({column: float})
    table.loc[10:19, column] = value
    assert f"'{column}' is far from its other values in 10 rows" in warnings_of(table)
    declared = warnings_of(table, options=ReadOptions(missing=(f"{value:.0f}",)))
    assert "far from" not in declared and f"'{column}' (1" in declared


def test_a_missing_code_says_where_it_struck_and_can_be_kept_to_one_column():
    table = T.copy()
    table.loc[0, "status"] = table.loc[1, "time"] = 99999
    everywhere = warnings_of(table, options=ReadOptions(missing=("99999", "gone")))
    assert (
        "missing in 'time' (1), 'status' (1)" in everywhere and "No cell holds 'gone'" in everywhere
    )
    assert list(cohort_of(table, ReadOptions(missing=("Status=99999",))).sample.left_out) == [
        "missing status"
    ]


def test_placeholder_dates_and_losing_all_the_censored_are_warned_of():
    dated = T.drop(columns="time").assign(start="2010-01-01", end="2015-01-01")
    roles = {"time": None, "start": "start", "end": "end", "tau": 1826}
    dated.loc[T.status == 0, "end"] = "9999-12-31"
    assert "first from '2010-01-01' to '9999-12-31'" in warnings_of(dated, **roles)
    dated.loc[T.status == 0, "end"] = ""
    assert "No censored patient is left" in warnings_of(dated, **roles)


def test_values_below_a_detection_limit_do_not_turn_numbers_into_categories():
    table = T.assign(age=T.age.astype(str).where(T.age > 42, "<43"))
    assert "first '<43' on line 7, which is read as 43" in warnings_of(table)
    np.testing.assert_array_equal(cohort_of(table).patients.covariates.age, T.age.clip(lower=43))
