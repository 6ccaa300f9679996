"""The files that let a study survive being killed: one for each finished batch."""

from contextlib import suppress
from pathlib import Path

from ipcwvar.errors import InputError
from ipcwvar.files import write_whole
from ipcwvar.simulation.study.plan import Batch
from ipcwvar.store import Arrays, pack_arrays, unpack_arrays

_WAY_OUT = "Choose another folder with --work-dir."


class Checkpoints:
    """A folder of finished batches, which is made if it is missing."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot keep the study's batches in {folder}: {error.strerror}. {_WAY_OUT}"
            ) from None

    def load(self, batch: Batch) -> Arrays | None:
        """Return a batch's results, or None if its file is missing or damaged."""
        for name in batch.names:
            with suppress(OSError, ValueError):
                return unpack_arrays((self.folder / f"{name}.npz").read_bytes())
        return None

    def save(self, batch: Batch, arrays: Arrays) -> None:
        """Write a batch's results. The file appears under its name only once it is whole."""
        write_whole(self.folder / f"{batch.name}.npz", pack_arrays(arrays), _WAY_OUT)
