"""Streamlit's record of the run in this thread, for which it has no public name."""

from typing import Any


def run_context() -> Any:
    """Return that record, or None if there is no run, or if the name has gone."""
    try:
        from streamlit.runtime.scriptrunner import get_script_run_ctx
    except ImportError:
        return None
    return get_script_run_ctx()
