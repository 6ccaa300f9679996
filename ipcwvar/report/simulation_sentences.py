"""Sentences computed from a simulation, that say what it shows. They are Markdown."""

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.grades import grade, width_text
from ipcwvar.simulation.measures import Measures, models_in
from ipcwvar.simulation.scoreboard import COVERAGE_THAT_MATTERS, Estimator, Scoreboard
from ipcwvar.simulation.snapshot import Snapshot
from ipcwvar.variance.bootstrap import RESAMPLES
from ipcwvar.wording import joined, percent, share_text

# Bias is named as the cause if the truth is covered this much less often than the mean prediction.
_COVERAGE_LOST_TO_BIAS = 0.05
# A correction or a variance is called off if it is beyond these multiples of its target.
_TOO_LITTLE_CORRECTION = 0.9
_TOO_MUCH_VARIANCE = 1.3


def verdict(board: Scoreboard, panel: Scoreboard | None = None) -> str:
    """Say which estimator to use, by its width, coverage and cost; and if the ``panel`` agrees."""
    best = board.best
    if best is None:
        return "The predictions do not vary, so there is no spread for an error bar to match."
    on_panel = panel[best.method] if panel and _disagrees(best, panel) else None
    whom = "for this patient" if on_panel else "here"
    if len(board.estimators) == 1:
        claim = f"{best.label} is the only estimator {whom}"
    elif grade(best.mrb.estimate) == "poor":
        claim = f"No estimator gets the width right {whom}; {best.label} comes nearest"
    else:
        claim = f"Use {best.label} {whom}"
    if on_panel:
        how = "less" if on_panel.coverage < best.coverage else "more"
        claim += f"; for other patients it holds the truth {how} often"
    name = f"It is the {best.full_name}. " if best.full_name else ""
    sentences = [
        f"**{claim}.** {name}Its bar is {width_text(best.mrb)}, its {percent(board.level)} interval"
        f" holds the truth {best.coverage_with_margin} of the time, and it costs"
        f" {_cost(best, board)}."
    ]
    if on_panel and panel:
        sentences.append(_against_the_panel(on_panel, panel))
    elif safer := board.safer_than(best):
        sentences.append(
            f"{safer.label} holds it {safer.coverage_with_margin} of the time, but is"
            f" {width_text(safer.mrb)} and costs {safer.work}."
        )
    rivals = [rival.label for rival in board.closest if rival is not best]
    if rivals and best in board.closest:
        sentences.append(f"On width alone, {joined([best.label, *rivals])} are too close to call.")
    return " ".join(sentences)


def _disagrees(estimator: Estimator, panel: Scoreboard) -> bool:
    """Return whether it clearly falls short for one patient or for the panel, but not alike."""
    on_panel = panel[estimator.method]
    return any(
        worse.covers_clearly_less_than(min(better.coverage_limits[0], panel.level))
        for worse, better in ((estimator, on_panel), (on_panel, estimator))
    )


def _against_the_panel(on_panel: Estimator, panel: Scoreboard) -> str:
    text = (
        f"Among {panel.n_patients} patients from low to high risk, it holds the truth"
        f" {on_panel.coverage_with_margin} of the time"
    )
    if safer := panel.safer_than(on_panel):
        text += (
            f". For them {safer.label} is safer: it reaches {safer.coverage_with_margin}, and costs"
            f" {safer.work}"
        )
    return f"{text}."


def _cost(estimator: Estimator, board: Scoreboard) -> str:
    """Return an estimator's cost. One that only reads the forest is set beside the bootstrap."""
    work = estimator.work
    if not estimator.reads_the_forest_only:
        return str(work)
    return (
        f"only the forest's own {work}, where a full bootstrap grows"
        f" {(RESAMPLES + 1) * work.amount:,}"
    )


def about_truth(board: Scoreboard) -> str:
    """Say what the true probability's distance from the middle of one patient's bars means."""
    bias = board.model["bias"]
    if abs(bias.estimate) <= bias.margin:
        return (
            "The true probability is at the middle of the bars, as far as these studies can tell,"
            " so no bias can be seen here."
        )
    side = "below" if bias.estimate > 0 else "above"
    return (
        f"The true probability lies {100 * abs(bias.estimate):.1f} points {side} the middle of the"
        " bars. That is the model's bias, which a standard error does not measure."
    )


