"""A population that a user defines by two functions."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.api.arguments import align_columns
from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.frames import as_frame
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.seeds import generator
from ipcwvar.simulation.own_code import OwnCodeError, blamed_on, name_of, one_number_each
from ipcwvar.simulation.populations.source import CohortSource, KnownPatients
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome

_FIRST_DRAW = 5000  # patients, from whom the covariates' kinds are learned and the truth is checked
_STANDARD_ERRORS_BEYOND_CHANCE = 5


class Population(CohortSource):
    """A population of your own, for `simulate` to draw its cohorts from.

    Parameters
    ----------
    draw : function
        ``draw(rng, n)`` returns ``X, time, event`` for n random patients. X is a table or an array
        with a row for each; the event is 1 if it happened at that time, and 0 if the patient was
        censored. Take all random numbers from ``rng``, a NumPy generator, so that a seed repeats.
    survival : function
        ``survival(X)`` returns each patient's true probability of being event-free at ``tau``.
    tau : float
        The horizon.

    Examples
    --------
    >>> import numpy as np
    >>> from ipcwvar import Population, simulate
    >>> def draw(rng, n):
    ...     X = rng.normal(size=(n, 2))
    ...     event_time = rng.exponential(10 * np.exp(-X[:, 0]))
    ...     censoring_time = rng.exponential(15, n)
    ...     return X, np.minimum(event_time, censoring_time), event_time <= censoring_time
    >>> def survival(X):
    ...     return np.exp(-5 / (10 * np.exp(-X[:, 0])))
    >>> mine = Population(draw, survival, tau=5)
    >>> result = simulate(population=mine, patients=[[0, 0]], n=200, trees=50, replicates=10)
    >>> result.replicates.truth.round(3).unique()
    array([0.607])
    """

    label = "Your own population"

    def __init__(
        self,
        draw: Callable[[np.random.Generator, int], tuple[Any, Any, Any]],
        survival: Callable[[Any], Any],
        tau: float,
    ) -> None:
        if not (callable(draw) and callable(survival)):
            raise InputError(
                "A population takes two functions: draw(rng, n), which returns X, time and event,"
                " and survival(X), which returns the true probabilities."
            )
        if not isinstance(tau, Real) or not 0 < float(tau) < np.inf:
            raise InputError(f"The horizon tau must be one positive number, not {tau!r}.")
        self.draw: Callable[[np.random.Generator, int], Any] = draw
        self.survival: Callable[[Any], Any] = survival
        self.tau = float(tau)

    def __repr__(self) -> str:
        return f"Population({name_of(self.draw)}, {name_of(self.survival)}, tau={self.tau:g})"

    def draw_training(self, rng: np.random.Generator, size: int) -> Training:
        X, outcome = self._checked_draw(rng, size)
        patients = self._encoded_draw(X)
        encoder = self._encoder
        return Training(
            patients.features,
            outcome,
            self.tau,
            columns=encoder.features,
            values=patients.values,
            kinds=encoder.kinds,
        )

    def draw_patients(self, rng: np.random.Generator, size: int) -> KnownPatients:
        X, _ = self._checked_draw(rng, size)
        patients = self._encoded_draw(X)
        return KnownPatients(patients.features, patients.values, self._truth(X, size))

    def given_patients(self, X: Any) -> KnownPatients:
        names = self._encoder.names
        patients = self._encoded(X)
        frame = patients.covariates[names]
        # The user's function gets the kind of table that their own `draw` returns.
        is_array = names == list(range(len(names)))
        truth = self._truth(frame.to_numpy() if is_array else frame, len(frame))
        return KnownPatients(patients.features, patients.values, truth)

    @lazy
    def _encoder(self) -> Encoder:
        """The one encoding of all cohorts, from a first draw that also checks the truth."""
        X, outcome = self._checked_draw(generator(0, "first draw"), _FIRST_DRAW)
        outcome.require_horizon(self.tau)
        encoder = Encoder.fit(as_frame(X))
        self._require_agreement(outcome, self._truth(X, _FIRST_DRAW))
        return encoder

    def _encoded(self, X: Any) -> Patients:
        return Patients.new(align_columns(X, self._encoder.names), self._encoder)

    def _encoded_draw(self, X: Any) -> Patients:
        _ = self._encoder  # its own errors need no further words
        try:
            return self._encoded(X)
        except InputError as error:
            raise OwnCodeError(
                f"{name_of(self.draw)} returned an X unlike its first. {error}"
            ) from None

    def _checked_draw(self, rng: np.random.Generator, size: int) -> tuple[Any, Outcome]:
        name = name_of(self.draw)
        with blamed_on(name):
            returned = self.draw(rng, size)
        if not isinstance(returned, tuple | list) or len(returned) != 3:
            raise OwnCodeError(f"{name} did not return three things. Return X, time and event.")
        X, time, event = returned
        if np.ndim(X) != 2 or np.shape(X)[0] != size:
            raise OwnCodeError(
                f"{name} returned an X of shape {np.shape(X)}. Return a row for each of the n ="
                f" {size:,} patients, and a column for each covariate."
            )
        time = one_number_each(time, size, name, "time")
        event = one_number_each(event, size, name, "event")
        if not (np.isfinite(time) & (time >= 0)).all():
            raise OwnCodeError(
                f"{name} returned a time that is negative, infinite or missing. Censor those who"
                " never have the event, at any time after the horizon."
            )
        if not np.isin(event, (CENSORED, EVENT)).all():
            raise OwnCodeError(
                f"{name} returned an event other than 0 (censored) or 1. Return X, time and event,"
                " in that order."
            )
        return X, Outcome(time, event.astype(np.int8))

    def _truth(self, X: Any, n_patients: int) -> FloatArray:
        name = name_of(self.survival)
        with blamed_on(name):
            returned = self.survival(X.copy() if isinstance(X, np.ndarray | pd.DataFrame) else X)
        truth = one_number_each(returned, n_patients, name, "probability")
        if not ((truth >= 0) & (truth <= 1)).all():
            raise OwnCodeError(f"{name} returned a value that is no probability, from 0 to 1.")
        return truth

    def _require_agreement(self, outcome: Outcome, truth: FloatArray) -> None:
        """Refuse a truth that the outcomes rule out, whatever happened to the censored."""
        has_event = outcome.event_by(self.tau)
        is_event_free = ~has_event & ~outcome.censored_before(self.tau)
        for half in np.array_split(np.argsort(truth, kind="stable"), 2):
            least, most = is_event_free[half].mean(), 1 - has_event[half].mean()
            claimed = truth[half].mean()
            chance = _STANDARD_ERRORS_BEYOND_CHANCE * 0.5 / np.sqrt(len(half))
            if not least - chance <= claimed <= most + chance:
                raise OwnCodeError(
                    f"{name_of(self.survival)} gave {len(half):,} patients {claimed:.0%} on"
                    f" average, but {name_of(self.draw)} left {least:.0%} to {most:.0%} of them"
                    f" event-free at {self.tau:g}. Return the probability of being event-free at"
                    " that horizon, and draw an event of 1 where it happened."
                )
