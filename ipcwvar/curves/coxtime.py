"""CoxTime (Kvamme, Borgan and Scheel, 2019): a hazard h₀(t) exp g(t, x), with a network for g."""

import importlib.util
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.curves.ensemble_bootstrap import CurveLearner, CurveTask
from ipcwvar.errors import InputError, require_between, require_count
from ipcwvar.progress import portion, tracked
from ipcwvar.survival.outcome import EVENT, Outcome

INSTALL_ADVICE = (
    "The CoxTime network needs the neural extra. In the project's folder, run: "
    'pip install ".[neural]"'
)
MOST_PATIENTS = 50_000
_KNOTS = 30
_FEWEST_EVENTS = 30


def neural_extra_installed() -> bool:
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
        if not neural_extra_installed():
            raise InputError(INSTALL_ADVICE)

    def curves(self, task: CurveTask, n_fits: int) -> FloatArray:
        self.require_installed()
        training, validation = task.training, task.validation
        assert validation is not None
        _require_usable(training.outcome, validation.outcome)
        from ipcwvar.curves import coxtime_networks as networks

        centre, spread = training.features.mean(axis=0), training.features.std(axis=0)
        event_times = training.outcome.time[training.outcome.status == EVENT]

        def inputs(features: FloatArray) -> FloatArray:
            return np.asarray((features - centre) / np.where(spread > 0, spread, 1))

        def clock(times: FloatArray) -> FloatArray:
            return np.asarray((times - event_times.mean()) / (event_times.std() or 1))

        def risk_sets(
            features: FloatArray, outcome: Outcome, rows: list[IntArray]
        ) -> networks.RiskSets:
            return networks.risk_sets(
                inputs(features), clock(outcome.time), outcome.status == EVENT, rows
            )

        rows = [task.rows(fit) for fit in range(n_fits)]
        with portion(0.9):
            fitted = networks.train(
                self,
                risk_sets(training.features, training.outcome, rows),
                risk_sets(validation.features, validation.outcome, [np.arange(len(validation))]),
                task.seed,
            )
        knots = np.unique(np.quantile(event_times, (np.arange(_KNOTS) + 0.5) / _KNOTS))
        everyone = inputs(np.vstack([training.features, task.patients]))

        def curve(fit: int) -> FloatArray:
            log_risk = networks.log_risks(fitted, fit, clock(knots), everyone)
            own, new = log_risk[:, rows[fit]], log_risk[:, len(training) :]
            return breslow_curves(training.outcome[rows[fit]], knots, own, new, task.times)

        with portion(0.1):
            return np.array(tracked(curve, range(n_fits)))


def _require_usable(training: Outcome, validation: Outcome) -> None:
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
    outcome: Outcome, knots: FloatArray, own: FloatArray, new: FloatArray, times: FloatArray
) -> FloatArray:
    """Survival of new patients under Breslow's baseline, shape (new patients, times).

    ``own`` and ``new`` hold g at the ``knots``, shape (knots, patients). An event takes the
    nearest knot.
    """
    order = np.argsort(outcome.time, kind="stable")
    time, top = outcome.time[order], own.max(axis=1, keepdims=True)
    at_risk = np.cumsum(np.exp(own - top)[:, order[::-1]], axis=1)[:, ::-1]
    event_times = time[outcome.status[order] == EVENT]
    knot = np.searchsorted((knots[1:] + knots[:-1]) / 2, event_times)
    steps = 1 / at_risk[knot, np.searchsorted(time, event_times)].clip(min=1e-200)
    baseline = np.zeros((len(knots), len(times) + 1))
    np.add.at(baseline, (knot, np.searchsorted(times, event_times)), steps)
    return np.asarray(
        np.exp(-np.exp((new - top).clip(max=50)).T @ np.cumsum(baseline, axis=1)[:, :-1])
    )
