"""The public functions of the simulator."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ipcwvar.api.arguments import warn
from ipcwvar.api.training_set import read_arguments
from ipcwvar.errors import InputError
from ipcwvar.findings import Severity
from ipcwvar.seeds import seed_from_random_state
from ipcwvar.simulation.own_variance import VarianceFunction
from ipcwvar.simulation.populations.like_table import TablePopulation
from ipcwvar.simulation.populations.own import Population
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.simulator.model_choice import choose_model
from ipcwvar.simulator.plan import plan_simulation
from ipcwvar.simulator.result import SimulationResult
from ipcwvar.simulator.running import run_plan
from ipcwvar.threads import thread_limit


def simulate(
    *,
    censoring: float = Scenario.censoring,
    events: float = Scenario.events,
    shape: float = Scenario.shape,
    n: int | None = None,
    trees: int | None = None,
    replicates: int = DEFAULT_REPLICATES,
    margin: float | None = None,
    budget: int | None = None,
    preset: str | None = None,
    methods: Sequence[str | VarianceFunction] | str | None = None,
    model: Any = "trees",
    learner: Any = None,
    splines: bool = False,
    groups: int | None = None,
    option: Mapping[str, Any] | Sequence[str] | None = None,
    population: str | Population = "thesis",
    patients: Any = None,
    panel: int | None = None,
    censoring_type: str = Scenario.censoring_type,
    censoring_model: str | None = None,
    sweep: Mapping[str, Sequence[float]] | str | None = None,
    level: float = Scenario.level,
    seed: int = Scenario.seed,
    split_variance: bool = False,
    n_jobs: int | None = None,
    progress: bool = True,
) -> SimulationResult:
    """Compare variance estimators on simulated studies, in which the truth is known.

    Each replicate draws a cohort, fits the model, and predicts the same patients. A good standard
    error equals the spread of those predictions. The settings are those of ``ipcwvar simulate``.

    Parameters
    ----------
    censoring : float, default 0.3
        The share of all patients who are censored before the horizon, in the thesis's population.
    events : float, default 0.21
        The share who are seen to have the event by then.
    shape : float, default 1.5
        Of the Weibull event times.
    n : int, default 499
        The patients in each cohort. For `population_like`, by default as many as its table has.
    trees : int, default 500
        B, the number of trees, or of copies of the learner.
    replicates : int, default 200
        The number of simulated studies.
    margin : float, optional
        Add replicates until the mean relative bias of each method that grows no further trees is
        known to within this many points.
    budget : int, default 20,000
        With a margin, the most replicates in all.
    preset : {"published", "recommended"}, default "published"
        The thesis's trees, or deeper ones.
    methods : list of names and functions, optional
        By default the model's usual ones. A function is called as ``f(counts, votes, weights)``,
        with the shapes (B, n), (B, patients) and (n,): how often each tree drew each patient of
        the cohort, each tree's predictions, and the censoring weights. These sum to 1, and are 0
        for those censored before the horizon. It returns a variance for each predicted patient,
        and is listed under its own name, with a Wald interval.
    model : str or estimator, default "trees"
        A name that ``--model`` takes, or any estimator of this package, with its own settings.
    learner : scikit-learn classifier, optional
        To bag in place of the trees. It gets the covariates as an array of numbers.
    splines : bool, default False
        For the models "logistic" and "cox".
    groups : int, optional
        A jackknife leaves out this many groups, not single patients.
    option : dict, optional
        Any other options of the model, such as ``{"max_depth": 6}``.
    population : str or Population, default "thesis"
        Also "setting-1" to "setting-5", or what `population_like` returns.
    patients : frame or array of shape (patients, covariates), optional
        Who is predicted. In the thesis's population the covariates are age, hypertension, BMI,
        diabetes and creatine kinase.
    panel : int, optional
        Predict this many patients, from low risk to high. 0 is one typical patient, which is the
        default for a built-in population. For any other it is 40.
    censoring_type : {"independent", "closing-date", "risk"}, default "independent"
    censoring_model : {"kaplan-meier", "cox"}, default "kaplan-meier"
        The model behind the censoring weights.
    sweep : dict or str, optional
        Run at several values of censoring, events, shape, n or trees: ``{"n": [250, 1000]}``.
    level : float, default 0.95
    seed : int, default 0
        The same one gives the same numbers.
    split_variance : bool, default False
        For bagging, add three measures of each built-in method. Its mean variance is the
        lasting_variance, which more trees would leave, plus the forest_noise, less its correction.
    n_jobs : int, optional
        Threads; all cores by default. Give 1 if your functions must not run side by side.
    progress : bool, default True
        Show on standard error how far a long run is.

    Returns
    -------
    result
        ``result.measures`` has the columns method, measure, estimate and mcse.
        ``result.replicates`` has every prediction and interval, and ``result.plot()`` draws them.

    Notes
    -----
    Runs of built-in settings are cached on disk. One with your code or data never touches that
    cache. After Ctrl-C, the finished replicates are in the `KeyboardInterrupt`'s ``result``.

    Examples
    --------
    >>> from ipcwvar import simulate
    >>> def spread_of_trees(counts, votes, weights):
    ...     return votes.var(axis=0)
    >>> result = simulate(n=200, trees=200, replicates=50, methods=["ijk-awb-u", spread_of_trees])
    >>> mrb = result.measures.query("measure == 'mrb'").set_index("method").estimate
    >>> print(mrb.abs().idxmin())
    ijk-awb-u
    """
    flags = {"preset": preset, "trees": trees, "splines": splines, "groups": groups}
    with thread_limit(n_jobs):
        plan = plan_simulation(
            choose_model(model, flags, option, learner),
            censoring=censoring,
            events=events,
            shape=shape,
            n=n,
            replicates=replicates,
            margin=margin,
            budget=budget,
            methods=methods,
            population=population,
            patients=patients,
            panel=panel,
            censoring_type=censoring_type,
            censoring_model=censoring_model,
            sweep=sweep,
            level=level,
            seed=seed,
            splits_variance=bool(split_variance),
        )
        warn(plan.findings)
        result, findings = run_plan(plan, shows_progress=progress)
    warn(finding for finding in findings if finding.severity > Severity.NOTE)
    return result


def population_like(
    X: Any,
    y: Any,
    tau: float,
    *,
    competing_events: Collection[float] = (),
    landmark: float | None = None,
    random_state: Any = 0,
) -> Population:
    """A population like your own cohort, but with a known truth, for `simulate`.

    Its patients are drawn from X with replacement. A boosted model, fitted to X and y, stands in
    for the truth and gives them new outcomes, which are censored as yours were. Low coverage here
    is a real warning. Good coverage is no proof, since the real truth may be rougher.

    Parameters
    ----------
    X : frame or array of shape (patients, covariates)
        Numbers, booleans or text. Values may be missing.
    y : frame or array of shape (patients, 2), or a scikit-survival record array
        The time, and the event: 1 if it happened, 0 if the patient was censored.
    tau : float
        The horizon, in the unit of the follow-up times.
    competing_events : collection of numbers, default ()
        Values of the event column, beside 0 and 1, that are competing events.
    landmark : float, optional
        Simulate those who are still event-free at this time.
    random_state : int, default 0
        The seed of the boosted model.

    Returns
    -------
    Population
        It cannot have delayed entry, sampling weights or clusters.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import population_like, simulate
    >>> data = load_gbsg2()
    >>> like = population_like(data[["age", "pnodes", "tgrade"]], data[["time", "cens"]], 1095)
    >>> result = simulate(population=like, trees=50, methods=["ijk-awb-u"], replicates=10)
    >>> result.replicates.patient.nunique()
    40
    """
    training_set, horizons, _, findings = read_arguments(
        X, y, tau, competing_events=competing_events, landmark=landmark
    )
    if len(horizons) > 1:
        raise InputError("A population has one horizon. Make one for each value of tau.")
    warn(findings)
    training = training_set.training(horizons[0])
    return TablePopulation(training, training_set.encoder, seed_from_random_state(random_state))
