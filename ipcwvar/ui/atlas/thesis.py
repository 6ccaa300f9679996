"""The atlas beside the findings and tables of the thesis."""

import pandas as pd
import streamlit as st

from ipcwvar.models.catalogue import label_of
from ipcwvar.report.measure_text import format_value
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.study.against_thesis import Claim, Comparison, compare, judge_claims
from ipcwvar.simulation.study.atlas import Study, shipped_atlas
from ipcwvar.simulation.study.thesis_tables import TITLES
from ipcwvar.ui.common.widgets import MARGIN_HELP

_DIFFERENCES = """
**Why the numbers differ.** Nothing was tuned to match.

- **Monte Carlo error.** The thesis's MRBs, from 1,000 replicates, have margins of about 6% of
  100 + MRB. Our cells share their random numbers, so their errors lean the same way.
- **Shared feature draws.** In the thesis's code all trees of a forest get the same random state,
  which its text does not say. The published preset imitates that by a node's position; there, the
  draws also depend on the order in which nodes are visited. They decide much of the spread, and
  so the MRB of IJK-AWB and JAB-U.
- **The bootstrap.** Ours is the fast one; the thesis ran the full one.
- **The population.** Its parameters are solved for the exact proportions, where the thesis's are
  approximate. Continuous covariates are cut into 256 bins.
"""


def thesis_view(study: Study) -> None:
    """Draw the tab "Against the thesis". A study unlike the thesis's gives way to the atlas."""
    if study.plan.preset != "published" or study.plan.panel:
        study = shipped_atlas("published")
    st.markdown(
        "**Do the thesis's findings hold?** Over every cell of the published trees; a finding"
        " holds if it does in four fifths of them."
    )
    st.markdown("\n".join(_verdict(claim) for claim in judge_claims(study)))
    table_number = st.selectbox(
        "Table of Butt (2024)",
        list(TITLES),
        format_func=lambda number: f"{number}: {TITLES[number]}",
        help="The published values beside ours.",
    )
    rows = [
        _table_row(comparison)
        for comparison in compare(study)
        if comparison.published.table == table_number
    ]
    if rows:
        st.dataframe(pd.DataFrame(rows), hide_index=True, height="content")
        st.caption(f"{MARGIN_HELP} The gap allows for the thesis's error too.")
    else:
        st.caption("This study has none of that table's cells.")
    st.markdown(_DIFFERENCES)


def _verdict(claim: Claim) -> str:
    badge = ":green-badge[✓ Holds]" if claim.holds else ":orange-badge[! Not throughout]"
    return f"- {badge} **{claim.claim}.** {claim.evidence}"


def _table_row(comparison: Comparison) -> dict[str, object]:
    published = comparison.published
    setting = published.setting
    return {
        "k": setting.shape,
        "n": setting.n,
        "B": setting.trees,
        "Censored": setting.censoring,
        "Events": setting.events,
        "Of": label_of(published.owner),
        "Measure": MEASURES[published.measure],
        "Thesis": f"{published.value:g}",
        "Ours": format_value(published.measure, comparison.ours, comparison.replicates),
        "Gap in SEs": round(comparison.gap, 1),
    }
