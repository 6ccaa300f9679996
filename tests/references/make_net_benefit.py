"""The net benefit of the generated cohort's risks, and of treating all, according to dcurves."""

import json

from dcurves import dca

from tests.references import FOLDER, TAU, cohort

if __name__ == "__main__":
    thresholds = [step / 20 for step in range(2, 13)]
    curves = dca(cohort(), "status", ["risk"], thresholds, time=TAU, time_to_outcome_col="time")
    values = {name: list(curves.net_benefit[curves.model == name]) for name in ("risk", "all")}
    (FOLDER / "net_benefit.json").write_text(json.dumps({"thresholds": thresholds} | values) + "\n")
