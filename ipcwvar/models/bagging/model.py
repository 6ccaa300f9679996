"""Bagged trees on IPC-weighted resamples: the thesis's DTBC."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from numbers import Integral, Real
from typing import Any

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, look_up, require_count
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging import tuning
from ipcwvar.models.bagging.base_learners import AnyClassifier, BaseLearner, KernelTree
from ipcwvar.models.bagging.fit import BaggedFit
from ipcwvar.models.bagging.forest import Forest, TreeGrower
from ipcwvar.models.bagging.methods import TREE_METHODS
from ipcwvar.models.bagging.presets import FEATURE_RULES, PRESETS, TreeSettings
from ipcwvar.models.cost import Cost
from ipcwvar.models.model import Abilities, Model, Tuning
from ipcwvar.models.options import Option
from ipcwvar.trees.growing import TreeShape
from ipcwvar.trees.splitting import MAX_DRAWS
from ipcwvar.variance.bootstrap import RESAMPLES

MAX_TREES, MOST_ON_A_PAGE = 100_000, 12_000
THESIS_METHODS = ("ijk-awb-u", "bootstrap-fast", "jab-u", "ijk-awb")
_SECONDS_A_ROW_AND_LEVEL = 4e-9

TREES = Option(
    "trees",
    "Trees (B)",
    "More trees leave less Monte Carlo noise in the intervals.",
    limits=(10, MOST_ON_A_PAGE),
)
PRESET = Option(
    "preset",
    "Preset",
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
    _shape_option("min_samples_split", "Smallest node to split", _IN_DRAWS, (2, 1000), url="split"),
    _shape_option("min_samples_leaf", "Smallest leaf", _IN_DRAWS, (1, 1000), url="leaf"),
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
    """An option that is None follows the preset."""

    name = "trees"
    label = "Bagged trees"
    sources = "Breiman, 1996; Vock et al., 2016; Butt, 2024"
    explanation = "Decision trees on resamples drawn with the censoring weights."
    methods = TREE_METHODS
    options = (PRESET, TREES, *_SHAPE_OPTIONS)
    abilities = Abilities(
        weights=True, competing_events=True, influence=True, stages=True, tuning=True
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
        """With ``settings`` for the options that are not set."""
        unset = {name: value for name, value in vars(settings).items() if vars(self)[name] is None}
        return replace(self, **unset)

    def settings_for(self, training: Training) -> TreeSettings:
        filled = self.filled_from(PRESETS[self.preset].settings(training))
        return TreeSettings(**{own.name: getattr(filled, own.name) for own in fields(TreeSettings)})

    def n_trees(self, training: Training) -> int:
        return require_count("The number of trees", self.settings_for(training).trees, 2)

    def grower(self, training: Training) -> TreeGrower:
        require_count("The number of patients", len(training), 1, MAX_DRAWS)
        settings, features = self.settings_for(training), training.features[training.weights.known]
        learner: BaseLearner
        if self.base_learner is None:
            learner = KernelTree(features, _tree_shape(settings, features.shape[1]))
        else:
            learner = AnyClassifier(features, self.base_learner)
        return TreeGrower(training, learner, bool(settings.shared_feature_draws))

    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> BaggedFit:
        forest = Forest(self.grower(training), self.n_trees(training), seed, only_for)
        return BaggedFit(forest, self.settings_for(training))

    def tuned(self, training: Training, seed: int) -> Tuning:
        grid = tuning.settings_grid(training.features.shape[1])
        candidates = [BaggedTrees(self.preset, tuning.TREES).filled_from(own) for own in grid]
        brier = tuning.cross_validated_brier(candidates, training, seed)
        best = self.filled_from(grid[int(brier.argmin())])
        return Tuning(best, tuning.description(brier), (tuning.WARNING,))

    @property
    def description(self) -> str:
        label = PRESETS[self.preset].label
        return f"{label}, B = {self.trees:,}" if self.trees else label

    @property
    def default_method(self) -> str:
        return PRESETS[self.preset].method

    @property
    def holds_out(self) -> bool:
        return PRESETS[self.preset].holds_out

    def for_simulations(self) -> "BaggedTrees":
        return self.filled_from(PRESETS[self.preset].in_simulations)

    @property
    def simulated_methods(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.default_method, *THESIS_METHODS)))

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        n_trees, depth = self.trees or n // 2, min(self.for_simulations().max_depth or 10, 10)
        extra = sum(self.methods[name].extra_trees(n_trees) for name in methods)
        # The further forests grow only the nodes that the patients reach.
        work = (n_trees * depth + extra * (depth if panel else 2.5)) * (n + 100)
        return Cost(
            int(n_trees + extra),
            "trees",
            work * _SECONDS_A_ROW_AND_LEVEL,
            uses_all_cores=True,
            megabytes=6e-6 * n * n_trees,
            ask_first=any(self.methods[name].on_request for name in methods),
        )

    def cost_notice(self, training: Training, method: str, n_folds: int) -> Finding | None:
        if not self.methods[method].on_request:
            return None
        sentence = (
            f"The full bootstrap grows {RESAMPLES} further forests, so it takes about {RESAMPLES}"
            " times as long as the fit."
        )
        return Finding("cost", sentence, severity=Severity.QUESTION)

    def less_noise(self, training: Training) -> Remedy | None:
        more = min(2 * (n_trees := self.n_trees(training)), MOST_ON_A_PAGE)
        return Remedy.setting(f"Grow {more:,} trees", trees=more) if more > n_trees else None

    def megabytes(self, training: Training, *, for_everyone: bool) -> float:
        n_trees, size = self.n_trees(training), len(training)
        counts = 2e-6 * n_trees * size
        gram, votes = min(4e-6 * n_trees * min(n_trees, size), 600), min(2e-5 * n_trees * size, 300)
        return counts + gram + votes if for_everyone else counts


def _tree_shape(settings: TreeSettings, n_features: int) -> TreeShape:
    return TreeShape(
        require_count("The maximum depth", settings.max_depth, 1),
        require_count("The smallest node to split", settings.min_samples_split, 2),
        require_count("The smallest leaf", settings.min_samples_leaf, 1),
        min(max(_candidate_count(settings.max_features, n_features), 1), n_features),
    )


def _candidate_count(rule: object, n_features: int) -> int:
    if isinstance(rule, Integral):
        return require_count("max_features", rule, 1)
    if isinstance(rule, Real) and 0 < float(rule) <= 1:
        return int(float(rule) * n_features)
    if isinstance(rule, str) and rule in FEATURE_RULES:
        return int(FEATURE_RULES[rule](n_features))
    raise InputError(
        f"max_features cannot be {rule!r}. Give a count, a share up to 1.0, "
        f"or one of: {', '.join(FEATURE_RULES)}."
    )
