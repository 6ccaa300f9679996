"""What is this?"""

import streamlit as st

from ipcwvar.figures.story import story_picture
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.simulation.shipped_run import shipped_replicates
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.runtime.shell import open_page, page_button
from ipcwvar.wording import RESEARCH_ONLY


def _story() -> None:
    """Draw the default simulation's first study beside the others, and say what that shows."""
    scenario = Scenario()
    studies = shipped_replicates(scenario) or simulate(scenario, DEFAULT_REPLICATES)
    predictions = studies.get("trees", "survival")[:, 0]
    lower, upper = (studies.get("ijk-awb-u", limit)[0, 0] for limit in ("lower", "upper"))
    alt = "One study's prediction, those of other studies, and the first study's error bar"
    chart(story_picture(predictions, lower, upper), "home", alt)
    st.markdown(
        f"1. **A study gives a prediction:** from {scenario.n} patients, a model gives a new"
        f" patient a chance of {predictions[0]:.0%} of surviving 37 months.\n"
        "2. **Another study would give another:** each grey dot is the same patient's prediction"
        f" from one of {len(predictions) - 1} other simulated studies.\n"
        "3. **An error bar should say how different,** although in real life it has only the one"
        f" study to go by: here it runs from {lower:.0%} to {upper:.0%}."
    )


def _door(page_name: str, title: str, text: str, action: str) -> None:
    """Draw a card whose button leads to another page."""
    with st.container(border=True, height="stretch"):
        st.subheader(title, anchor=False)
        st.markdown(text)
        icon = ":material/arrow_forward:"
        page_button(action, page_name, type="primary", icon=icon, icon_position="right")


with st.container(horizontal_alignment="center"), st.container(width=960):
    open_page("How far can you trust a survival prediction?")
    _story()
    left, right = st.columns(2)
    with left:
        _door(
            "simulate",
            title="Simulate",
            text="There are several ways to get that error bar. See which one is right.",
            action="Compare the estimators",
        )
    with right:
        _door(
            "patients",
            title="Bring data",
            text="Upload a table, and get each patient's probability with an interval.",
            action="Get intervals",
        )
    st.caption(f"New to censoring or trees? Start on Learn. Built on Butt (2024). {RESEARCH_ONLY}")
