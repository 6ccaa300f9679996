"""Why do these estimators behave as they do?"""

import streamlit as st

from ipcwvar.ui.common.link import Link
from ipcwvar.ui.learn import choose_lesson, numbered_title, show_lesson
from ipcwvar.ui.runtime.shell import open_page

open_page()
link = Link.of_page()
name = choose_lesson(link)
st.title(numbered_title(name), anchor=False)
show_lesson(name, link)
