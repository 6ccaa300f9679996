"""A page whose drawing outlasts the wait between polls, as on a cold or busy server."""

import time

import streamlit as st

from ipcwvar.ui.jobs import background, polling
from ipcwvar.ui.runtime.start_up import prepare_process

DRAWINGS = 6

prepare_process()
drawn = st.session_state.setdefault("drawn", [])


def work(job):
    while len(drawn) < DRAWINGS:
        time.sleep(0.05)


def draw():
    time.sleep(2 * polling.refresh_seconds())
    drawn.append(len(drawn))
    for line in range(5 * len(drawn)):
        st.text(line)


st.title("A slow page")
task = background.start("slow", "slow", work)
running = task.running
background.watch(task, lambda: "Working.", draw)
polling.every(None, lambda: st.text("Running" if running else "Finished"))
