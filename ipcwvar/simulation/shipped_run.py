"""The default simulation, which comes with the package already sharpened.

`make default-run` writes its file. That has the format of the store's entries, with a scenario's
key before each array's name, so a stale one is never used.
"""

import functools

from ipcwvar.paths import ATLAS_FOLDER
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.store import Arrays, unpack_arrays

SHIPPED_RUN_FILE = ATLAS_FOLDER / "default-run.npz"


def shipped_replicates(scenario: Scenario) -> Replicates:
    """Return the replicates of ``scenario`` that come with the package: for most, none."""
    return Replicates(_shipped_arrays()).under_prefix(f"{scenario.key}:")


@functools.cache
def _shipped_arrays() -> Arrays:
    try:
        return unpack_arrays(SHIPPED_RUN_FILE.read_bytes())
    except (OSError, ValueError):  # the run is then computed like any other
        return {}
