"""What is the whole curve, for the cohort and for one patient?"""

import streamlit as st

from ipcwvar.ui.curves_page import curves_page
from ipcwvar.ui.runtime.shell import open_page
from ipcwvar.ui.upload.source import choose_workspace
from ipcwvar.wording import RESEARCH_ONLY

open_page("The whole survival curve")
with st.sidebar:
    workspace = choose_workspace()
if workspace.holds_a_model:
    st.info("A saved model holds no cohort. The Patients page draws a patient's curve from it.")
else:
    curves_page(workspace)
st.caption(RESEARCH_ONLY)
