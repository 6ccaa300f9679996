"""Writing a control's own URL parameter, which `st.query_params` refuses to do."""

from streamlit.runtime.state import get_session_state


def write_to_url(key: str, spelling: str | list[str]) -> None:
    """Set the URL parameter of the control with this key to one value or to several."""
    value_type = "string_value" if isinstance(spelling, str) else "string_array_value"
    with get_session_state().query_params() as parameters:
        parameters.set_corrected_value(key, spelling, value_type)
