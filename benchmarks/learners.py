"""How IJK-AWB-U does for learners other than trees: python -m benchmarks.learners

It resumes if it is stopped.
"""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.common import print_table, resumable
from ipcwvar import simulate
from ipcwvar.store import Arrays

SETTINGS = {"n": 250, "trees": 125, "replicates": 200, "panel": 20, "methods": "ijk-awb-u"}
SHARES = [(0.1, 0.27), (0.7, 0.09)]  # censored, and with the event: 30% of the uncensored
LEARNERS = {
    "The thesis's trees": None,
    "Logistic regression": LogisticRegression(),
    "25 nearest neighbours": KNeighborsClassifier(25, algorithm="kd_tree"),
    "A network with 8 hidden units": MLPClassifier((8,), solver="lbfgs", alpha=1, max_iter=40),
}
MEASURES = ("mrb", "negative_share", "coverage_of_mean", "coverage")


def measures_of(label: str, censoring: float, events: float) -> Arrays:
    """Return the estimate and the Monte Carlo SE of each measure."""
    learner = LEARNERS[label] and make_pipeline(StandardScaler(), LEARNERS[label])
    # scikit-learn's small fits hold the GIL, so a second thread would only slow them.
    result = simulate(censoring=censoring, events=events, learner=learner, n_jobs=1, **SETTINGS)
    table = result.measures.query("method == 'ijk-awb-u'").set_index("measure")
    return {name: np.array([table.estimate[name], table.mcse[name]]) for name in MEASURES}


def row_of(label: str, censoring: float, events: float) -> list[str]:
    """Return one learner's row of the table."""
    values = resumable(
        f"learner {label} {censoring}", lambda: measures_of(label, censoring, events)
    )
    mrb, mcse = values["mrb"]
    shares = [f"{values[name][0]:.0%}" for name in MEASURES[1:]]
    return [label, f"{censoring:.0%}", f"{mrb:z.0f} ±{1.96 * mcse:.0f}", *shares]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    header = ["Learner", "Censored", "MRB", "Negative", "Holds its own mean", "Holds the truth"]
    print_table(header, (row_of(label, *shares) for label in LEARNERS for shares in SHARES))
