"""An ensemble's CoxTime networks, trained together with vmap. The only JAX in the package.

A network is the log relative risk g(t, x). It learns from cases, who have the event at t, each set
against a few controls drawn from those still at risk then. Times and features come standardised.
"""

import itertools
from functools import partial
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
import optax

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.progress import advance

_CASES_PER_STEP = 128
_FEWEST_STEPS_PER_EPOCH = 2
_MOST_STEPS_PER_EPOCH = 25
_VALIDATION_CASES = 512
_VALIDATION_CONTROLS = 8

# Starting values. The variance of a layer's weights is its gain over its number of inputs.
_HIDDEN_GAIN = 2  # He's, for rectified linear units
_OUTPUT_GAIN = 0.1  # small, so that all relative risks start near 1
_OFFSET_SD = 0.3

Layers = list[tuple[jax.Array, jax.Array]]  # the weights and the offsets of each layer


class Options(Protocol):
    """The settings of `ipcwvar.CoxTime`, which describes them."""

    @property
    def hidden(self) -> tuple[int, ...]: ...
    @property
    def controls(self) -> int: ...
    @property
    def learning_rate(self) -> float: ...
    @property
    def patience(self) -> int: ...
    @property
    def max_epochs(self) -> int: ...


class Sample(NamedTuple):
    """One network's patients in order of time, so that a risk set is a tail of them."""

    rows: jax.Array
    risk_start: jax.Array  # where the risk set at each patient's time begins
    events: jax.Array  # positions of the events, then padding
    n_events: jax.Array


class RiskSets(NamedTuple):
    """A cohort, and the sample of it that each network learns from."""

    features: jax.Array
    times: jax.Array
    samples: Sample  # with the networks as the first axis


class CaseControls(NamedTuple):
    """Some cases, each with controls from its risk set."""

    times: jax.Array  # (cases,)
    features: jax.Array  # (cases, 1 + controls, features), with the case before its controls


def risk_sets(
    features: FloatArray, times: FloatArray, event: BoolArray, rows_by_network: list[IntArray]
) -> RiskSets:
    """Return a cohort as JAX arrays, with each network's rows put in order of time."""

    def sample_of(rows: IntArray) -> Sample:
        rows = rows[np.argsort(times[rows], kind="stable")]
        return Sample(
            rows=rows,
            risk_start=np.searchsorted(times[rows], times[rows]),
            events=np.argsort(~event[rows], kind="stable"),
            n_events=event[rows].sum(),
        )

    samples = [sample_of(rows) for rows in rows_by_network]
    stacked_fields = [
        jnp.asarray(np.array(field, np.int32)) for field in zip(*samples, strict=True)
    ]
    return RiskSets(
        jnp.asarray(features, jnp.float32), jnp.asarray(times, jnp.float32), Sample(*stacked_fields)
    )


def _initial_layers(key: jax.Array, sizes: tuple[int, ...]) -> Layers:
    """Return a random network, whose ``sizes`` run from its inputs to its single output."""
    keys = jax.random.split(key, 2 * len(sizes)).reshape(-1, 2)
    layers = []
    for layer, (n_inputs, n_outputs) in enumerate(itertools.pairwise(sizes)):
        weight_key, offset_key = keys[layer]
        gain = _HIDDEN_GAIN if n_outputs > 1 else _OUTPUT_GAIN
        weights = jax.random.normal(weight_key, (n_inputs, n_outputs)) * np.sqrt(gain / n_inputs)
        offsets = jax.random.normal(offset_key, (n_outputs,)) * _OFFSET_SD
        layers.append((weights, offsets))
    return layers


def _log_risk(layers: Layers, times: jax.Array, features: jax.Array) -> jax.Array:
    """Return g, shape (times, patients), for ``features`` of shape (times, patients, features)."""
    n_times, n_patients, n_features = features.shape
    time_column = jnp.broadcast_to(times[:, None, None], (n_times, n_patients, 1))
    activations = jnp.concatenate([time_column, features], axis=-1).reshape(-1, n_features + 1)
    for weights, offsets in layers[:-1]:
        activations = jax.nn.relu(activations @ weights + offsets)
    output_weights, _ = layers[-1]  # an offset would cancel in every risk set
    return (activations @ output_weights).reshape(n_times, n_patients)


def _draw_case_controls(
    key: jax.Array, cohort: RiskSets, sample: Sample, n_cases: int, n_controls: int
) -> CaseControls:
    case_key, control_key = jax.random.split(key)
    # One from each of equal runs of the events: every event is as likely, with less noise.
    quantiles = (jnp.arange(n_cases) + jax.random.uniform(case_key, (n_cases,))) / n_cases
    event_numbers = jnp.minimum(
        (quantiles * sample.n_events).astype(jnp.int32), sample.n_events - 1
    )
    cases = sample.events[event_numbers]
    risk_start = sample.risk_start[cases][:, None]
    controls = jax.random.randint(control_key, (n_cases, n_controls), risk_start, len(sample.rows))
    rows = sample.rows[jnp.concatenate([cases[:, None], controls], axis=1)]
    return CaseControls(cohort.times[rows[:, 0]], cohort.features[rows])


