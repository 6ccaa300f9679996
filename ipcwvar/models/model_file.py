"""A saved model: a zip of one JSON file and plain arrays (see docs/reference.md)."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.model import Fit, Model, NamedArrays
from ipcwvar.models.model_json import read_encoder, read_horizons, read_profile, read_table_options
from ipcwvar.models.rare_levels import without_rare_spellings
from ipcwvar.models.restored import RestoredModel
from ipcwvar.version import __version__

FORMAT = "ipcwvar-model"
FORMAT_VERSION = 3  # format 2 is format 3 without spikes
ENDING = "ipcwvar"
MAX_MODEL_MEGABYTES = 200  # packed or unpacked

_MEGABYTE = 2**20
_DESCRIPTION = "model.json"
_CHECKSUM = "checksum"
# Both are far beyond any file that `write_model` makes.
_MOST_MEMBERS = 400
_LARGEST_DESCRIPTION = 20 * _MEGABYTE


class _TooLarge(InputError):
    """The one error in reading a file that is not reported as damage."""


def require_savable(model: Model) -> None:
    """Refuse a model that cannot be saved to a file."""
    if not model.abilities.saving:
        raise InputError(
            f"{model.label} cannot be saved, since its intervals need the training patients. The"
            " blend and the smooth hazard can.",
            Remedy.setting("Use the blend", model="blend"),
        )


def write_model(fitted: FittedModel) -> bytes:
    """Return the content of the model's file. The same model always gives the same bytes."""
    require_savable(fitted.model)
    members = {_DESCRIPTION: _description_of(fitted)} | _members_of(fitted.fits_to_everyone())
    if _format_version_of(fitted) > 1:
        members[_CHECKSUM] = checksum_of(members)
    _require_size(sum(map(len, members.values())), "Fit it with fewer trees or horizons.")
    return _zipped(members)


def checksum_of(members: Mapping[str, bytes]) -> bytes:
    """Return a SHA-256 of the members' names and contents, which ties them together.

    It shows damage and careless edits. It is no signature: anyone can compute it.
    """
    digest = hashlib.sha256()
    for name in sorted(set(members) - {_CHECKSUM}):
        digest.update(name.encode() + hashlib.sha256(members[name]).digest())
    return digest.hexdigest().encode()


def write_fits(fits: list[Fit]) -> bytes:
    """Return one fit for each horizon, as a zip of the arrays that a saved model has for them."""
    return _zipped(_members_of(fits))


def read_fits(
    content: bytes, model: Model, horizons: Sequence[float], encoder: Encoder
) -> list[Fit]:
    """Return the fits that `write_fits` wrote for this model."""
    arrays = _read_arrays(zipfile.ZipFile(io.BytesIO(content)))
    return model.fits_from_arrays(arrays, horizons, encoder.n_columns(model.coding))


def _members_of(fits: list[Fit]) -> dict[str, bytes]:
    members = {}
    for name, array in fits[0].to_arrays(fits).items():
        stream = io.BytesIO()
        np.save(stream, array, allow_pickle=False)
        members[f"{name}.npy"] = stream.getvalue()
    return members


