"""An analysed table as a population, and the models that are compared on it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ipcwvar.analysis.run import Analysis
from ipcwvar.lazy import lazy
from ipcwvar.models.catalogue import MODELS, RIVALS_ON_A_TABLE, build_model
from ipcwvar.models.model import Model
from ipcwvar.simulation.populations.like_table import TablePopulation
from ipcwvar.simulation.scenario import DEFAULT_TREES, OWN_PANEL, Scenario
from ipcwvar.simulation.series import Series

REPLICATES = 100
Choice = tuple[str, str]
"""The name of a model, and that of one of its methods."""


@dataclass(frozen=True, eq=False)
class LikeMyTable:
    """Simulations on cohorts like those of an analysis."""

    analysis: Analysis

    @lazy
    def population(self) -> TablePopulation:
        """The population. Making it refuses a design that cannot be simulated."""
        analysis = self.analysis
        return TablePopulation(analysis.training, analysis.cohort.encoder, analysis.settings.seed)

    @property
    def choices(self) -> list[Choice]:
        """Every model that suits the table, with each of its methods."""
        has_competing = self.analysis.training.outcome.has_competing
        return [
            (name, method)
            for name, model_class in MODELS.items()
            if model_class.abilities.competing_events or not has_competing
            for method in model_class.methods
        ]

    @property
    def usual_choices(self) -> list[Choice]:
        """The analysis's own model and method, and the usual rivals."""
        own = (self.analysis.settings.model.name, self.analysis.method)
        return [choice for choice in self.choices if choice == own or choice in RIVALS_ON_A_TABLE]

    @property
    def usual_trees(self) -> int:
        """The size of the forest that is compared, unless another is asked for."""
        model = self.analysis.settings.model
        own_trees = model.option_values["trees"] if model.abilities.stages else None
        return own_trees or DEFAULT_TREES

    def series(
        self, choices: Sequence[Choice] = (), n: int | None = None, n_trees: int | None = None
    ) -> Series:
        """Return a scenario for each model among ``choices``, all on the same cohorts."""
        methods_by_model: dict[str, list[str]] = {}
        for name, method in choices or self.usual_choices:
            methods_by_model.setdefault(name, []).append(method)
        settings = self.analysis.settings
        scenarios = [
            Scenario(
                population=self.population,
                n=n or len(self.analysis.training),
                model=self._model(name, n_trees or self.usual_trees),
                methods=tuple(methods),
                panel=OWN_PANEL,
                level=settings.level,
                seed=settings.seed,
                censoring_model=settings.censoring_model,
                is_lean=True,
            )
            for name, methods in methods_by_model.items()
        ]
        return Series(tuple(scenarios), tuple(methods_by_model))

    def _model(self, name: str, n_trees: int) -> Model:
        """Return the model as the analysis has it, or any other with its defaults."""
        is_own = name == self.analysis.settings.model.name
        model = self.analysis.fitted.model if is_own else build_model(name, {})
        if model.abilities.stages:
            model = build_model(name, model.option_values | {"trees": n_trees})
        return model.as_in_analyses()