def _case_control_loss(layers: Layers, batch: CaseControls) -> jax.Array:
    """Return minus the mean log partial likelihood of each case among its controls."""
    log_risk = _log_risk(layers, batch.times, batch.features)
    return jnp.mean(jax.nn.logsumexp(log_risk, axis=1) - log_risk[:, 0])


@partial(jax.jit, static_argnames=("n_controls", "learning_rate", "n_steps"))
def _run_epoch(
    layers: Layers,
    adam_state: optax.OptState,
    key: jax.Array,
    training: RiskSets,
    validation_batch: CaseControls,
    *,
    n_controls: int,
    learning_rate: float,
    n_steps: int,
) -> tuple[Layers, optax.OptState, jax.Array]:
    """Return each network's layers, optimiser state and validation loss after ``n_steps`` steps."""
    optimiser = optax.adam(learning_rate)

    def run_network(
        layers: Layers, adam_state: optax.OptState, key: jax.Array, sample: Sample
    ) -> tuple[Layers, optax.OptState, jax.Array]:
        def step(
            carried: tuple[Layers, optax.OptState], step_key: jax.Array
        ) -> tuple[tuple[Layers, optax.OptState], None]:
            layers, adam_state = carried
            batch = _draw_case_controls(step_key, training, sample, _CASES_PER_STEP, n_controls)
            gradient = jax.grad(_case_control_loss)(layers, batch)
            updates, adam_state = optimiser.update(gradient, adam_state)
            return (optax.apply_updates(layers, updates), adam_state), None

        step_keys = jax.random.split(key, n_steps)
        (layers, adam_state), _ = jax.lax.scan(step, (layers, adam_state), step_keys)
        return layers, adam_state, _case_control_loss(layers, validation_batch)

    network_keys = jax.random.split(key, len(training.samples.rows))
    return jax.vmap(run_network)(layers, adam_state, network_keys, training.samples)


def train(options: Options, training: RiskSets, validation: RiskSets, seed: int) -> Layers:
    """Return each network as it was at its best validation loss, stacked along the first axis."""
    n_networks, n_rows = training.samples.rows.shape
    n_steps = int(
        np.clip(n_rows // _CASES_PER_STEP, _FEWEST_STEPS_PER_EPOCH, _MOST_STEPS_PER_EPOCH)
    )
    start_key, validation_key, training_key = jax.random.split(jax.random.key(seed % 2**32), 3)

    n_inputs = training.features.shape[1] + 1  # the features and the time
    sizes = (n_inputs, *options.hidden, 1)
    start_keys = jax.random.split(start_key, n_networks)
    layers = jax.vmap(partial(_initial_layers, sizes=sizes))(start_keys)
    adam_state = jax.vmap(optax.adam(options.learning_rate).init)(layers)

    # Drawn once, so that the losses of different epochs can be compared.
    validation_sample = Sample(*(field[0] for field in validation.samples))
    validation_batch = _draw_case_controls(
        validation_key, validation, validation_sample, _VALIDATION_CASES, _VALIDATION_CONTROLS
    )

    best_layers = [(np.array(weights), np.array(offsets)) for weights, offsets in layers]
    best_loss = np.full(n_networks, np.inf)
    epochs_since_best = np.zeros(n_networks, int)
    for epoch in range(options.max_epochs):
        layers, adam_state, loss = _run_epoch(
            layers,
            adam_state,
            jax.random.fold_in(training_key, epoch),
            training,
            validation_batch,
            n_controls=options.controls,
            learning_rate=options.learning_rate,
            n_steps=n_steps,
        )
        # A network that has stopped goes on training beside the rest, but is no longer kept.
        improved = (np.asarray(loss) < best_loss) & (epochs_since_best < options.patience)
        for best, latest in zip(jax.tree.leaves(best_layers), jax.tree.leaves(layers), strict=True):
            best[improved] = np.asarray(latest)[improved]
        best_loss = np.where(improved, loss, best_loss)
        epochs_since_best = np.where(improved, 0, epochs_since_best + 1)
        advance(1 / options.max_epochs)
        if (epochs_since_best >= options.patience).all():
            break
    return best_layers


@jax.jit
def _log_risk_at_all_times(layers: Layers, times: jax.Array, features: jax.Array) -> jax.Array:
    return _log_risk(layers, times, jnp.broadcast_to(features, (len(times), *features.shape)))


def log_risks(layers: Layers, network: int, times: FloatArray, features: FloatArray) -> FloatArray:
    """Return g under one of the networks that `train` gave, shape (times, patients)."""
    network_layers = [(weights[network], offsets[network]) for weights, offsets in layers]
    log_risk = _log_risk_at_all_times(
        network_layers, times.astype(np.float32), features.astype(np.float32)
    )
    return np.asarray(log_risk, np.float64)
