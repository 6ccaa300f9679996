"""The verdict and the other sentences on a simulation, on made-up measures."""

import numpy as np
import pytest

from ipcwvar.report import simulation_sentences as sentences
from ipcwvar.report.measure_text import format_value
from ipcwvar.simulation.grades import coverage_text
from ipcwvar.simulation.scoreboard import Scoreboard
from ipcwvar.simulation.smooth_statistics import Value

MODEL = {"failed": Value(0), "bias": Value(-0.034), "empirical_sd": Value(0.051)}


def measured(mrb, coverage, trees=500, mcse=1, **more):
    values = {"mrb": Value(mrb, mcse), "coverage": Value(coverage, 0.005), "trees": Value(trees)}
    values |= {"width": Value(1 + mrb / 100), "coverage_of_mean": Value(coverage)}
    return values | {name: Value(value) for name, value in more.items()}


def board(methods, n_patients=1, level=0.95, model=MODEL):
    return Scoreboard.of({"trees": model} | methods, dict.fromkeys(methods, 200), level, n_patients)


def verdict(*boards):
    return sentences.verdict(*boards).replace("\N{NO-BREAK SPACE}", " ")


def test_the_verdict_gives_the_width_the_coverage_and_the_cost():
    assert verdict(board({"jab": measured(60, 0.99), "ijk-awb-u": measured(-4.4, 0.93)})) == (
        "**Use IJK-AWB-U here.** It is the infinitesimal jackknife after weighted bootstrap,"
        " unbiased. Its bar is 4% too narrow (±2), its 95% interval holds the truth 93% (±1) of the"
        " time, and it costs only the forest's own 500 trees, where a full bootstrap grows 100,500."
    )


@pytest.mark.parametrize(
    ("ijk", "bootstrap", "phrases"),
    [
        ((8, 0.94), (1, 0.95), ["Use IJK-AWB-U"]),  # both are good, so the cheaper
        ((1, 0.80), (8, 0.95), ["Use Bootstrap (fast)", "costs 2,500 trees."]),
        ((1, 0.95), (8, 1.0), ["Use IJK-AWB-U"]),  # more than the level earns nothing
        ((30, 0.99), (8, 0.95), ["Use Bootstrap (fast)"]),
        ((1, 0.80), (15, 0.94), ["Use IJK-AWB-U", "holds it 94% (±1) of the time, but is 15% too"]),
        (
            (60, 0.99),
            (30, 0.99),
            ["No estimator gets the width right here; Bootstrap (fast) comes"],
        ),
        ((2, 0.94), (-3, 0.94), ["IJK-AWB-U and Bootstrap (fast) are too close to call"]),
    ],
)
def test_the_verdict_weighs_all_three(ijk, bootstrap, phrases):
    text = verdict(
        board({"ijk-awb-u": measured(*ijk), "bootstrap-fast": measured(*bootstrap, 2500)})
    )
    assert all(phrase in text for phrase in phrases), text
    assert ("too close" in text) == ("too close" in phrases[-1])


@pytest.mark.parametrize(
    ("alone", "across", "remark"),
    [(0.92, 0.82, "less often"), (0.7, 0.9, "more often"), (0.92, 0.9, ""), (1.0, 0.95, "")],
)
def test_the_first_sentence_says_when_the_panel_disagrees(alone, across, remark):
    one = board({"ijk-awb-u": measured(2, alone), "bootstrap": measured(15, alone, 2500)})
    panel = board({"ijk-awb-u": measured(2, across), "bootstrap": measured(9, 0.92, 2500)}, 20)
    text = verdict(one, panel)
    first_sentence = text.split("**")[1]
    expected = f"for this patient; for other patients it holds the truth {remark}."
    assert first_sentence == f"Use IJK-AWB-U {expected if remark else 'here.'}"
    assert ("Among 20 patients" in text) == bool(remark)
    assert ("Bootstrap (full) is safer: it reaches 92% (±1)" in text) == (across == 0.82)


def test_one_estimator_or_no_spread():
    assert "JAB is the only estimator here" in verdict(board({"jab": measured(7, 0.9)}))
    assert verdict(board({"jab": measured(np.nan, 0)})).startswith("The predictions do not vary")


