"""How does that change over the whole study, and does it match the thesis?"""

import streamlit as st

from ipcwvar.ui.atlas import views
from ipcwvar.ui.atlas.controls import (
    choose_slice,
    choose_study,
    open_in_simulate,
    show_command,
    show_provenance,
    study_uploader,
)
from ipcwvar.ui.atlas.thesis import thesis_view
from ipcwvar.ui.common.url_controls import UrlControls
from ipcwvar.ui.runtime.shell import open_page

open_page("The whole study at once")
with st.sidebar:
    controls_area = st.container()
    study_uploader()
with controls_area:
    controls = UrlControls()
    study = choose_study(controls)
    grid = study.grid(*choose_slice(controls, study))
controls.refuse_if_invalid()
show_provenance(study, grid)

views_by_title = views.views_of(study)
*tabs, thesis_tab = st.tabs(
    [*views_by_title, "Against the thesis"], key="view", on_change="rerun", bind="query-params"
)
for tab, draw_view in zip(tabs, views_by_title.values(), strict=True):
    if tab.open:
        with tab:
            draw_view(study, grid)
            if draw_view is not views.trends_view:  # which has a choice of cell already
                open_in_simulate(study, grid)
            views.offer_study_data(study)
if thesis_tab.open:
    with thesis_tab:
        thesis_view(study)
show_command(study)
