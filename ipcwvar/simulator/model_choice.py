"""The model of a simulation: by its name, as an estimator, or with a user's learner."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.errors import InputError
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.catalogue import build_model, given_options
from ipcwvar.models.model import Model
from ipcwvar.simulation.populations.source import CohortSource
from ipcwvar.simulation.scenario import DEFAULT_OPTIONS, Scenario


@dataclass(frozen=True)
class ModelChoice:
    """A model, and what else was said in choosing it."""

    model: Model
    unused: tuple[str, ...]  # the settings that it has no use for
    estimator: SurvivalEstimator | None = None  # that it came from

    @property
    def censoring_model(self) -> str:
        """The model behind the censoring weights, unless another is asked for."""
        return self.estimator.censoring if self.estimator else Scenario.censoring_model

    def doubts_about(self, population: CohortSource) -> list[str]:
        """Return a sentence on each of the estimator's times that the population overrules."""
        if self.estimator is None:
            return []
        sentences = []
        if not np.array_equal(np.ravel(self.estimator.tau), [population.tau]):
            sentences.append(
                f"The truth is known at the population's horizon, {population.tau:g}, so that takes"
                f" the place of the estimator's tau={self.estimator.tau}."
            )
        if self.estimator.landmark not in (None, population.landmark):
            sentences.append(
                "The estimator's landmark has no effect. Give it to population_like instead."
            )
        return sentences


def choose_model(
    model: Any, flags: Mapping[str, object], option: Any, learner: Any = None
) -> ModelChoice:
    """Return the model with these options: ``flags`` where they apply, and all of ``option``."""
    estimator = model if isinstance(model, SurvivalEstimator) else None
    if estimator:
        chosen = estimator._model().as_in_analyses()
    elif isinstance(model, str):
        chosen = build_model(model, DEFAULT_OPTIONS)
    else:
        raise InputError(
            'The model must be a name such as "trees", or an estimator of ipcwvar such as'
            " SurvivalBlend(tau). To bag a scikit-learn classifier, give it as the learner."
        )
    if learner is not None:
        chosen = _with_learner(chosen, learner)
    given, unused = given_options(type(chosen), flags, option)
    return ModelChoice(replace(chosen, **given), unused, estimator)


def _with_learner(model: Model, learner: Any) -> Model:
    if not isinstance(model, BaggedTrees):
        raise InputError(
            f"A learner is bagged in place of trees, which {model.label} does not do. Leave out the"
            " model or the learner."
        )
    is_estimator = hasattr(learner, "__sklearn_tags__") and not isinstance(learner, type)
    if not (is_estimator and is_classifier(learner)):
        raise InputError(
            "The learner must be a scikit-learn classifier, such as LogisticRegression(), not"
            f" {learner!r:.60}."
        )
    # Shared draws would give every member the same seed, which only the thesis's trees call for.
    return replace(model, base_learner=learner, shared_feature_draws=False)
