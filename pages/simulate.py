"""Which variance estimator can I trust at these settings?"""

import streamlit as st

from ipcwvar.ui import simulation_views
from ipcwvar.ui.shell import open_page
from ipcwvar.ui.simulation_controls import simulation_controls
from ipcwvar.ui.simulation_run import request_run, shared_store
from ipcwvar.ui.text import show_warnings

open_page("Which error bar can you trust?")
scenario, replicates = simulation_controls()
with st.container():
    run = request_run(scenario, replicates)
    show_warnings(filter(None, [shared_store().notice]))
if run:
    simulation_views.show_run(run, replicates)
