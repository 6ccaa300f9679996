"""What to use on a user's table, as sentences and a table, for the page and the command."""

import pandas as pd

from ipcwvar.simulation.advice import (
    FOREST_SIZES,
    MOST_NEGATIVE,
    WIDTH_THAT_MATTERS,
    Advice,
    Candidate,
)
from ipcwvar.simulation.grades import grade, width_text
from ipcwvar.simulation.populations.like_table import TablePopulation
from ipcwvar.wording import joined, percent, share_text


def name_of(candidate: Candidate) -> str:
    """Return a model's title, and its estimator's label if it has several."""
    model = candidate.run.scenario.model
    return (
        f"{model.title} with {candidate.estimator.label}" if len(model.methods) > 1 else model.title
    )


def comparison_table(advice: Advice) -> pd.DataFrame:
    """Return a row of text for each model and estimator."""
    return pd.DataFrame(
        {
            "Model and estimator": name_of(candidate),
            "Holds the truth": candidate.estimator.coverage_with_margin,
            "Mean width": _points(candidate.width),
            "Standard error": width_text(candidate.estimator.mrb)
            if pd.notna(candidate.estimator.mrb.estimate)
            else "",
            "Bias of a patient": _points(candidate.run.absolute_bias),
            "Cost": str(candidate.estimator.work),
        }
        for candidate in advice.candidates
    )


def about_failures(advice: Advice) -> list[str]:
    """Return a sentence on each model that could not be fitted in some of the studies."""
    return [
        f"{run.scenario.model.title} could not be fitted in {len(run.results) - run.n_fitted:,} of"
        f" {len(run.results):,} simulated studies. Its figures leave those out."
        for run in advice.runs
        if run.n_fitted < len(run.results)
    ]


def which_to_use(advice: Advice) -> tuple[str, str]:
    """Return the recommendation, and the reason for it."""
    best = advice.best
    if best is None:
        return "No model could be fitted often enough.", "Raise n or the number of studies."
    level = percent(best.run.scenario.level)
    facts = (
        f"Its {level} intervals hold the truth {best.estimator.coverage_with_margin} of the time,"
        f" are {_points(best.width)} wide on average, and cost {best.estimator.work}."
    )
    mrb = best.estimator.mrb.estimate
    if best.keeps_its_promise and mrb > 0 and grade(mrb) == "poor":
        facts += " They are cautious: wider than the model's own real spread calls for."
    if not best.keeps_its_promise:
        return f"None holds the truth often enough; “{name_of(best)}” comes nearest.", facts
    if len(advice.candidates) == 1:
        return f"“{name_of(best)}” holds the truth often enough.", facts
    return (
        f"On a table like yours, use “{name_of(best)}”.",
        "Of those that hold the truth about as often as they promise, it is the narrowest."
        f" {facts}",
    )


def how_many_trees(advice: Advice) -> str:
    """Say how many trees are enough, or "" if no forest has been tried."""
    with_trees = advice.best_with_trees
    if not (with_trees and advice.by_trees):
        return ""
    subject = f"For “{name_of(with_trees)}”,"
    most = f"{FOREST_SIZES[-1]:,}"
    if advice.enough_trees is None:
        return (
            f"{subject} take at least {most} trees: up to there, more still change the intervals."
        )
    return (
        f"{subject} {advice.enough_trees:,} trees are enough: the mean width is then within"
        f" {percent(WIDTH_THAT_MATTERS)} of that with {most}, and at most {percent(MOST_NEGATIVE)}"
        " of the variances are negative."
    )


def with_more_patients(advice: Advice) -> str:
    """Say how the best candidate's width falls with the cohort's size, or "" if it is not known."""
    if not (advice.best and len(advice.by_size) > 1):
        return ""
    (_, width_now), *larger = advice.widths_by_size.items()
    changes = [
        f"{abs(1 - width / width_now):.0%} {'narrower' if width < width_now else 'wider'} with"
        f" {n:,} patients"
        for n, width in larger
    ]
    return f"The intervals of “{name_of(advice.best)}” would be {joined(changes)}."


def about_special_patients(candidate: Candidate) -> list[str]:
    """Say how often it holds the truth for those with a gap, and those not followed long enough."""
    scenario = candidate.run.scenario
    population = scenario.population
    assert isinstance(population, TablePopulation)
    results = candidate.run.results_by_method[candidate.estimator.method]
    coverage = results.covers(candidate.estimator.method, candidate.run.truth).mean(axis=0)
    groups = [
        (
            population.has_gap(scenario.patients),
            "lack a value",
            "Their truth is the probability given what is known.",
        ),
        (
            population.is_beyond_follow_up(scenario.patients),
            "could not have been followed to the horizon",
            "Their truth is assumed to follow earlier patients' later follow-up, which your data"
            " cannot check.",
        ),
    ]
    return [
        f"For the {is_member.sum()} of the {len(is_member)} patients who {trait}, it holds the"
        f" truth {share_text(coverage[is_member].mean())} of the time. {remark}"
        for is_member, trait, remark in groups
        if is_member.any()
    ]


def _points(share: float) -> str:
    return f"{100 * share:.1f} points"
