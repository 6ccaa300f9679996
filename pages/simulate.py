"""Which variance estimator can I trust at these settings?"""

import streamlit as st

from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.runtime.shell import open_page
from ipcwvar.ui.simulate.controls import simulation_controls
from ipcwvar.ui.simulate.run import request_run, shared_store
from ipcwvar.ui.simulate.series import leave_series, show_models, show_sweep
from ipcwvar.ui.simulate.sharpening import stop_sharpening
from ipcwvar.ui.simulate.views import show_run

open_page("Which error bar can you trust?")
scenario, replicates, sharpens, series = simulation_controls()
if series is None:
    leave_series()
    with st.container():
        run = request_run(scenario, replicates)
        store_notice = shared_store().notice
        if store_notice:
            show_warnings([store_notice])
    if run:
        show_run(run, sharpens=sharpens)
    else:
        stop_sharpening()
elif series.setting:
    show_sweep(series, replicates, sharpens=sharpens)
else:
    show_models(series, replicates)
