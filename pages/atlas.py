"""How does that change over the whole study, and does it match the thesis?"""

import streamlit as st

from ipcwvar.ui.atlas import controls, views
from ipcwvar.ui.atlas.thesis import thesis_view
from ipcwvar.ui.common.link import Link, write_address
from ipcwvar.ui.runtime.shell import open_page

open_page("The whole study at once")
link = Link.of_page()
with st.sidebar:
    controls_area = st.container()
    controls.study_uploader()
with controls_area:
    study = controls.choose_study(link)
    grid = study.grid(*controls.choose_slice(link, study))
link.refuse_if_invalid()
controls.show_provenance(study, grid)

views_by_title = views.views_of(study)
*tabs, thesis_tab = link.tabs("view", [*views_by_title, "Against the thesis"])
for tab, draw_view in zip(tabs, views_by_title.values(), strict=True):
    if tab.open:
        with tab:
            draw_view(study, grid, link)
            if draw_view is not views.trends_view:  # which has a choice of cell already
                with st.container(horizontal=True, vertical_alignment="bottom"):
                    controls.open_in_simulate(study, controls.choose_cell(link, grid))
            views.offer_study_data(study)
if thesis_tab.open:
    with thesis_tab:
        thesis_view(study, link)
controls.show_command(study)
if controls.has_own_study():
    write_address({})
else:
    link.publish()
