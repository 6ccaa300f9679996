"""The smooth hazard and the blend, as saved models of format 1 hold them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import Category
from ipcwvar.models.hazard import storage
from ipcwvar.models.hazard.checked_arrays import CheckedArrays
from ipcwvar.models.hazard.model import Blend, PiecewiseHazard
from ipcwvar.models.hazard.predicting.cause import CauseHazard
from ipcwvar.models.hazard.predicting.covariance import Covariance
from ipcwvar.models.model import Fit, Model, NamedArrays
from ipcwvar.models.restored import RestoredModel
from ipcwvar.old_files.model_format_1.fit import Format1Fit


@dataclass(frozen=True)
class Format1Hazard(PiecewiseHazard):
    """A smooth hazard that release 1.1.0 saved."""

    coding = Coding.FEATURES
    older_file_format = 1

    def fits_from_arrays(
        self, arrays: NamedArrays, horizons: Sequence[float], n_columns: int
    ) -> list[Fit]:
        starts = storage.read_starts(arrays)
        scales = storage.read_scales(arrays, n_columns)
        causes = tuple(
            _read_cause(folder, len(scales), len(starts))
            for folder in storage.cause_folders(arrays)
        )
        fits: list[Fit] = []
        for horizon, tau in enumerate(horizons):
            trees = self._saved_trees(arrays, horizon, len(scales))
            score = 0.0
            if trees:
                score = CheckedArrays(arrays, f"trees{horizon}/").numbers("held_out_score", 1)[0]
            fits.append(Format1Fit(arrays, scales, starts, causes, tau, trees, score))
        return fits


@dataclass(frozen=True)
class Format1Blend(Format1Hazard, Blend):
    """A blend that release 1.1.0 saved."""


# What the names meant in that format, whose numbers stay as they were.
MODELS: dict[str, type[Model]] = {"blend": Format1Blend, "hazard": Format1Hazard}


def require_matching_parts(restored: RestoredModel, arrays: NamedArrays) -> None:
    """Check a file of format 1, which has no checksum, by what its parts say of each other."""
    if bool(restored.profile.competing) != ("cause1/coefficients" in arrays):
        raise ValueError("causes other than the cohort's")
    # A number's centre is near its mean, and so within its range.
    centres = dict(zip(arrays["scales/columns"].tolist(), arrays["scales/centre"], strict=True))
    encoder = restored.encoder
    for covariate, profile in zip(encoder.covariates, restored.profile.covariates, strict=True):
        if isinstance(covariate, Category):
            is_matching = set(profile.values) <= set(covariate.levels.values())
        else:
            centre = centres.get(encoder.features_of(covariate.name)[0], covariate.fill)
            slack = 1e-9 * max(abs(covariate.low), abs(covariate.high))
            is_matching = profile.mean is not None and all(
                covariate.low - slack <= number <= covariate.high + slack
                for number in (centre, profile.mean)
            )
        if not is_matching:
            raise ValueError("covariates in another order")


def _read_cause(folder: CheckedArrays, n_features: int, n_pieces: int) -> CauseHazard:
    terms = storage.read_terms(folder, n_features)
    n_constant, n_varying = terms.count(n_features)
    size = n_pieces + n_constant + n_varying
    not_in_this_format = np.empty(0)
    return CauseHazard(
        terms=terms,
        centre=folder.numbers("centre", n_constant),
        event_progress=folder.numbers("progress", n_pieces),
        coefficients=folder.numbers("coefficients", size),
        covariance=Covariance(folder.numbers("root", size, size), not_in_this_format),
        baseline_variances=not_in_this_format,
        level_variances=not_in_this_format,
    )
