"""Independent random streams, named by a seed and a path, so that no order of work matters."""

import zlib

import numpy as np

from ipcwvar.errors import require_count


def _sequence(seed: int, path: tuple[int | str, ...]) -> np.random.SeedSequence:
    spawn_key = [zlib.crc32(step.encode()) if isinstance(step, str) else step for step in path]
    return np.random.SeedSequence(seed, spawn_key=spawn_key)


def generator(seed: int, *path: int | str) -> np.random.Generator:
    """Return the random stream at ``path`` under ``seed``: ``generator(seed, "resample", 3)``."""
    return np.random.default_rng(_sequence(seed, path))


def derive_seed(seed: int, *path: int | str) -> int:
    """Return a new seed for ``path`` under ``seed``: below 2³², as scikit-learn requires."""
    return int(_sequence(seed, path).generate_state(1)[0])


def seed_from_random_state(random_state: object) -> int:
    """Return one integer seed for a scikit-learn ``random_state``; a fresh one for None."""
    if random_state is None:
        return int(np.random.default_rng().integers(2**32))
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(4), "little")
    return require_count("The seed", random_state, 0)
