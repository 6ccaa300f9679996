"""A Cox model's hazard ratios, check and equation, as text."""

import numpy as np
import pandas as pd

from ipcwvar.errors import quoted
from ipcwvar.inputs.encoding import Category
from ipcwvar.models.cox.summary import CoxSummary
from ipcwvar.wording import percent

_SIGNIFICANT = 0.05
_SMALLEST_P_VALUE = 0.001
_LARGEST_PLAIN_RATIO = 1000
_DIGITS = 8  # the terms of a spline nearly cancel


def hazard_ratio_table(summary: CoxSummary, level: float) -> pd.DataFrame:
    """Return the hazard ratios with their intervals."""
    ratios = summary.hazard_ratios(level)
    texts = [_ratio_texts(row.hazard_ratio, row.lower, row.upper) for row in ratios.itertuples()]
    return pd.DataFrame(
        {
            "Covariate": ratios.covariate,
            "Comparison": ratios.comparison,
            "Hazard ratio": [ratio for ratio, _, _ in texts],
            f"{percent(level)} interval": [f"{lower} to {upper}" for _, lower, upper in texts],
            "p": ratios.p_value.map(_p_text),
        }
    )


def about_hazard_ratios(summary: CoxSummary) -> str:
    """Say how to read the hazard ratios."""
    text = "A hazard ratio above 1 means that the event comes sooner, other covariates being equal."
    if summary.cox.design.spline_bases:
        text += " A covariate with a spline is compared between its quartiles."
    if len(summary.cox.causes) > 1:
        text += " They are cause-specific: for those who have had neither event so far."
    return text


def check_table(summary: CoxSummary) -> pd.DataFrame:
    """Return the check of proportional hazards."""
    check = summary.fit.proportional_hazards
    return pd.DataFrame(
        {
            "Covariate": check.covariate,
            "Chi-squared": check.chi_squared.map("{:.2f}".format),
            "Degrees of freedom": check.df.astype(str),
            "p": check.p_value.map(_p_text),
        }
    )


def about_the_check(summary: CoxSummary) -> str:
    """Say whether the effects seem to stay the same over time."""
    check = summary.fit.proportional_hazards
    overall = check.p_value.iloc[-1]
    if np.isnan(overall):
        return "There are too few times of events to check whether the hazards are proportional."
    p_text = _p_text(overall)
    evidence = f"overall p {p_text if p_text.startswith('<') else '= ' + p_text}"
    if overall >= _SIGNIFICANT:
        return f"Nothing speaks clearly against proportional hazards ({evidence})."
    clearest = check[:-1].nsmallest(1, "p_value").covariate
    return (
        f"The hazards do not seem proportional ({evidence}): the effect of {quoted(clearest)}"
        " changes most clearly with time. A hazard ratio is then an average over the follow-up."
    )


def about_the_equation(summary: CoxSummary) -> str:
    """Say how the coefficients and the baseline give a patient's probability."""
    text = (
        "A patient's linear predictor LP is the sum of each coefficient times its term. A term such"
        " as “stage = II” is 1 if it is true, and else 0. "
    )
    if len(summary.cox.causes) == 1:
        text += "Their probability of being event-free at time t is exp(−H₀(t) × exp(LP))."
    else:
        text += (
            "From one time of the table to the next, let a be the rise in the event's H₀ times"
            " exp(its LP), and b the same for the competing event. Of those who have had neither,"
            " a share exp(−a − b) stay so, and (1 − exp(−a − b)) × a / (a + b) have the event."
        )
    encoder = summary.fitted.encoder
    fills = []
    for covariate, profile in zip(
        encoder.covariates, summary.fitted.profile.covariates, strict=True
    ):
        if not profile.missing:
            continue
        if isinstance(covariate, Category):
            fills.append(f"'{covariate.name}' as '{next(iter(covariate.levels.values()))}'")
        else:
            fills.append(f"'{covariate.name}' as {covariate.fill:.{_DIGITS}g}")
    return f"{text} Take a missing {', '.join(fills)}." if fills else text


def coefficient_table(summary: CoxSummary) -> pd.DataFrame:
    """Return each term of the linear predictor with its coefficient."""
    return _as_text(summary.linear_predictor, "Term", "Coefficient")


def baseline_table(summary: CoxSummary) -> pd.DataFrame:
    """Return the baseline's cumulative hazard by time."""
    hazards = summary.baseline_hazards
    times = [summary.fitted.phrase(time) for time in hazards.index]
    return _as_text(hazards.set_axis(times), "Time t", "H₀(t)")


def _as_text(by_cause: pd.DataFrame, row_label: str, value_label: str) -> pd.DataFrame:
    labels = [value_label]
    if by_cause.shape[1] > 1:
        labels = [f"{value_label}: the event", f"{value_label}: a competing event"]
    texts = by_cause.map(f"{{:.{_DIGITS}g}}".format).set_axis(labels, axis=1)
    return texts.rename_axis(row_label).reset_index()


def _ratio_texts(ratio: float, lower: float, upper: float) -> list[str]:
    """Return the three with two decimals, or as many as give the interval's width two digits."""
    if not 0 < lower < upper < _LARGEST_PLAIN_RATIO:
        return [f"{number:.3g}" for number in (ratio, lower, upper)]
    decimals = int(np.clip(1 - np.floor(np.log10(min(upper - lower, lower))), 2, _DIGITS))
    return [f"{number:.{decimals}f}" for number in (ratio, lower, upper)]


def _p_text(p_value: float) -> str:
    if np.isnan(p_value):
        return ""
    return f"< {_SMALLEST_P_VALUE}" if p_value < _SMALLEST_P_VALUE else f"{p_value:.3f}"
