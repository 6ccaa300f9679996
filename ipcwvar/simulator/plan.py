"""From the settings of `simulate`, or the flags of the command, to the scenarios to run."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ipcwvar.errors import InputError, require_count
from ipcwvar.findings import Finding
from ipcwvar.models.catalogue import MODELS, all_methods
from ipcwvar.simulation import series
from ipcwvar.simulation.own_code import located
from ipcwvar.simulation.own_variance import OwnVariance
from ipcwvar.simulation.populations.like_table import TablePopulation
from ipcwvar.simulation.populations.own import Population
from ipcwvar.simulation.scenario import LARGEST_PANEL, MOST_REPLICATES, OWN_PANEL, Scenario
from ipcwvar.simulation.sharpening import DEFAULT_BUDGET, Goal
from ipcwvar.simulator.model_choice import ModelChoice
from ipcwvar.typed_numbers import doubt_about_thousands

_OF_THE_THESIS_ONLY = ("censoring", "events", "shape")

Spelling = Callable[[str], str]
"""From a setting's name to the way in which the user wrote it, such as "--budget"."""


@dataclass(frozen=True)
class Plan:
    """What one call asks for. A single setting is a sweep of n with one value."""

    series: series.Series
    is_sweep: bool
    replicates: int
    goal: Goal | None
    findings: tuple[Finding, ...]  # on settings that may not do what was meant
    spell: Spelling

    @property
    def places(self) -> list[str]:
        """For each scenario, the words that say where in the sweep it is."""
        setting = self.series.setting
        return [f" at {setting} = {label}" if self.is_sweep else "" for label in self.series.labels]


def plan_simulation(
    choice: ModelChoice,
    *,
    n: int | None,
    replicates: int,
    margin: float | None,
    budget: int | None,
    methods: Any,
    population: Any,
    panel: int | None,
    censoring_model: str | None,
    sweep: Any,
    patients: Any = None,
    spell: Spelling = str,
    **settings: Any,
) -> Plan:
    """Return the plan, or raise `InputError`. The further ``settings`` are fields of `Scenario`."""
    require_count("The number of replicates", replicates, 2, MOST_REPLICATES)
    goal = _goal(margin, budget, replicates, spell)
    if not isinstance(population, str | Population):
        raise InputError(
            'The population must be a name such as "thesis", a Population, or what population_like'
            f" returns, not {type(population).__name__}."
        )
    if patients is not None and panel:
        raise InputError("Both patients and a panel say who is predicted. Leave one out.")
    if panel is None:
        panel = OWN_PANEL if isinstance(population, Population) and patients is None else 0
    if n is None:
        n = len(population.table) if isinstance(population, TablePopulation) else Scenario.n
    names, own_methods = _read_methods(methods)
    censoring_model = censoring_model or choice.censoring_model
    scenario = Scenario(
        n=n,
        model=choice.model,
        methods=names,
        own_methods=own_methods,
        population=population,
        panel=panel,
        censoring_model=censoring_model,
        **settings,
    )
    if patients is not None:
        scenario = _with_patients(scenario, patients)

    unused = list(choice.unused)
    if scenario.censoring_model != censoring_model:
        unused.append("censoring_model")
    sentences = [
        f"{spell(name)} has no effect with {spell('model')} {choice.model.name}." for name in unused
    ]
    if population != "thesis":
        sentences += [
            f"{spell(name)} has no effect here: only the thesis's population has that setting."
            for name in _OF_THE_THESIS_ONLY
            if settings[name] != getattr(Scenario, name)
        ]
    sentences += choice.doubts_about(scenario.build_population())
    sweep_text = _sweep_text(sweep) if sweep else f"n={n}"
    runs = series.sweep(scenario, sweep_text)
    sentences.append(doubt_about_thousands(sweep_text, list(runs.labels)))
    findings = tuple(Finding("setting", sentence) for sentence in sentences if sentence)
    return Plan(runs, bool(sweep), replicates, goal, findings, spell)


def _goal(
    margin: float | None, budget: int | None, replicates: int, spell: Spelling
) -> Goal | None:
    """Return when to stop adding replicates, or None if none are to be added."""
    if margin is not None:
        if budget is None:
            return Goal(margin, max(DEFAULT_BUDGET, replicates))
        require_count("The budget of replicates, with the usual ones,", budget, replicates)
        return Goal(margin, budget)
    if budget is not None:
        raise InputError(
            f"{spell('budget')} limits a run to a margin. Add {spell('margin')}, or leave it out."
        )
    return None


def _read_methods(methods: Any) -> tuple[tuple[str, ...], tuple[OwnVariance, ...]]:
    """Return the names of all the methods, and those of them that are a user's functions."""
    if isinstance(methods, str):
        methods = [name.strip() for name in methods.split(",")]
    elif not isinstance(methods, Iterable):
        methods = [] if methods is None else [methods]
    names: list[str] = []
    own_methods = []
    for method in methods:
        if isinstance(method, str):
            names.append(method)
        elif callable(method):
            own = OwnVariance.of(method, {*names, *all_methods(), *MODELS, "forest"})
            own_methods.append(own)
            names.append(own.name)
        else:
            raise InputError(
                'A method is a name such as "ijk-awb-u", or a function of the counts, votes and'
                f" weights, not {type(method).__name__}."
            )
    return tuple(names), tuple(own_methods)


def _with_patients(scenario: Scenario, X: Any) -> Scenario:
    with located("Before the first replicate"):
        patients = scenario.build_population().given_patients(X)
    require_count("The number of patients to predict", len(patients), 1, LARGEST_PANEL)
    return replace(scenario, own_patients=patients)


def _sweep_text(sweep: Any) -> str:
    """Return a sweep as the command line spells it."""
    if isinstance(sweep, str):
        return sweep
    if isinstance(sweep, Mapping) and len(sweep) == 1:
        ((setting, values),) = sweep.items()
        if isinstance(values, Iterable) and not isinstance(values, str):
            return f"{setting}={' '.join(map(str, values))}"
    raise InputError('A sweep is one setting with its values, such as {"trees": [100, 200, 400]}.')
