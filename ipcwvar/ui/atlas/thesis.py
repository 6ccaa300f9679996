"""The atlas beside the findings and tables of the thesis."""

import pandas as pd
import streamlit as st

from ipcwvar.models.catalogue import label_of
from ipcwvar.report.measure_text import format_value
from ipcwvar.simulation.measures import MEASURES
from ipcwvar.simulation.study.against_thesis import Comparison, compare
from ipcwvar.simulation.study.atlas import Study, shipped_atlas
from ipcwvar.simulation.study.claims import Claim, judge_claims
from ipcwvar.simulation.study.thesis_tables import TITLES
from ipcwvar.ui.common.link import Link
from ipcwvar.ui.common.widgets import MARGIN_HELP

_BADGES = {"Holds": ("green", "✓"), "Holds in part": ("orange", "!"), "Does not hold": ("red", "✗")}
_DIFFERENCES = """
**Why the numbers differ.** Nothing was tuned to match.

- **Chance.** The thesis simulated 1,000 studies, which leaves each mean relative bias (MRB)
  a margin of about 6% of the bar's width. Our settings share their random numbers, so their errors
  lean alike.
- **Shared feature draws.** In the thesis's code all trees of a forest get the same random state,
  which its text does not say. We imitate that by a node's position; there, the draws also depend on
  the order in which nodes are visited. They decide much of the spread, and so how much too wide
  IJK-AWB and JAB-U are.
- **The bootstrap.** Ours is the fast one; the thesis ran the full one.
- **The population.** Its parameters are solved for the exact proportions, where the thesis's are
  approximate. Continuous covariates are cut into 256 bins.
"""


def thesis_view(study: Study, link: Link) -> None:
    """Draw the tab "Against the thesis". A study unlike the thesis's gives way to the atlas."""
    if study.plan.preset != "published" or study.plan.panel:
        study = shipped_atlas("published")
    st.markdown(
        "**Do the thesis's findings hold?** Each is tried at every setting that it is about. It"
        " holds if it does in four fifths of them, and in part from three fifths."
    )
    st.markdown("\n".join(_verdict(claim) for claim in judge_claims(study)))
    labels = {number: f"{number}: {title}" for number, title in TITLES.items()}
    explanation = "The thesis's values beside ours."
    table_number = link.choice(
        "Table of Butt (2024)", "table", labels, next(iter(labels)), help=explanation
    )
    rows = [
        _table_row(comparison)
        for comparison in compare(study)
        if comparison.published.table == table_number
    ]
    if rows:
        st.dataframe(pd.DataFrame(rows), hide_index=True, height="content")
        st.caption(f"{MARGIN_HELP} The difference allows for the thesis's error too.")
    else:
        st.caption("This study has none of that table's settings.")
    st.markdown(_DIFFERENCES)


def _verdict(claim: Claim) -> str:
    colour, mark = _BADGES[claim.verdict]
    badge = f":{colour}-badge[{mark} {claim.verdict}]"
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
        "Difference in SEs": round(comparison.gap, 1),
    }
