"""The analysis of a table, as a simulation on cohorts like it."""

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.spotlight import usual_methods
from ipcwvar.simulation.populations.like_table import TablePopulation
from ipcwvar.simulation.scenario import OWN_PANEL, Scenario


def scenario_like(analysis: Analysis) -> Scenario:
    """Return the scenario that repeats the analysis on cohorts of the table's size."""
    settings = analysis.settings
    return Scenario(
        population=TablePopulation(analysis.training, analysis.cohort.encoder, settings.seed),
        n=len(analysis.training),
        model=analysis.fitted.model.as_in_analyses(),
        methods=tuple(usual_methods(analysis)),
        panel=OWN_PANEL,
        level=settings.level,
        seed=settings.seed,
        censoring_model=settings.censoring_model,
        is_lean=True,
    )
