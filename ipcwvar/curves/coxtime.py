"""CoxTime (Kvamme, Borgan and Scheel, 2019): a hazard h₀(t) exp g(t, x), with a network for g."""

import importlib.util
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.curves.ensemble_bootstrap import CurveLearner, CurveTask
from ipcwvar.errors import InputError, require_between, require_count
from ipcwvar.inputs.training import Training
from ipcwvar.progress import portion, tracked
from ipcwvar.survival.outcome import EVENT, Outcome

INSTALL_ADVICE = (
    "The CoxTime network needs the neural extra. In the project's folder, run: "
    'pip install ".[neural]"'
)
MOST_PATIENTS = 50_000
_FEWEST_EVENTS = 30
_N_KNOTS = 30  # quantiles of the event times, at which g is evaluated
_TRAINING_SHARE_OF_WORK = 0.9
_CURVES_SHARE_OF_WORK = 0.1
_LEAST_RISK_SUM = 1e-200  # with the next, keeps a hazard finite
_LARGEST_LOG_RISK = 50


def neural_extra_installed() -> bool:
    """Return whether JAX and Optax are installed, without importing them."""
    return all(importlib.util.find_spec(name) for name in ("jax", "optax"))


@dataclass(frozen=True)
class CoxTime(CurveLearner):
    """A neural learner for `ipcwvar.survival_curves`. It needs the ``neural`` extra.

    Parameters
    ----------
    hidden : tuple of int, default (32, 32)
        The sizes of the hidden layers.
    controls : int, default 4
        Patients drawn from the risk set for each event.
    learning_rate : float, default 0.01
        Of the Adam optimiser.
    patience : int, default 10
        Epochs without a better validation loss after which a network stops.
    max_epochs : int, default 80

    Attributes
    ----------
    validation_share : float
        The share of the patients that decides when to stop: a fifth.

    References
    ----------
    Kvamme, Borgan and Scheel (2019). Time-to-event prediction with neural networks and Cox
    regression.

    Examples
    --------
    >>> from ipcwvar import CoxTime
    >>> CoxTime(hidden=(16,), max_epochs=20)  # the first argument of survival_curves
    CoxTime(hidden=(16,), controls=4, learning_rate=0.01, patience=10, max_epochs=20)
    """

    label = "CoxTime network"
    megabytes = 400
    validation_share = 0.2
    hidden: tuple[int, ...] = (32, 32)
    controls: int = 4
    learning_rate: float = 0.01
    patience: int = 10
    max_epochs: int = 80

    def __post_init__(self) -> None:
        for size in (*self.hidden, self.controls, self.patience, self.max_epochs):
            require_count("Each size and count of CoxTime", size, 1)
        require_between("The learning rate", self.learning_rate, 1e-6, 1)

    def require_installed(self) -> None:
        """Raise an InputError that says how to install the ``neural`` extra, if it is missing."""
        if not neural_extra_installed():
            raise InputError(INSTALL_ADVICE)

    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        """Return the survival curves of ``n_fits`` networks, shape (fits, patients, times)."""
        self.require_installed()
        training = task.training
        validation = task.validation
        assert validation is not None
        _require_usable(training.outcome, validation.outcome)
        from ipcwvar.curves import coxtime_networks as networks

        centre = training.features.mean(axis=0)
        sd = training.features.std(axis=0)
        event_times = training.outcome.time[training.outcome.status == EVENT]

        def scaled_features(features: FloatArray) -> FloatArray:
            return np.asarray((features - centre) / np.where(sd > 0, sd, 1))

        def scaled_times(times: FloatArray) -> FloatArray:
            return np.asarray((times - event_times.mean()) / (event_times.std() or 1))

        def risk_sets(cohort: Training, rows_by_network: list[IntArray]) -> networks.RiskSets:
            return networks.risk_sets(
                scaled_features(cohort.features),
                scaled_times(cohort.outcome.time),
                cohort.outcome.status == EVENT,
                rows_by_network,
            )

        rows_by_fit = [task.rows(fit) for fit in range(n_fits)]
        with portion(_TRAINING_SHARE_OF_WORK):
            training_sets = risk_sets(training, rows_by_fit)
            validation_sets = risk_sets(validation, [np.arange(len(validation))])
            layers = networks.train(self, training_sets, validation_sets, task.seed)
        knots = np.unique(np.quantile(event_times, (np.arange(_N_KNOTS) + 0.5) / _N_KNOTS))
        all_features = scaled_features(np.vstack([training.features, task.patients]))

        def curves_of(fit: int) -> FloatArray:
            rows = rows_by_fit[fit]
            log_risk = networks.log_risks(layers, fit, scaled_times(knots), all_features)
            return breslow_curves(
                training.outcome[rows],
                knots,
                training_log_risk=log_risk[:, rows],
                new_log_risk=log_risk[:, len(training) :],
                times=task.times,
            )

        with portion(_CURVES_SHARE_OF_WORK):
            return np.array(tracked(curves_of, range(n_fits)))


def _require_usable(training: Outcome, validation: Outcome) -> None:
    """Raise InputError for competing events, too few events or too many patients."""
    if training.has_competing or validation.has_competing:
        raise InputError("CoxTime cannot handle competing events. Use bagged trees.")
    if np.sum(training.status == EVENT) < _FEWEST_EVENTS or not (validation.status == EVENT).any():
        raise InputError(
            f"A network needs at least {_FEWEST_EVENTS} events to train on, and some more to stop "
            "by. Use an AFT model or bagged trees."
        )
    if len(training) + len(validation) > MOST_PATIENTS:
        raise InputError(
            f"CoxTime takes at most {MOST_PATIENTS:,} patients. Use a sample, or trees."
        )


def breslow_curves(
    outcome: Outcome,
    knots: FloatArray,
    training_log_risk: FloatArray,
    new_log_risk: FloatArray,
    times: FloatArray,
) -> FloatArray:
    """Return the survival of new patients under Breslow's baseline, shape (new patients, times).

    The log risks are g at the ``knots``, shape (knots, patients): for the patients of ``outcome``
    and for the new ones. An event takes the nearest knot.
    """
    order = np.argsort(outcome.time, kind="stable")
    sorted_times = outcome.time[order]
    # Risks are relative to the largest at each knot, so that no sum overflows.
    largest_log_risk = training_log_risk.max(axis=1, keepdims=True)
    training_risk = np.exp(training_log_risk - largest_log_risk)
    new_risk = np.exp((new_log_risk - largest_log_risk).clip(max=_LARGEST_LOG_RISK))
    risk_set_sums = np.cumsum(training_risk[:, order[::-1]], axis=1)[:, ::-1]

    event_times = sorted_times[outcome.status[order] == EVENT]
    nearest_knot = np.searchsorted((knots[1:] + knots[:-1]) / 2, event_times)
    first_at_risk = np.searchsorted(sorted_times, event_times)
    hazard_steps = 1 / risk_set_sums[nearest_knot, first_at_risk].clip(min=_LEAST_RISK_SUM)

    # The last column takes the events after the last time.
    baseline_hazard = np.zeros((len(knots), len(times) + 1))
    np.add.at(baseline_hazard, (nearest_knot, np.searchsorted(times, event_times)), hazard_steps)
    cumulative_baseline = np.cumsum(baseline_hazard, axis=1)[:, :-1]
    return np.asarray(np.exp(-new_risk.T @ cumulative_baseline))
