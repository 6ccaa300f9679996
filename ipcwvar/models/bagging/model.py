"""Bagged trees on IPC-weighted resamples: the model that Butt (2024) calls DTBC."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import look_up, require_count
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging import tuning
from ipcwvar.models.bagging.base_learners import AnyClassifier, BaseLearner, KernelTree
from ipcwvar.models.bagging.fit import BaggedFit
from ipcwvar.models.bagging.forest import Forest, TreeGrower
from ipcwvar.models.bagging.methods import TREE_METHODS
from ipcwvar.models.bagging.presets import FEATURE_RULES, PRESETS, TreeSettings
from ipcwvar.models.bagging.tree_shape import tree_shape
from ipcwvar.models.cost import Cost
from ipcwvar.models.model import Abilities, Model, Tuning
from ipcwvar.models.options import Option
from ipcwvar.trees.splitting import MAX_DRAWS
from ipcwvar.variance.bootstrap import RESAMPLES

MAX_TREES = 100_000
MOST_TREES_ON_A_PAGE = 12_000
THESIS_METHODS = ("ijk-awb-u", "bootstrap-fast", "jab-u", "ijk-awb")

# A rough model of running time: a tree costs its levels times its rows.
_SECONDS_PER_ROW_AND_LEVEL = 4e-9
_OVERHEAD_IN_ROWS = 100
_MOST_LEVELS_COUNTED = 10
_LEVELS_FOR_ONE_PATIENT = 2.5  # what a tree costs that grows only the nodes one patient reaches

# A rough model of memory, in megabytes for each cell of a matrix with a row for each tree.
_MEGABYTES_PER_SIMULATED_COUNT = 6e-6
_MEGABYTES_PER_COUNT = 2e-6
_MEGABYTES_PER_GRAM_CELL = 4e-6
_MEGABYTES_PER_VOTE = 2e-5
_MOST_GRAM_MEGABYTES = 600
_MOST_VOTE_MEGABYTES = 300

TREES = Option(
    "trees",
    "Trees (B)",
    "More trees leave less Monte Carlo noise in the intervals.",
    limits=(10, MOST_TREES_ON_A_PAGE),
)
PRESET = Option(
    "preset",
    "Kind of trees",
    "\n\n".join(f"**{preset.label}:** {preset.explanation}" for preset in PRESETS.values()),
    choices={name: preset.label for name, preset in PRESETS.items()},
)
_shape_option = partial(Option, unset="The preset's", for_experiments=True)
_IN_DRAWS = "In draws, not distinct patients."
_SHAPE_OPTIONS = (
    _shape_option(
        "max_depth",
        "Maximum depth",
        "Deeper trees have less bias and more variance.",
        limits=(1, 20),
        url="depth",
    ),
    _shape_option(
        "min_samples_split", "Smallest node to split", _IN_DRAWS, limits=(2, 1000), url="split"
    ),
    _shape_option("min_samples_leaf", "Smallest leaf", _IN_DRAWS, limits=(1, 1000), url="leaf"),
    _shape_option(
        "max_features",
        "Features tried at a split",
        "Of the number of covariates: its square root, its logarithm, or all.",
        choices={rule: rule for rule in FEATURE_RULES},
        url="features",
    ),
    _shape_option(
        "shared_feature_draws",
        "Feature draws",
        "Shared: all trees try the same features at the same node, as in the thesis's code.",
        choices={True: "Shared", False: "Separate"},
        url="draws",
    ),
)


@dataclass(frozen=True)
class BaggedTrees(Model):
    """The model that averages decision trees. An option that is None follows the preset."""

    name = "trees"
    label = "Bagged trees"
    sources = "Breiman, 1996; Vock et al., 2016; Butt, 2024"
    explanation = "Decision trees on resamples drawn with the censoring weights."
    methods = TREE_METHODS
    options = (PRESET, TREES, *_SHAPE_OPTIONS)
    abilities = Abilities(
        weights=True, competing_events=True, influence=True, stages=True, votes=True, tuning=True
    )
    if_no_interval = "use ijk-stable or more trees"

    preset: str = "recommended"
    trees: int | None = None
    max_depth: int | None = None
    min_samples_split: int | None = None
    min_samples_leaf: int | None = None
    max_features: str | int | float | None = None
    shared_feature_draws: bool | None = None
    base_learner: Any = None  # a classifier to use in place of the tree kernel

    def __post_init__(self) -> None:
        look_up("preset", self.preset, PRESETS)
        if self.trees is not None:
            require_count("The number of trees", self.trees, 2, MAX_TREES)

    def filled_from(self, settings: TreeSettings) -> "BaggedTrees":
        """Return a copy of the model in which the options that are None come from ``settings``."""
        defaults = vars(settings)
        unset = {name: value for name, value in defaults.items() if getattr(self, name) is None}
        return replace(self, **unset)

    def settings_for(self, training: Training) -> TreeSettings:
        """Return the options that are set and, for the rest, the preset's for this training set."""
        filled = self.filled_from(PRESETS[self.preset].settings(training))
        names = [setting.name for setting in fields(TreeSettings)]
        return TreeSettings(**{name: getattr(filled, name) for name in names})

    def n_trees(self, training: Training) -> int:
        """Return the number of trees, B, that a fit to this training set grows."""
        return require_count("The number of trees", self.settings_for(training).trees, 2)

    def grower(self, training: Training) -> TreeGrower:
        """Return a grower of this model's trees on ``training``."""
        return self._grower_with(self.settings_for(training), training)

    def _grower_with(self, settings: TreeSettings, training: Training) -> TreeGrower:
        require_count("The number of patients", len(training), 1, MAX_DRAWS)
        features = training.features[training.weights.known]
        learner: BaseLearner
        if self.base_learner is None:
            learner = KernelTree(features, tree_shape(settings, features.shape[1]))
        else:
            learner = AnyClassifier(features, self.base_learner)
        return TreeGrower(training, learner, bool(settings.shared_feature_draws))

    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> BaggedFit:
        """Return the grown forest. With ``only_for``, it may predict for those patients alone."""
        settings = self.settings_for(training)
        grower = self._grower_with(settings, training)
        n_trees = require_count("The number of trees", settings.trees, 2)
        return BaggedFit(Forest(grower, n_trees, seed, only_for), settings)

    def tuned(self, training: Training, seed: int) -> Tuning:
        """Return the model with its unset options chosen by the cross-validated Brier score."""
        grid = tuning.settings_grid(training.features.shape[1])
        small_forest = BaggedTrees(self.preset, tuning.TREES)
        candidates = [small_forest.filled_from(settings) for settings in grid]
        brier = tuning.cross_validated_brier(candidates, training, seed)
        best_model = self.filled_from(grid[int(brier.argmin())])
        return Tuning(best_model, tuning.description(brier), (tuning.WARNING,))

    @property
    def title(self) -> str:
        """The preset's label, or the learner's name."""
        if self.base_learner is None:
            return PRESETS[self.preset].label
        return f"Bagged {type(self.base_learner).__name__}"

    @property
    def description(self) -> str:
        """The title, with the number of trees if that is set."""
        return f"{self.title}, B = {self.trees:,}" if self.trees else self.title

    @property
    def in_a_sentence(self) -> str:
        return f"a forest of {self.trees:,} decision trees" if self.trees else "a forest"

    @property
    def default_method(self) -> str:
        """The name of the preset's variance estimator."""
        return PRESETS[self.preset].method

    @property
    def holds_out(self) -> bool:
        """Whether the preset predicts training patients without their own outcome."""
        return PRESETS[self.preset].holds_out

    def for_simulations(self) -> "BaggedTrees":
        """Return the model with the settings that its preset takes in simulations."""
        return self.filled_from(PRESETS[self.preset].in_simulations)

    def as_in_analyses(self) -> "BaggedTrees":
        return self.filled_from(PRESETS[self.preset].in_analyses)

    @property
    def own_classifier(self) -> Any:
        return self.base_learner

    @property
    def simulated_methods(self) -> tuple[str, ...]:
        """The preset's variance estimator, then those that the thesis compares."""
        return tuple(dict.fromkeys((self.default_method, *THESIS_METHODS)))

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        """Return the rough cost of one simulated cohort of ``n`` patients, counted in trees."""
        n_trees = self.trees or n // 2
        max_depth = self.for_simulations().max_depth or _MOST_LEVELS_COUNTED
        levels = min(max_depth, _MOST_LEVELS_COUNTED)
        n_extra_trees = sum(self.methods[name].extra_trees(n_trees) for name in methods)
        # The further forests grow only the nodes that the patients reach.
        extra_levels = levels if panel else _LEVELS_FOR_ONE_PATIENT
        total_levels = n_trees * levels + n_extra_trees * extra_levels
        return Cost(
            count=int(n_trees + n_extra_trees),
            unit="trees",
            core_seconds=total_levels * (n + _OVERHEAD_IN_ROWS) * _SECONDS_PER_ROW_AND_LEVEL,
            uses_all_cores=True,
            megabytes=_MEGABYTES_PER_SIMULATED_COUNT * n * n_trees,
            ask_first=any(self.methods[name].on_request for name in methods),
        )

    @property
    def in_a_paper(self) -> str:
        return "bagged classification trees for the status at the horizon"

    def cost_notice(self, training: Training, method: str, n_folds: int) -> Finding | None:
        """Return the question to ask before the full bootstrap, or None for a quicker method."""
        if not self.methods[method].on_request:
            return None
        sentence = (
            f"The full bootstrap grows {RESAMPLES} further forests, so it takes about {RESAMPLES}"
            " times as long as the fit."
        )
        return Finding("cost", sentence, severity=Severity.QUESTION)

    def less_noise(self, training: Training) -> Remedy | None:
        """Return the remedy of doubling the trees up to the pages' limit, or None at it."""
        n_trees = self.n_trees(training)
        more_trees = min(2 * n_trees, MOST_TREES_ON_A_PAGE)
        if more_trees <= n_trees:
            return None
        return Remedy.setting(f"Grow {more_trees:,} trees", trees=more_trees)

    def megabytes(self, training: Training, *, for_everyone: bool) -> float:
        """Return the memory that intervals take, for all the training patients or for a few."""
        n_trees = self.n_trees(training)
        n_rows = len(training)
        for_counts = _MEGABYTES_PER_COUNT * n_trees * n_rows
        if not for_everyone:
            return for_counts
        for_gram_matrix = _MEGABYTES_PER_GRAM_CELL * n_trees * min(n_trees, n_rows)
        for_votes = _MEGABYTES_PER_VOTE * n_trees * n_rows
        return (
            for_counts
            + min(for_gram_matrix, _MOST_GRAM_MEGABYTES)
            + min(for_votes, _MOST_VOTE_MEGABYTES)
        )
