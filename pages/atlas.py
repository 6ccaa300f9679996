"""How does that change over the whole study, and does it match the thesis?"""

import streamlit as st

from ipcwvar.ui.atlas import views
from ipcwvar.ui.atlas.controls import (
    choose_slice,
    choose_study,
    open_in_simulate,
    own_study_control,
    provenance,
)
from ipcwvar.ui.atlas.thesis import against_thesis
from ipcwvar.ui.common.url_controls import UrlControls
from ipcwvar.ui.runtime.shell import open_page

open_page("The whole study at once")
with st.sidebar:
    place = st.container()
    own_study_control()
with place:
    controls = UrlControls()
    study = choose_study(controls)
    grid = study.grid(*choose_slice(controls, study))
controls.refuse_if_invalid()
provenance(study, grid)

sections = views.views_of(study)
*tabs, thesis = st.tabs(
    [*sections, "Against the thesis"], key="view", on_change="rerun", bind="query-params"
)
for tab, draw in zip(tabs, sections.values(), strict=True):
    if tab.open:
        with tab:
            draw(study, grid)
            if draw is not views.trends:
                open_in_simulate(study, grid)
            views.study_data(study)
if thesis.open:
    with thesis:
        against_thesis(study)
