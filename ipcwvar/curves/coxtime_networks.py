"""An ensemble's CoxTime networks, trained together with vmap. The only JAX in the package."""

import itertools
from functools import partial
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
import optax

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.progress import advance

_BATCH = 128
_VALIDATION_CASES, _VALIDATION_CONTROLS = 512, 8
_MOST_STEPS_AN_EPOCH = 25
Layers = list[tuple[Any, Any]]


class Options(Protocol):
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

    rows: Any
    risk_start: Any
    events: Any  # positions of the events, then padding
    n_events: Any


class RiskSets(NamedTuple):
    inputs: Any
    clock: Any
    samples: Sample  # with the networks as the first axis


def risk_sets(
    inputs: FloatArray, clock: FloatArray, event: BoolArray, rows: list[IntArray]
) -> RiskSets:
    def sample(own: IntArray) -> Sample:
        own = own[np.argsort(clock[own], kind="stable")]
        events_first = np.argsort(~event[own], kind="stable")
        return Sample(own, np.searchsorted(clock[own], clock[own]), events_first, event[own].sum())

    stacked = (
        jnp.asarray(np.array(part, np.int32)) for part in zip(*map(sample, rows), strict=True)
    )
    return RiskSets(
        jnp.asarray(inputs, jnp.float32), jnp.asarray(clock, jnp.float32), Sample(*stacked)
    )


def _initial(key: Any, sizes: tuple[int, ...]) -> Layers:
    keys = jax.random.split(key, 2 * len(sizes)).reshape(-1, 2)
    return [
        (
            jax.random.normal(pair[0], (inner, outer)) * np.sqrt((2 if outer > 1 else 0.1) / inner),
            jax.random.normal(pair[1], (outer,)) * 0.3,
        )
        for pair, (inner, outer) in zip(keys, itertools.pairwise(sizes), strict=False)
    ]


def _g(layers: Layers, clock: Any, inputs: Any) -> Any:
    """For ``clock`` of shape (times,) and ``inputs`` of shape (times, patients, features)."""
    times = jnp.broadcast_to(clock[:, None, None], (*inputs.shape[:2], 1))
    values = jnp.concatenate([times, inputs], axis=-1).reshape(-1, inputs.shape[2] + 1)
    for weights, offsets in layers[:-1]:
        values = jax.nn.relu(values @ weights + offsets)
    return (values @ layers[-1][0]).reshape(inputs.shape[:2])


def _draw(key: Any, data: RiskSets, sample: Sample, cases: int, controls: int) -> tuple[Any, Any]:
    """The times of some events, and the inputs of each case followed by those of its controls."""
    case_key, control_key = jax.random.split(key)
    # Evenly spaced through the events from a random start: each is as likely, with less noise.
    spaced = (jnp.arange(cases) + jax.random.uniform(case_key, (cases,))) / cases
    case = sample.events[
        jnp.minimum((spaced * sample.n_events).astype(jnp.int32), sample.n_events - 1)
    ]
    start = sample.risk_start[case][:, None]
    control = jax.random.randint(control_key, (cases, controls), start, len(sample.rows))
    rows = sample.rows[jnp.concatenate([case[:, None], control], axis=1)]
    return data.clock[rows[:, 0]], data.inputs[rows]


def _case_control_loss(layers: Layers, clock: Any, inputs: Any) -> Any:
    g = _g(layers, clock, inputs)
    return jnp.mean(jax.nn.logsumexp(g, axis=1) - g[:, 0])


@partial(jax.jit, static_argnames=("controls", "learning_rate", "steps"))
def _epoch(
    layers: Layers,
    state: Any,
    key: Any,
    data: RiskSets,
    validation: tuple[Any, Any],
    *,
    controls: int,
    learning_rate: float,
    steps: int,
) -> tuple[Layers, Any, Any]:
    optimiser = optax.adam(learning_rate)

    def one_network(
        layers: Layers, state: Any, key: Any, sample: Sample
    ) -> tuple[Layers, Any, Any]:
        def step(carry: tuple[Layers, Any], key: Any) -> tuple[tuple[Layers, Any], None]:
            gradient = jax.grad(_case_control_loss)(
                carry[0], *_draw(key, data, sample, _BATCH, controls)
            )
            updates, state = optimiser.update(gradient, carry[1])
            return (optax.apply_updates(carry[0], updates), state), None

        (layers, state), _ = jax.lax.scan(step, (layers, state), jax.random.split(key, steps))
        return layers, state, _case_control_loss(layers, *validation)

    keys = jax.random.split(key, len(data.samples.rows))
    return jax.vmap(one_network)(layers, state, keys, data.samples)


def train(options: Options, data: RiskSets, validation: RiskSets, seed: int) -> Layers:
    """Each network as it was at its best validation loss, with the networks as the first axis."""
    n_networks, n_rows = data.samples.rows.shape
    start_key, validation_key, key = jax.random.split(jax.random.key(seed % 2**32), 3)
    sizes = (data.inputs.shape[1] + 1, *options.hidden, 1)
    layers = jax.vmap(partial(_initial, sizes=sizes))(jax.random.split(start_key, n_networks))
    state = jax.vmap(optax.adam(options.learning_rate).init)(layers)
    held = Sample(*(part[0] for part in validation.samples))
    fixed = _draw(validation_key, validation, held, _VALIDATION_CASES, _VALIDATION_CONTROLS)

    best = [(np.array(weights), np.array(offsets)) for weights, offsets in layers]
    best_loss, waited = np.full(n_networks, np.inf), np.zeros(n_networks, int)
    for epoch in range(options.max_epochs):
        layers, state, loss = _epoch(
            *(layers, state, jax.random.fold_in(key, epoch), data, fixed),
            controls=options.controls,
            learning_rate=options.learning_rate,
            steps=int(np.clip(n_rows // _BATCH, 2, _MOST_STEPS_AN_EPOCH)),
        )
        better = (np.asarray(loss) < best_loss) & (waited < options.patience)
        for kept, current in zip(jax.tree.leaves(best), jax.tree.leaves(layers), strict=True):
            kept[better] = np.asarray(current)[better]
        best_loss, waited = np.where(better, loss, best_loss), np.where(better, 0, waited + 1)
        advance(1 / options.max_epochs)
        if (waited >= options.patience).all():
            break
    return best


_compiled_g = jax.jit(
    lambda layers, clock, x: _g(layers, clock, jnp.broadcast_to(x, (len(clock), *x.shape)))
)


def log_risks(fitted: Layers, network: int, clock: FloatArray, inputs: FloatArray) -> FloatArray:
    """g of one network, shape (times, patients)."""
    layers = [(weights[network], offsets[network]) for weights, offsets in fitted]
    return np.asarray(
        _compiled_g(layers, clock.astype(np.float32), inputs.astype(np.float32)), np.float64
    )
