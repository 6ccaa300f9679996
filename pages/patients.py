"""What is each patient's survival probability, how sure is it, and why?"""

import streamlit as st

from ipcwvar.ui.patients.page import saved_model_page, table_page
from ipcwvar.ui.runtime.shell import open_page
from ipcwvar.ui.upload.source import choose_workspace
from ipcwvar.wording import RESEARCH_ONLY

open_page("Each patient's survival probability")
with st.sidebar:
    workspace = choose_workspace()
if workspace.holds_a_model:
    saved_model_page(workspace)
else:
    table_page(workspace)
st.caption(RESEARCH_ONLY)
