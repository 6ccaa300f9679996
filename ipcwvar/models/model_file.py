"""A saved model: a zip of one JSON file and plain arrays (see docs/reference.md)."""

import io
import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ipcwvar.errors import InputError, require_between, require_count
from ipcwvar.findings import Remedy
from ipcwvar.inputs.encoding import Encoder, Number
from ipcwvar.inputs.profile import CohortProfile, CovariateProfile
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.hazard.arrays import fits_from_arrays, fits_to_arrays
from ipcwvar.models.model import Model
from ipcwvar.survival.censoring_pattern import FollowUpLimit
from ipcwvar.survival.outcome import MOST_HORIZONS
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.version import __version__

FORMAT, FORMAT_VERSION = "ipcwvar-model", 1
ENDING = "ipcwvar"
MAX_MODEL_MEGABYTES = 200  # packed or unpacked
_DESCRIPTION, _MOST_MEMBERS, _LARGEST_DESCRIPTION = "model.json", 200, 20 * 2**20


class _TooLarge(InputError):
    pass


def require_savable(model: Model) -> None:
    if not model.abilities.curves:
        raise InputError(
            f"{model.label} cannot be saved, since its intervals need the training patients. The"
            " blend and the smooth hazard can.",
            Remedy.setting("Use the blend", model="blend"),
        )


def write_model(fitted: FittedModel) -> bytes:
    require_savable(fitted.model)
    fits: list[Any] = fitted.cross_fit.fits()
    description = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "model": fitted.model.name,
        "options": fitted.model.option_values,
        "horizons": fitted.horizons,
        "seed": fitted.seed,
        "encoder": fitted.encoder.to_plain(),
        "reading": dict(fitted.reading),
        "cohort": asdict(fitted.profile),
    }
    try:
        members = {
            _DESCRIPTION: json.dumps(description, indent=1, default=np.generic.item).encode()
        }
    except TypeError:
        raise InputError("To save a model, name the columns of X with text or numbers.") from None
    for name, values in fits_to_arrays(fits).items():
        np.save(stream := io.BytesIO(), values, allow_pickle=False)
        members[f"{name}.npy"] = stream.getvalue()
    _require_size(sum(map(len, members.values())), "Fit it with fewer trees or horizons.")
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():  # with no date, so that one model is one file
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def _require_size(size: int, advice: str = "No saved model is, so choose another file.") -> None:
    if size > MAX_MODEL_MEGABYTES * 2**20:
        raise _TooLarge(f"The model is larger than the limit of {MAX_MODEL_MEGABYTES} MB. {advice}")


def read_model_file(path: Path) -> FittedModel:
    try:
        with path.open("rb") as stream:
            return read_model(stream.read(MAX_MODEL_MEGABYTES * 2**20 + 1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def read_model(content: bytes) -> FittedModel:
    _require_size(len(content))
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        _require_size(sum(own.file_size for own in archive.infolist()))
        if (
            len(archive.infolist()) > _MOST_MEMBERS
            or archive.getinfo(_DESCRIPTION).file_size > _LARGEST_DESCRIPTION
        ):
            raise ValueError
        description = json.loads(archive.read(_DESCRIPTION))
        if description["format"] != FORMAT or description["format_version"] < 1:
            raise ValueError
        if description["format_version"] == FORMAT_VERSION:
            return _restored(description, archive)
    except _TooLarge:
        raise
    except Exception:  # damage surfaces as many kinds of error in zipfile, json and NumPy
        raise InputError(
            "This file is not a saved model, or it is damaged. Choose one that ipcwvar saved, or"
            " save the model again."
        ) from None
    raise InputError("This model was saved by a newer ipcwvar. Upgrade to open it.")


def _restored(description: dict[str, Any], archive: zipfile.ZipFile) -> FittedModel:
    model, encoder = (
        build_model(description["model"], description["options"]),
        _encoder(description["encoder"]),
    )
    require_savable(model)
    horizons = tuple(map(float, description["horizons"]))
    if not (0 < len(horizons) <= MOST_HORIZONS and (np.diff([0, *horizons, 1e100]) > 0).all()):
        raise ValueError
    arrays = {
        name.removesuffix(".npy"): np.lib.format.read_array(
            io.BytesIO(archive.read(name)), allow_pickle=False
        )
        for name in archive.namelist()
        if name != _DESCRIPTION
    }
    fitted = FittedModel.restored(
        _profile(description["cohort"], encoder, len(horizons)),
        fits_from_arrays(
            arrays, horizons, len(encoder.features), has_trees="trees" in model.option_values
        ),
        recipe=model,
        encoder=encoder,
        horizons=horizons,
        seed=description["seed"],
        reading={str(name): _option_value(value) for name, value in description["reading"].items()},
    )
    if not all(np.isfinite(own).all() for own in fitted.usual_features):
        raise ValueError
    return fitted


def _option_value(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(str, value))
    return value if value is None or isinstance(value, bool) else str(value)


def _finite(value: Any) -> float:
    return require_between("A number", value, -1e100, 1e100)


def _encoder(plain: dict[str, Any]) -> Encoder:
    encoder = Encoder.from_plain(plain)
    for own in encoder.covariates:
        if isinstance(own, Number):
            is_whole = _finite(own.low) <= _finite(own.fill) <= _finite(own.high)
        else:
            is_whole = bool(own.levels) and all(
                isinstance(text, str) for text in own.levels.values()
            )
        if not (is_whole and isinstance(own.name, str | int | float)):
            raise ValueError
    if not 0 < len(set(encoder.names)) == len(encoder.names) or set(encoder.often_missing) - set(
        encoder.names
    ):
        raise ValueError
    return encoder


def _profile(plain: dict[str, Any], encoder: Encoder, n_horizons: int) -> CohortProfile:
    def covariate(own: dict[str, Any]) -> CovariateProfile:
        shares = [require_between("A share", share, 0, 1) for share in own["shares"]]
        if not (len(shares) == len(own["values"]) <= 100 and sum(shares) > 0):
            raise ValueError
        mean, sd = (None if own[name] is None else _finite(own[name]) for name in ("mean", "sd"))
        return CovariateProfile(
            require_between("A share", own["missing"], 0, 1), list(own["values"]), shares, mean, sd
        )

    def limit(feature: int, sign: int, bound: float) -> FollowUpLimit:
        feature = require_count("A feature", feature, 0, len(encoder.features) - 1)
        return FollowUpLimit(feature, require_count("A sign", sign, -1, 1), _finite(bound))

    profile = CohortProfile(
        **{
            name: require_count(name, plain[name], 0)
            for name in ("patients", "events", "competing")
        },
        unit=plain["unit"] if plain["unit"] in DAYS_IN else "",
        survival=[require_between("A share", own, 0, 1) for own in plain["survival"]],
        limits=[[limit(*own) for own in limits] for limits in plain["limits"]],
        covariates=list(map(covariate, plain["covariates"])),
    )
    if not len(profile.survival) == len(profile.limits) == n_horizons:
        raise ValueError
    return profile
