"""The fast likelihood and its variational posterior, against a naive twin on split rows."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.special import logsumexp
from sklearn.linear_model import PoissonRegressor

from ipcwvar.models.hazard.fitting.likelihood import PoissonLikelihood
from ipcwvar.models.hazard.fitting.posterior import fit_posterior
from ipcwvar.models.hazard.fitting.priors import Priors
from ipcwvar.models.hazard.predicting.covariance import Covariance
from ipcwvar.models.hazard.terms.pieces import Pieces
from ipcwvar.survival.incidence import accumulate, mean_hazard
from ipcwvar.survival.outcome import Outcome
from tests.models.hazard.cohorts import exponential_cohort

NO_LEARNING = range(12, 12)


def likelihood_of(X, y, entry=None, varying=None, levels=(), gap_variances=None):
    """``levels`` has each category's level of every patient."""
    event = y[:, 1] == 1
    dummies = [np.eye(level.max() + 1)[level] for level in levels]
    return PoissonLikelihood(
        constant_terms=X,
        time_varying_terms=np.empty((len(X), 0)) if varying is None else varying,
        rare_levels=csr_array(np.hstack([np.empty((len(X), 0)), *dummies])),
        n_diagonal=dummies[-1].shape[1] if levels else 0,
        gap_variances=np.zeros(len(X)) if gap_variances is None else gap_variances,
        pieces=Pieces.cut(Outcome(y[:, 0], event.astype(np.int8), entry), [1.0]),
        event=event,
    )


def fixed_priors(n_coefficients, variance):
    ones = np.ones(n_coefficients, int)
    return Priors(ones, 0 * ones, *np.full((3, n_coefficients), variance))


def split_rows(likelihood, time, entry):
    """Return the design, exposure and event of every patient in every piece that they reach."""
    starts = likelihood.pieces.starts
    rows = []
    for piece, (start, stop) in enumerate(zip(starts, [*starts[1:], np.inf], strict=True)):
        for patient in np.flatnonzero((time > start) & (entry < stop)):
            rows.append(
                [
                    *np.eye(len(starts))[piece],
                    *likelihood.constant_terms[patient],
                    *likelihood.event_progress[piece] * likelihood.time_varying_terms[patient],
                    *likelihood.rare_levels[[patient]].toarray()[0],
                    min(time[patient], stop) - max(entry[patient], start),
                    likelihood.event[patient] and time[patient] <= stop,
                ]
            )
    rows = np.array(rows, float)
    return rows[:, :-2], rows[:, -2], rows[:, -1]


def as_matrix(covariance):
    return np.array([covariance.times(unit) for unit in np.eye(covariance.root.shape[1])])


@pytest.fixture
def no_prior_events(monkeypatch):
    monkeypatch.setattr(Pieces, "prior_events", lambda pieces, event: np.zeros(len(pieces)))


@pytest.mark.parametrize("is_delayed", [False, True])
def test_the_mode_under_flat_priors_is_a_poisson_regression_on_split_rows(
    rng, monkeypatch, no_prior_events, is_delayed
):
    X, y = exponential_cohort(rng, 500, 3)
    entry = y[:, 0] * rng.random(500) * is_delayed
    likelihood = likelihood_of(X, y, entry if is_delayed else None)
    no_variances = np.zeros(likelihood.pieces.exposure.shape)
    monkeypatch.setattr(PoissonLikelihood, "log_hazard_variances", lambda *_: no_variances)
    fit = fit_posterior(
        likelihood, fixed_priors(3, 1e12), likelihood.start(), no_variances, NO_LEARNING
    )

    design, exposure, events = split_rows(likelihood, y[:, 0], entry)
    poisson = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-12)
    poisson.fit(design, events / exposure, exposure)
    np.testing.assert_allclose(fit.coefficients, poisson.coef_, atol=1e-6)
    information = (design.T * exposure * poisson.predict(design)) @ design
    np.testing.assert_allclose(as_matrix(fit.covariance), np.linalg.inv(information), atol=1e-6)


def test_the_fit_solves_the_variational_equations_with_two_categories(rng, no_prior_events):
    X, y = exponential_cohort(rng, 150, 12)
    levels = [rng.integers(6, size=150), rng.integers(40, size=150)]
    likelihood = likelihood_of(X, y, varying=X[:, :2], levels=levels)
    n_pieces = len(likelihood.pieces)
    n_terms = len(likelihood.observed) - n_pieces
    no_variances = np.zeros(likelihood.pieces.exposure.shape)
    fit = fit_posterior(
        likelihood, fixed_priors(n_terms, 0.2), likelihood.start(), no_variances, NO_LEARNING
    )

    design, exposure, events = split_rows(likelihood, y[:, 0], np.zeros(150))
    precision = np.diag(np.append(np.zeros(n_pieces), np.full(n_terms, 1 / 0.2)))
    mean = np.append(np.full(n_pieces, -1.0), np.zeros(n_terms))
    variances = np.zeros(len(design))
    for _ in range(100):
        expected = exposure * np.exp(design @ mean + variances / 2)
        covariance = np.linalg.inv((design.T * expected) @ design + precision)
        mean += covariance @ (design.T @ (events - expected) - precision @ mean) / 2
        variances += (np.sum(design @ covariance * design, axis=1) - variances) / 2
    assert np.median(variances) > 0.2  # so the mode would be far off

    # The fast fit stops when v moves by under 0.01, and reports the baseline's mean.
    mean[:n_pieces] += fit.baseline_variances / 2
    np.testing.assert_allclose(fit.coefficients, mean, atol=0.01)
    np.testing.assert_allclose(as_matrix(fit.covariance), covariance, atol=0.002)
    np.testing.assert_allclose(fit.covariance.variances(), np.diag(as_matrix(fit.covariance)))