def _zipped(members: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            undated = zipfile.ZipInfo(name)  # so that one model is one file
            archive.writestr(undated, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def _format_version_of(fitted: FittedModel) -> int:
    return fitted.model.older_file_format or FORMAT_VERSION


def _description_of(fitted: FittedModel) -> bytes:
    encoder, profile = without_rare_spellings(fitted)
    description = {
        "format": FORMAT,
        "format_version": _format_version_of(fitted),
        "written_by": __version__,
        "model": fitted.model.name,
        "options": fitted.model.option_values,
        "horizons": fitted.horizons,
        "seed": fitted.seed,
        "encoder": encoder.to_plain(),
        "reading": dict(fitted.reading),
        "cohort": asdict(profile),
    }
    try:
        # The keys must keep their order: a category's first level is the one that fills a gap.
        return json.dumps(description, indent=1, default=np.generic.item).encode()
    except TypeError:
        raise InputError("To save a model, name the columns of X with text or numbers.") from None


def _require_size(size: int, advice: str = "No saved model is, so choose another file.") -> None:
    if size > MAX_MODEL_MEGABYTES * _MEGABYTE:
        raise _TooLarge(f"The model is larger than the limit of {MAX_MODEL_MEGABYTES} MB. {advice}")


def read_model_file(path: Path) -> RestoredModel:
    """Return the model that is saved at ``path``."""
    try:
        with path.open("rb") as stream:
            # One byte beyond the limit is enough to refuse a larger file.
            return read_model(stream.read(MAX_MODEL_MEGABYTES * _MEGABYTE + 1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def read_model(content: bytes) -> RestoredModel:
    """Return the model in a file's content. Refuse one that is damaged, too large or too new."""
    _require_size(len(content))
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        description = _read_description(archive)
        if description["format_version"] in range(1, FORMAT_VERSION + 1):
            return _restore(description, archive)
    except _TooLarge:
        raise
    except Exception:  # damage surfaces as many kinds of error in zipfile, json and NumPy
        raise InputError(
            "This file is not a saved model, or it is damaged. Choose one that ipcwvar saved, or"
            " save the model again."
        ) from None
    raise InputError("This model was saved by a newer ipcwvar. Upgrade to open it.")


def _read_description(archive: zipfile.ZipFile) -> dict[str, Any]:
    """Return the JSON member, after checking the archive's sizes and before unpacking any."""
    members = archive.infolist()
    _require_size(sum(member.file_size for member in members))
    if len(members) > _MOST_MEMBERS:
        raise ValueError("too many members")
    if archive.getinfo(_DESCRIPTION).file_size > _LARGEST_DESCRIPTION:
        raise ValueError("too large a description")
    description: dict[str, Any] = json.loads(archive.read(_DESCRIPTION))
    if description["format"] != FORMAT or description["format_version"] < 1:
        raise ValueError("another format")
    return description


def _read_arrays(archive: zipfile.ZipFile) -> NamedArrays:
    arrays = {}
    for name in archive.namelist():
        if name not in (_DESCRIPTION, _CHECKSUM):
            stream = io.BytesIO(archive.read(name))
            arrays[name.removesuffix(".npy")] = np.lib.format.read_array(stream, allow_pickle=False)
    return arrays


def _restore(description: dict[str, Any], archive: zipfile.ZipFile) -> RestoredModel:
    model = build_model(description["model"], description["options"])
    require_savable(model)
    if description["format_version"] == 1:
        from ipcwvar.old_files.model_format_1.model import MODELS, require_matching_parts

        arrays = _read_arrays(archive)
        restored = _restore_as(MODELS[model.name](**model.option_values), description, arrays)
        require_matching_parts(restored, arrays)
        return restored
    members = {name: archive.read(name) for name in archive.namelist()}
    if members[_CHECKSUM] != checksum_of(members):
        raise ValueError("parts that do not belong together")
    return _restore_as(model, description, _read_arrays(archive))


def _restore_as(model: Model, description: dict[str, Any], arrays: NamedArrays) -> RestoredModel:
    encoder = read_encoder(description["encoder"])
    horizons = read_horizons(description["horizons"])
    restored = RestoredModel(
        recipe=model,
        encoder=encoder,
        profile=read_profile(description["cohort"], encoder, len(horizons)),
        fits=model.fits_from_arrays(arrays, horizons, encoder.n_columns(model.coding)),
        horizons=horizons,
        seed=description["seed"],
        reading=read_table_options(description["reading"]),
    )
    if not restored.fits[0].landmark == restored.landmark < horizons[0]:
        raise ValueError("a landmark other than the fits'")
    if not all(np.isfinite(features).all() for features in restored.usual_features):
        raise ValueError("a profile that the encoder cannot encode")
    return restored