def about_panel_bias(snapshot: Snapshot) -> str:
    """Say how large the model's bias is for a patient of a panel."""
    return (
        f"The model's bias, which a standard error does not measure, is"
        f" {100 * snapshot.absolute_bias:.1f} points for the average patient, one way or the other."
    )


def about_coverage(estimator: Estimator, level: float) -> str:
    """Say how often an estimator's interval holds the truth, and if bias is to blame."""
    text = (
        f"The {percent(level)} interval of {estimator.label} holds the truth"
        f" {estimator.coverage_with_margin} of the time"
    )
    if "coverage_p10" in estimator.values:  # only a panel of patients has it
        tenth_percentile = share_text(estimator.values["coverage_p10"].estimate)
        return f"{text} on average, and {tenth_percentile} or less for the worst tenth of patients."
    without_bias = estimator.values["coverage_of_mean"].estimate
    if estimator.coverage < without_bias - _COVERAGE_LOST_TO_BIAS:
        return f"{text}; without the model's bias, it would be {share_text(without_bias)}."
    return f"{text}."


def about_shortfall(estimator: Estimator, level: float) -> str:
    """Say how much of a panel's lost coverage is due to bias, and how much to the SE."""
    if estimator.coverage >= level - COVERAGE_THAT_MATTERS:
        return ""
    without_bias = estimator.values["coverage_of_mean"].estimate
    to_standard_error = max(round(100 * level) - round(100 * without_bias), 0)
    to_bias = max(round(100 * level) - round(100 * estimator.coverage) - to_standard_error, 0)
    return (
        f"Without that bias it would be {share_text(without_bias)}. So of the points that are"
        f" missing, {to_bias} go to bias, and {to_standard_error} to a standard error that is too"
        " small or too unsteady."
    )


def about_parts(board: Scoreboard, real_variance: float, *, has_heavy_censoring: bool) -> list[str]:
    """Say why the variances are right or wrong, from a run in which they were split."""
    by_method = {estimator.method: estimator.values for estimator in board.estimators}

    def share_corrected(method: str) -> float:
        noise = by_method[method]["forest_noise"].estimate
        return by_method[method]["correction"].estimate / noise if noise else 1

    sentences = []
    uncorrected = [label_of(name) for name in ("ijk-awb", "jab") if name in by_method]
    if uncorrected:
        verb = "has" if len(uncorrected) == 1 else "have"
        sentences.append(f"**{joined(uncorrected)}** {verb} no correction, so all the noise stays.")
    if "jab-u" in by_method:
        text = f"**JAB-U** takes off {share_corrected('jab-u'):.0%} of its noise."
        if share_corrected("jab-u") < _TOO_LITTLE_CORRECTION:
            text += (
                " Its correction assumes that 37% of the trees leave out each patient. Far fewer"
                " leave out a heavily weighted one, so that patient's term is much noisier."
                " **JAB-weighted** takes off each patient's own noise."
            )
        sentences.append(text)
    if "ijk-awb-u" in by_method:
        lasting = by_method["ijk-awb-u"]["lasting_variance"].estimate / real_variance
        text = f"**IJK-AWB-U** takes off all its noise, and leaves {lasting:.2f} times the real"
        text += " variance."
        if lasting > _TOO_MUCH_VARIANCE and has_heavy_censoring:
            text += (
                " More trees would not mend that. Its formula scales each patient's term by the"
                " typical weight over their own, which overstates the sum when heavy censoring"
                " makes the weights unequal."
            )
        sentences.append(text)
    return sentences


def about_models(measures: Measures, *, of_a_panel: bool) -> str:
    """Give the error, spread and Brier score of each model that could be fitted."""
    sentences = []
    for model in models_in(measures):
        values = measures[model]
        if "brier" not in values:
            continue
        error = f"bias {100 * values['bias'].estimate:+.1f} points"
        if of_a_panel:  # whose biases would cancel
            error = f"root mean squared error {100 * values['rmse'].estimate:.1f} points"
        sentences.append(
            f"{label_of(model)}: {error}, SD {100 * values['empirical_sd'].estimate:.1f}, Brier"
            f" score {values['brier'].estimate:.4f}."
        )
    return " ".join(sentences)