@pytest.mark.parametrize(
    ("changes", "ending"),
    [
        ({"coverage_of_mean": 0.75}, "."),
        ({"coverage_of_mean": 0.77}, "; without the model's bias, it would be 77%."),
        ({"coverage_p10": 0.42}, " on average, and 42% or less for the worst tenth of patients."),
    ],
)
def test_coverage_in_words(changes, ending):
    estimator = board({"bootstrap": measured(7, 0.71, **changes)})["bootstrap"]
    assert sentences.about_coverage(estimator, 0.8) == (
        f"The 80% interval of Bootstrap (full) holds the truth 71%\xa0(±1) of the time{ending}"
    )


@pytest.mark.parametrize(
    ("coverage", "without_bias", "phrase"),
    [(0.7, 0.9, "20 go to bias, and 5 to"), (0.7, 0.99, "25 go to bias, and 0 to"), (0.93, 1, "")],
)
def test_lost_coverage_is_shared_between_bias_and_the_standard_error(
    coverage, without_bias, phrase
):
    estimator = board({"jab": measured(0, coverage, coverage_of_mean=without_bias)})["jab"]
    text = sentences.about_shortfall(estimator, 0.95)
    assert phrase in text and bool(text) == bool(phrase)


@pytest.mark.parametrize(("lasting", "is_heavy"), [(3.2, True), (3.2, False), (2.2, True)])
@pytest.mark.parametrize("correction", [3, 9.5])
def test_a_cause_is_named_only_where_it_applies(lasting, is_heavy, correction):
    parts = {"lasting_variance": lasting, "forest_noise": 10}
    methods = {
        "ijk-awb-u": measured(0, 0.9, correction=10, **parts),
        "jab-u": measured(0, 0.9, correction=correction, **parts),
    }
    text = " ".join(sentences.about_parts(board(methods), 2, has_heavy_censoring=is_heavy))
    assert f"takes off {correction / 10:.0%} of its noise" in text
    assert f"leaves {lasting / 2:.2f} times" in text
    assert ("37% of the trees" in text) == (correction == 3)
    assert ("More trees would not mend" in text) == (is_heavy and lasting > 3)


@pytest.mark.parametrize(
    ("bias", "phrase"),
    [
        (Value(-0.034, 0.01), "lies 3.4 points above the middle of the bars"),
        (Value(0.021, 0.01), "lies 2.1 points below the middle of the bars"),
        (Value(0.019, 0.01), "is at the middle of the bars, as far as these studies can tell"),
    ],
)
def test_the_true_probabilitys_distance_in_words(bias, phrase):
    assert phrase in sentences.about_truth(
        board({"jab": measured(0, 1)}, model=MODEL | {"bias": bias})
    )


def test_models_in_words_and_for_a_panel_without_biases_that_cancel():
    measures = {
        "trees": MODEL | {"brier": Value(0.1712), "rmse": Value(0.16)},
        "logistic": {"failed": Value(1)},
    }
    assert sentences.about_models(measures, of_a_panel=False) == (
        "Bagged trees: bias -3.4 points, SD 5.1, Brier score 0.1712."
    )
    assert "root mean squared error 16.0 points" in sentences.about_models(
        measures, of_a_panel=True
    )


@pytest.mark.parametrize(
    ("coverage", "in_a_sentence", "in_a_table"),
    [
        (Value(0.92, 0.02), "92% (±4)", "92.0% ± 3.9"),
        (Value(0.997, 0.002), "over 99% (99–100)", "99.7% (99.3 to 100.0)"),
        (Value(0.9998, 0.00005), "over 99% (99–100)", "over 99% ± 0.0"),
        (Value(0.98, 0.02), "98% (94–100)", "98.0% (94.1 to 100.0)"),
        (Value(1, 0), "100% (72–100)", "100.0% (72.2 to 100.0)"),  # Wilson's, for 10 of 10
        (Value(0.01, 0.01), "1% (0–3)", "1.0% (0.0 to 3.0)"),
    ],
)
def test_no_coverage_is_rounded_to_all_and_no_margin_passes_it(coverage, in_a_sentence, in_a_table):
    assert coverage_text(coverage, 10).replace("\xa0", " ") == in_a_sentence
    assert format_value("coverage", coverage, 10) == in_a_table
