"""Checks of the parts that several reports share."""

import numpy as np
from pytest import approx
from scipy.stats import beta, norm

from tests.figures.reading import (
    assert_close,
    axis_titles,
    bars_by_label,
    intervals_of,
    people_by_mark,
    ribbons_of,
    trace_named,
)
from tests.report import naive
from tests.report.cohorts import HORIZONS
from tests.report.reading import numbers_in

MEASURE_FORMATS = {
    "Brier score": ".4f",
    "Brier skill": ".1%",
    "AUC": ".3f",
    "Concordance index": ".3f",
    "Observed over expected": ".2f",
    "Calibration slope": ".2f",
}
THRESHOLDS = np.arange(1, 20) / 20


def cohort_sentence(cohort):
    median_years = naive.censoring_curve(cohort).median_survival_time_ / 365.25
    return (
        f"{cohort.status.sum()} of {len(cohort)} had the event; median follow-up"
        f" {median_years:.2g} years."
    )


def whole_percent(share):
    return {"0%": "under 1%", "100%": "over 99%"}.get(f"{share:.0%}", f"{share:.0%}")


def check_outlook(section, patient, csv_rows, tau, level):
    """Check one patient's sentences and figures against the CSV's row for each horizon."""
    covariates, *by_horizon, of_100 = section.with_numbers[:4]
    assert covariates == (
        f"ID {patient.id}: age {patient.age}, stage {patient.stage}, dose {patient.dose}"
    )
    assert by_horizon == [
        f"The probability of being event-free at {phrase} is {whole_percent(row.survival)}"
        f" ({level:.0%} interval {whole_percent(row.lower)} to {whole_percent(row.upper)})."
        for phrase, row in zip(HORIZONS.values(), csv_rows.itertuples(), strict=True)
    ]

    in_view = csv_rows.set_index("horizon").loc[tau]
    event_free, fewest, most = (
        round(100 * in_view[name]) for name in ("survival", "lower", "upper")
    )
    assert of_100.startswith(
        f"Of 100 such patients, about {event_free} are event-free at {HORIZONS[tau]}, plausibly"
        f" {fewest} to {most}. "
    )
    people = section.figures[0]
    assert people_by_mark(people) == [fewest, event_free - fewest, most - event_free, 100 - most]
    legend = [trace.name for trace in people.data if trace.showlegend]
    assert legend == [f"{event_free} without the event", f"{100 - event_free} with it"]


def check_curve(figure, csv_rows):
    """Check that one patient's curve passes through the CSV's row for each horizon."""
    assert axis_titles(figure) == ("Years", "Event-free")
    years = csv_rows.horizon.to_numpy() / 365.25
    dots = trace_named(figure, "Horizon")
    estimate = trace_named(figure, "Estimate")
    assert_close([dots.x, dots.y], [years, csv_rows.survival], atol=1e-6)
    assert_close(np.interp(years, estimate.x, estimate.y), csv_rows.survival, atol=1e-6)
    ribbons = dict(ribbons_of(figure))
    times, lower, upper = ribbons["Pointwise intervals"].T
    assert_close(np.interp(years, times, lower), csv_rows.lower, atol=1e-6)
    assert_close(np.interp(years, times, upper), csv_rows.upper, atol=1e-6)
    _, band_lower, band_upper = ribbons["Band"].T
    assert (band_lower[1:] < lower[1:]).all()
    assert (band_upper[1:] >= upper[1:]).all()


def check_contributions(section, patient, contributions):
    """Check one patient's bars, and the sentence beneath them. The largest comes first."""
    expected = {f"{name}: {patient[name]}": 100 * size for name, size in contributions.items()}
    bars = bars_by_label(section.figures[-1])
    assert list(bars) == list(expected)
    assert bars == approx(expected, abs=1e-4)

    clauses = []
    for verb, sizes in (("raises", contributions), ("lowers", -contributions)):
        points = round(100 * sizes.max())
        if points > 0:
            noun = "point" if points == 1 else "points"
            clauses.append(f"'{sizes.idxmax()}' {verb} it most, by {points} {noun}")
    sentence = "; ".join(clauses) or "No covariate moves it by much"
    (paragraph,) = [text for text in section.paragraphs if "A bar is" in text]
    assert paragraph.startswith(f"{sentence}. A bar is")


def column_of(table, heading):
    """Return one column of a table's text, by the label of each row."""
    headings, *rows = table
    return {row[0]: row[headings.index(heading)] for row in rows}


def check_quality_column(cells, estimates, standard_errors, level, slack=0):
    """Check a model's measures, and roughly their intervals against the jackknife's.

    A measure must be right to the last digit, or within ``slack`` standard errors.
    """
    for label, expected, se in zip(cells, estimates, standard_errors, strict=True):
        scale = 100 if "%" in cells[label] else 1
        estimate, lower, upper = np.array(numbers_in(cells[label])) / scale
        is_exact = cells[label].startswith(f"{expected:{MEASURE_FORMATS[label]}} (")
        assert is_exact or abs(estimate - expected) < slack * se, label
        assert lower < estimate < upper
        # A 95% interval would be over half as wide again as those of these tests.
        assert (upper - lower) / 2 == approx(norm.ppf(0.5 + level / 2) * se, rel=0.2), label


def quality_sentence(estimates):
    brier, skill, auc, *_ = estimates
    return (
        f"Out of sample, the Brier score is {brier:.4f}, which is {abs(skill):.1%}"
        f" {'better' if skill > 0 else 'worse'} than Kaplan-Meier's {brier / (1 - skill):.4f}."
        f" The AUC at the horizon is {auc:.3f}."
    )


def check_calibration_plot(figure, cohort, risk, tau, level):
    """Check the thirds of the patients with a known outcome, and their Clopper-Pearson limits."""
    assert axis_titles(figure) == ("Predicted risk", "Observed risk")
    weight = naive.weights(cohort.time.to_numpy(), cohort.status.to_numpy(), tau)
    event = ((cohort.status == 1) & (cohort.time <= tau)).to_numpy()
    third = np.digitize(risk, np.quantile(risk[weight > 0], [1 / 3, 2 / 3]), right=True)
    marks = trace_named(figure, "Groups of patients")
    assert len(marks.x) == 3
    for group, drawn in enumerate(intervals_of(marks)):
        group_weight = weight * (third == group)
        observed = np.average(event, weights=group_weight)
        size = group_weight.sum() ** 2 / (group_weight**2).sum()
        events = size * observed
        lower = beta.ppf((1 - level) / 2, events, size - events + 1) if events else 0
        upper = beta.ppf((1 + level) / 2, events + 1, size - events)
        assert marks.x[group] == approx(np.average(risk, weights=group_weight))
        assert_close(drawn, [observed, lower, upper])
    diagonal = trace_named(figure, "Perfect")
    assert_close(diagonal.x, diagonal.y)


def check_decision_curve(figure, cohort, risk, tau):
    assert axis_titles(figure) == ("Risk at which one would act", "Net benefit")
    for name, acted_on_risk in (("Model", risk), ("Act on all", 1 + risk), ("Act on none", -risk)):
        trace = trace_named(figure, name)
        expected = [
            naive.net_benefit(cohort, acted_on_risk >= threshold, threshold, tau)
            for threshold in THRESHOLDS
        ]
        assert_close([trace.x, trace.y], [THRESHOLDS, expected])
