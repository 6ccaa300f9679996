from streamlit.testing.v1 import AppTest


def page():
    import streamlit as st

    from ipcwvar.ui.common.uploads import File
    from ipcwvar.ui.jobs import background
    from ipcwvar.ui.upload.workspace import Workspace

    st.session_state["data of another page"] = "kept"
    workspace = Workspace(File("secret.csv", b""))
    st.session_state[workspace.choices.key("any name")] = "secret"
    background.start("any slot", "secret", lambda _: "secret", **workspace.job_options())
    workspace.discard()
    st.text(st.session_state.to_dict())


def test_discarding_a_workspace_drops_what_is_its_own_whatever_the_names():
    state = AppTest.from_function(page).run().text[0].value
    assert "secret" not in state and "kept" in state
