"""The atlas beside the findings and tables of the thesis."""

import pandas as pd
import streamlit as st

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.study.against_thesis import compare, findings
from ipcwvar.simulation.study.atlas import Study, shipped_atlas
from ipcwvar.simulation.study.thesis_tables import TITLES
from ipcwvar.ui.simulate.views import format_value

_DIFFERENCES = """
**Why the numbers differ.** Nothing was tuned to match.

- **Monte Carlo error.** An MRB from 1,000 replicates has a standard error of about 2.5% of
  100 + MRB, on both sides. Cells share their random numbers, so their errors lean the same way.
- **Shared feature draws.** In the thesis's code all trees of a forest get the same random state,
  which its text does not say. The published preset imitates that by a node's position; there, the
  draws also depend on the order in which nodes are visited. They decide much of the spread, and
  so the MRB of IJK-AWB and JAB-U.
- **The bootstrap.** Ours is the fast one; the thesis ran the full one.
- **The population.** Its parameters are solved for the exact proportions, where the thesis's are
  approximate. Continuous covariates are cut into 256 bins.
"""


def against_thesis(study: Study) -> None:
    study = (
        study
        if study.plan.preset == "published" and not study.plan.panel
        else shipped_atlas("published")
    )
    st.markdown(
        "**Do the thesis's findings hold?** Over every cell of the published trees; a finding"
        " holds if it does in four fifths of them."
    )
    st.markdown(
        "\n".join(
            f"- {':green-badge[✓ Holds]' if f.holds else ':orange-badge[! Not throughout]'}"
            f" **{f.claim}.** {f.evidence}"
            for f in findings(study)
        )
    )
    table = st.selectbox(
        "Table of Butt (2024)",
        list(TITLES),
        format_func=lambda number: f"{number}: {TITLES[number]}",
        help="The published values beside ours.",
    )
    rows = [
        {
            "k": c.published.setting.shape,
            "n": c.published.setting.n,
            "B": c.published.setting.trees,
            "Censored": c.published.setting.censoring,
            "Events": c.published.setting.events,
            "Of": label_of(c.published.owner),
            "Measure": MEASURES[c.published.measure],
            "Thesis": f"{c.published.value:g}",
            "Ours ± Monte Carlo SE": format_value(c.published.measure, c.ours),
            "Gap in SEs": round(c.gap, 1),
        }
        for c in compare(study)
        if c.published.table == table
    ]
    if rows:
        st.dataframe(pd.DataFrame(rows), hide_index=True, height="content")
    else:
        st.caption("This study has none of that table's cells.")
    st.markdown(_DIFFERENCES)
