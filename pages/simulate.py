"""Which variance estimator can I trust at these settings?"""

import streamlit as st

from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.runtime.shell import open_page
from ipcwvar.ui.simulate import views as simulation_views
from ipcwvar.ui.simulate.controls import simulation_controls
from ipcwvar.ui.simulate.run import request_run, shared_store

open_page("Which error bar can you trust?")
scenario, replicates = simulation_controls()
with st.container():
    run = request_run(scenario, replicates)
    show_warnings(filter(None, [shared_store().notice]))
if run:
    simulation_views.show_run(run, replicates)
