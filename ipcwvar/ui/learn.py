"""What the Learn page draws."""

from typing import Any

import streamlit as st

from ipcwvar.errors import quoted
from ipcwvar.lessons.lesson import Choice, Slider
from ipcwvar.lessons.syllabus import LESSONS
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.jobs import background

_NAMES = list(LESSONS)


def numbered(name: str) -> str:
    return f"{_NAMES.index(name) + 1}\\. {LESSONS[name].title}"


def _go_to(name: str | None = None) -> None:
    st.query_params["lesson"] = name or st.session_state["lesson list"]


def choose_lesson() -> str:
    """The URL decides, by a lesson's name or number."""
    asked = st.query_params.get("lesson", st.session_state.get("last lesson", _NAMES[0]))
    name = {str(number): own for number, own in enumerate(_NAMES, 1)}.get(asked, asked)
    if name not in LESSONS:
        show_warnings([f"There is no lesson {quoted([asked])}. The sidebar lists them all."])
        name = _NAMES[0]
    if st.query_params.get("lesson") != name:
        _go_to(name)
    st.session_state["lesson list"] = st.session_state["last lesson"] = name
    st.sidebar.radio("Lessons", _NAMES, format_func=numbered, key="lesson list", on_change=_go_to)
    return name


def _control(lesson: str, control: Slider | Choice) -> Any:
    options: dict[str, Any] = {
        "help": control.help,
        "key": f"lesson {lesson} {control.argument}",
        "persist_state": "session",
    }
    if isinstance(control, Choice):
        return st.selectbox(control.label, control.options, format_func=str.capitalize, **options)
    return st.slider(control.label, *control.limits, control.default, control.step, **options)


def show_lesson(name: str) -> None:
    lesson, to_compute, to_draw = LESSONS[name], dict[str, Any](), dict[str, Any]()
    st.markdown(lesson.text)
    for column, control in zip(
        st.columns(len(lesson.controls), gap="medium"), lesson.controls, strict=True
    ):
        with column:
            arguments = (
                to_draw if isinstance(control, Choice) and control.for_figure else to_compute
            )
            arguments[control.argument] = _control(name, control)
    key = "lesson", name, tuple(to_compute.items())
    with st.container():
        result = background.result_of(
            "lesson",
            key,
            lambda: lesson.compute(**to_compute),
            "Resampling.",
            public=True,
            patience=2.5,
        )
        if result is not None:
            panels = lesson.figure(result, **to_draw)
            for index, (column, panel) in enumerate(
                zip(st.columns(len(panels), gap="medium"), panels, strict=True)
            ):
                with column:
                    chart(panel, f"{name} {index}", f"{lesson.title}: panel {index + 1}")
            st.markdown(lesson.sentence(result))
    with st.container(
        horizontal=True,
        horizontal_alignment="center",
        vertical_alignment="center",
        gap="large",
        border=True,
    ):
        for formula in lesson.formulas:
            st.latex(formula, width="content")
    st.info(f"**Try this.** {lesson.exercise}", icon=":material/lightbulb:")
    position = _NAMES.index(name)
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        st.button(
            "Previous",
            icon=":material/arrow_back:",
            disabled=not position,
            on_click=_go_to,
            args=(_NAMES[position - 1],),
        )
        for following in _NAMES[position + 1 : position + 2]:
            st.button(
                f"Next: {LESSONS[following].title}",
                icon=":material/arrow_forward:",
                icon_position="right",
                on_click=_go_to,
                args=(following,),
            )
