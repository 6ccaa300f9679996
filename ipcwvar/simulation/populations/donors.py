"""Filling gaps with the values of similar patients, by predictive mean matching."""

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.training import Training

N_DONORS = 10
_MOST_CANDIDATES = 5000


class Donors:
    """For each gap in a training set, the patients who have that value and are otherwise alike.

    It assumes no distribution, so it does not flatter a model that fills gaps from one.
    """

    def __init__(self, training: Training, rng: np.random.Generator) -> None:
        self._features = training.features
        # For each covariate: who lacks it, its features, and each of those patients' donors.
        self._gaps: list[tuple[IntArray, IntArray, IntArray]] = []
        is_missing = np.isnan(training.matrix(Coding.VALUES))
        if not is_missing.any():
            return
        sds = self._features.std(axis=0)
        z = (self._features - self._features.mean(axis=0)) / np.where(sds > 0, sds, 1)
        precision = np.linalg.inv(z.T @ z + z.shape[1] * np.eye(z.shape[1]))  # with a ridge

        covariate_of_feature = np.array([feature.covariate for feature in training.columns])
        names = dict.fromkeys(covariate_of_feature)
        for name, lacks_it in zip(names, is_missing.T, strict=True):
            if lacks_it.all() or not lacks_it.any():
                continue
            columns = np.flatnonzero(covariate_of_feature == name)
            # What the other covariates predict of this one.
            residuals = (
                z @ precision[:, columns] @ np.linalg.inv(precision[np.ix_(columns, columns)])
            )
            predicted = z[:, columns] - residuals
            if training.columns[columns[-1]].is_indicator:  # the gap itself stays on record
                columns = columns[:-1]
                predicted = predicted[:, :-1]

            candidates = rng.permutation(np.flatnonzero(~lacks_it))[:_MOST_CANDIDATES]
            from sklearn.neighbors import NearestNeighbors  # every `predict` would wait for it

            search = NearestNeighbors(n_neighbors=min(N_DONORS, len(candidates)))
            search.fit(predicted[candidates])
            nearest = search.kneighbors(predicted[lacks_it], return_distance=False)
            donors = rng.permuted(candidates[nearest], axis=1)
            self._gaps.append((np.flatnonzero(lacks_it), columns, donors))

    def __bool__(self) -> bool:
        return bool(self._gaps)

    def completed(self, turn: int) -> FloatArray:
        """Return the features, with each gap filled by the donor whose turn it is."""
        features = self._features.copy()
        for patients, columns, donors in self._gaps:
            donor = donors[:, turn % donors.shape[1]]
            features[np.ix_(patients, columns)] = self._features[np.ix_(donor, columns)]
        return features
