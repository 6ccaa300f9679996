"""Right answers from R's survival, prodlim and mets, on data sets that lifelines ships."""

import numpy as np
import pandas as pd
from lifelines import datasets

from ipcwvar.survival.outcome import Outcome

COHORTS = {
    "gbsg2": {
        "tau": 1095,
        "n": 686,
        "first_raw_weights": [
            1.3238365835,
            1.3238365835,
            1.10811212,
            1.3238365835,
            1.1586650464,
            1.0504642581,
            1.3238365835,
            1.3238365835,
            1.054163076,
            1.3238365835,
            1.0721840923,
            1.0269994066,
        ],
        "zero_weights": 129,
        "effective_n": 551.6039423329,
        "km": 0.64262038238,
        "km_se": 0.019349827845,
        "rmst": 907.0396071075,
        "rmst_se": 11.4436758652,
    },
    "lung": {
        "tau": 365,
        "n": 228,
        "first_raw_weights": [
            1.3598257692,
            1.4354936981,
            1.4354936981,
            1.0925965215,
            1.4354936981,
            1.4354936981,
            1.3598257692,
            1.4137437936,
            1.1006898291,
            1.0102056675,
            1.0102056675,
            1.4354936981,
        ],
        "zero_weights": 42,
        "effective_n": 181.5232092038,
        "km": 0.40924162446,
        "km_se": 0.035823638172,
        "rmst": 263.221866482,
        "rmst_se": 7.7988590863,
    },
    "rossi": {
        "tau": 52,
        "n": 432,
        "first_raw_weights": [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1],
        "zero_weights": 0,
        "effective_n": 432,
        "km": 0.73611111111,
        "km_se": 0.021205101981,
        "rmst": 45.8541666667,
        "rmst_se": 0.60850935227,
    },
}

# The first three patients of `untied_gbsg2`, at 1,095 days.
GBSG2_MODELS = {
    "ipcw_logistic": {
        "survival": [0.67610409813, 0.69762353686, 0.58896567864],
        "se_delta_naive": [0.047866269784, 0.045165643402, 0.047185485684],
        "se_delta_adjusted": [0.047723389455, 0.04498578768, 0.046918606966],
        "se_weighted_jackknife": [0.048358745069, 0.045900645453, 0.048229815689],
        "se_naive_jackknife": [0.048365751283, 0.045907546802, 0.048237718186],
    },
    "weibull_aft": {
        "survival": [0.68541007611, 0.74405632298, 0.67280002857],
        "se": [0.035246311289, 0.029081541007, 0.028595597033],
    },
    "loglogistic_aft": {
        "survival": [0.7001269499, 0.73093366787, 0.63969700845],
        "se": [0.037403020091, 0.033957862257, 0.032666181632],
    },
}


def cohort(name):
    """Return the outcome of one of the `COHORTS`."""
    columns = {"gbsg2": ("time", "cens"), "lung": ("time", "status"), "rossi": ("week", "arrest")}
    time_column, status_column = columns[name]
    table = getattr(datasets, f"load_{name}")()
    event = table[status_column] == table[status_column].max()
    return Outcome(table[time_column].to_numpy(float), event.to_numpy(int))


def untied_gbsg2():
    """Return the covariates and the outcome of GBSG2, without tied times.

    Row i, from 1, gains i / 10,000 days, so that no convention for ties matters.
    """
    data = datasets.load_gbsg2()
    covariates = data[["age", "tsize", "pnodes"]].assign(hormone=data.horTh == "yes")
    time = data.time + np.arange(1, len(data) + 1) * 1e-4
    return covariates, pd.DataFrame({"time": time, "event": data.cens})