def test_a_frailty_for_gaps_gives_the_slope_of_the_exact_marginal_likelihood(rng, no_prior_events):
    """Half of the patients have a further effect of variance 0.5, which nobody recorded."""
    X = rng.normal(size=(2000, 1))
    gap_variances = 0.5 * (np.arange(2000) % 2)
    time = rng.exponential(np.exp(-X[:, 0] - rng.normal(size=2000) * np.sqrt(gap_variances)))
    y = np.column_stack([time, np.ones(2000)])

    def fit(variances):
        likelihood = likelihood_of(X, y, gap_variances=variances)
        start_variances = np.zeros(likelihood.pieces.exposure.shape)
        priors = fixed_priors(1, 1e6)
        return fit_posterior(likelihood, priors, likelihood.start(), start_variances, NO_LEARNING)

    pieces = likelihood_of(X, y).pieces
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)

    def minus_log_likelihood(coefficients):
        baseline = coefficients[:-1]
        effects = X * coefficients[-1] + np.outer(np.sqrt(gap_variances), nodes)
        cumulative = (pieces.exposure @ np.exp(baseline))[:, None] * np.exp(effects)
        by_node = baseline[pieces.last_piece, None] + effects - cumulative
        return -logsumexp(by_node, b=weights, axis=1).sum()

    with_frailty = fit(gap_variances)
    exact = minimize(minus_log_likelihood, with_frailty.coefficients)
    standard_error = np.sqrt(with_frailty.covariance.variances()[-1])
    assert abs(with_frailty.coefficients[-1] - exact.x[-1]) < standard_error / 4
    assert abs(fit(0 * gap_variances).coefficients[-1] - exact.x[-1]) > 3 * standard_error


def test_the_score_and_information_with_frailties_and_levels_match_differences(rng):
    X, y = exponential_cohort(rng, 80, 2)
    levels = [rng.integers(3, size=80), rng.integers(5, size=80)]
    # The information holds each frailty's variance fixed, which is exact only while they are small.
    likelihood = likelihood_of(X, y, None, X[:, :1], levels, 0.05 * rng.integers(2, size=80))
    point = likelihood.start() + rng.normal(0, 0.2, len(likelihood.observed))
    steps = 1e-5 * np.eye(len(point))

    def slopes(function):
        return np.array(
            [(function(point + step) - function(point - step)) / 2e-5 for step in steps]
        )

    def at(coefficients):
        return likelihood.expectation(coefficients, 0.0)

    score = likelihood.score(at(point))
    np.testing.assert_allclose(score, slopes(lambda near: at(near).log_likelihood), atol=1e-5)
    hessian = slopes(lambda near: likelihood.score(at(near)))
    covariance = Covariance.of(likelihood.information(at(point)), np.ones(len(point)))
    information = np.linalg.inv(as_matrix(covariance)) - np.eye(len(point))
    np.testing.assert_allclose(information, -hessian, rtol=0.01, atol=0.02)


def test_the_slopes_of_the_incidence_match_differences(rng):
    rates = rng.exponential(size=(2, 1, 4))
    spans = np.array([[0.3, 0.5, 0.2, 0]])
    cumulative = accumulate(list(rates), spans)
    for cause, piece in np.ndindex(2, 4):
        moved = rates.copy()
        moved[cause, 0, piece] *= np.exp(1e-6)
        change = np.log(accumulate(list(moved), spans).hazard / cumulative.hazard)[0] / 1e-6
        assert cumulative.slopes[cause][0, piece] == pytest.approx(change, abs=1e-5)


@pytest.mark.parametrize("hazard", [1e-12, 0.05, 1, 6])
def test_the_posterior_mean_of_survival_is_that_of_a_sample(rng, hazard):
    risks = -np.expm1(-hazard * np.exp(rng.normal(0, 0.8, 200_000)))
    (averaged,) = mean_hazard(np.array([[hazard]]), np.array([0.8]))
    assert abs(-np.expm1(-averaged) - risks.mean()) < 4 * risks.std() / np.sqrt(len(risks))
