"""Every constant of the smooth hazard and the blend that was chosen by simulation.

`python -m benchmarks.blend_constants` settles those of the interval. With --priors it shows what
halving or doubling each of the others does. A change to any of them moves results, and so raises
the `revision` in model.py.
"""

# ---- The interval ----

# The posterior SD is right if the truth is as smooth as the prior expects. Real truths are rougher.
WIDENING = 1.3
# Two things show how far off the model may be: the trees' correction, and the spread over a gap's
# likely values, which a Gaussian copula knows only roughly. This share of each counts as error.
MISFIT_SHARE = 0.3
# This share of the trees' correction moves the estimate. Most of the correction is noise.
CORRECTION_IN_ESTIMATE = 0.15

# ---- Sampling weights and clusters ----

# The clusters' scores can agree by chance, or because a covariate marks the clusters. So in no
# direction do they lower the variance below this share, nor below 1 − clusters / CLUSTERS_TO_TRUST.
LEAST_VARIANCE_RATIO = 0.5
CLUSTERS_TO_TRUST = 60

# ---- The band ----

# Early on, a band is so narrow that the constant hazard within a piece alone would make it miss.
BAND_MARGIN = 0.16  # times z/√n

# ---- The prior ----

# The typical SD of a coefficient of each kind, before the data speak. A slope of 0.22 is a hazard
# ratio of 1.25 for each SD. Terms that cohorts seldom need start smaller.
PRIOR_SDS = {
    "slope": 0.22,
    "level": 0.3,
    "ordered level": 0.1,  # only what the trend over the levels leaves
    "bend": 0.08,
    "tail": 0.025,
    "ripple": 0.02,
    "pair": 0.025,
    "bent pair": 0.025,
    "triple": 0.1,
    "remainder": 0.15,
    "change": 0.04,
    "bent change": 0.015,
    "gap": 0.015,  # that a value is missing mostly says nothing
}
# A wide table predicts no better than a usual one. Beyond this many covariates, their main effects
# share the prior variance that this many would have.
USUAL_COVARIATES = 12
# How far a group's log SD may lie from those of its kind, and theirs from the typical one.
LOG_SD_SCALE = 0.7
# That distribution counts for this many groups, against those that the data show.
PRIOR_GROUPS = 4
# A feature whose effect has a smaller chi-squared is idle, and so unlikely to bend or interact.
ACTIVE_CHI_SQUARED = 6
IDLE_FACTOR = 0.5  # on the typical SD of terms in an idle feature
# The indicator of a missing value enters no product and no tree unless its effect has this much.
TELLING_GAP_CHI_SQUARED = 10
# The remainder never vanishes, which would claim that the other terms are the whole truth.
LEAST_REMAINDER_SD = 0.1

# ---- The terms ----

# With few pieces, a hazard that rises or falls leaves the mean prediction off Kaplan-Meier.
MOST_PIECES = 10
EVENTS_A_PIECE = 6
# A spike has the events of this share of the cohort, and this many times its neighbours' hazard.
LEAST_SPIKE_SHARE = 0.01
SPIKE_OVER_NEIGHBOURS = 3
MOST_SPIKES = 4
# The remainder's waves turn about this many radians for each SD of the strongest features.
WAVE_FREQUENCY = 2.5
# How many of the strongest features get each kind of term. More cost time, and gain little.
N_BENT = 40
N_RIPPLED = 3
N_PAIRED = 12
N_BENT_PAIRED = 4
N_CHANGING = 8
N_BENT_CHANGING = 3
N_WAVES = 80
# Where there is not room for all, this share of the columns that count as strong may be noise.
FALSE_DISCOVERY_RATE = 0.25
# Other products must beat the best chi-squared that chance gives among so many, by this margin.
# Pairs are shrunk hard, so a false one costs little. Triples are not.
PAIR_MARGIN = -1
TRIPLE_MARGIN = 5

# ---- The trees ----

# Deep trees with leaves of √n / 2 patients find local misfit, and leave trends to the terms.
TREE_DEPTH = 12
LEAF_SIZE_OVER_ROOT_N = 0.5
CANDIDATE_SHARE = 0.4  # of the features, at each split
