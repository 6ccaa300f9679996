"""What the Learn page draws."""

from functools import partial
from typing import Any

import streamlit as st

from ipcwvar.errors import quoted
from ipcwvar.lessons.lesson import Choice, Slider
from ipcwvar.lessons.syllabus import LESSONS, NUMBERED_LESSONS
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.link import Link
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.jobs import background

_LESSON_NAMES = list(LESSONS)
_PATIENCE = 2.5  # seconds that the page waits for a lesson before it draws a progress bar
_PANELS_IN_A_ROW = 2
# The name makes each lesson's script a new one, which the browser runs when the lesson changes.
_TO_THE_TOP = """<style>
[data-testid=stElementContainer]:has(#top-of-lesson) {{display: none}}
@media (max-width: 640px) {{.katex-display {{font-size: 3.7vw}}}}
</style><span id="top-of-lesson"></span>
<script>/* {name} */ document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0)</script>"""


def choose_lesson(link: Link) -> str:
    """Draw the list of lessons, and return the name of the one that the URL names or numbers."""
    requested = link.text_of("lesson") or _LESSON_NAMES[0]
    names_by_number = {str(number): name for number, name in enumerate(NUMBERED_LESSONS, 1)}
    name = names_by_number.get(requested, requested)
    if name not in LESSONS:
        show_warnings([f"There is no lesson {quoted([requested])}. The sidebar lists them all."])
        name = _LESSON_NAMES[0]
    link.set("lesson", name)
    link.keep("lesson")
    binding = Choices("learn").mirror("lesson", name, partial(link.choose, "lesson"))
    st.sidebar.radio(
        "Lessons", _LESSON_NAMES, format_func=lambda key: LESSONS[key].title, **binding
    )
    return name


def show_lesson(name: str, link: Link) -> None:
    """Draw a lesson: its text, controls, figure, formulas and exercise."""
    lesson = LESSONS[name]
    st.html(_TO_THE_TOP.format(name=name), unsafe_allow_javascript=True)
    st.title(lesson.title, anchor=False)
    st.markdown(lesson.text)
    compute_arguments, figure_arguments = _lesson_controls(name, link)
    link.publish()
    with st.container():
        _show_experiment(name, compute_arguments, figure_arguments)
    with st.container(
        horizontal=True,
        horizontal_alignment="center",
        vertical_alignment="center",
        gap="medium",
        border=True,
    ):
        for formula in lesson.formulas:
            st.latex(formula, width="content")
    st.info(f"**Predict, then try.** {lesson.exercise}", icon=":material/lightbulb:")
    _previous_and_next_buttons(name, link)


def _lesson_controls(name: str, link: Link) -> tuple[dict[str, object], dict[str, object]]:
    """Draw a lesson's controls, and return the arguments for its computation and for its figure."""
    controls = LESSONS[name].controls
    compute_arguments = {}
    figure_arguments = {}
    for column, control in zip(st.columns(len(controls), gap="medium"), controls, strict=True):
        with column:
            value = _draw_control(name, control, link)
        if isinstance(control, Choice) and control.for_figure:
            figure_arguments[control.argument] = value
        else:
            compute_arguments[control.argument] = value
    return compute_arguments, figure_arguments


def _draw_control(lesson_name: str, control: Slider | Choice, link: Link) -> object:
    key = f"{lesson_name}.{control.argument}"
    if isinstance(control, Choice):
        labels = {option: option.capitalize() for option in control.options}
        return link.choice(control.label, key, labels, control.options[0], help=control.help)
    look: dict[str, Any] = {"step": control.step, "help": control.help}
    return link.number(st.slider, control.label, key, control.limits, control.default, **look)


def _show_experiment(
    name: str, compute_arguments: dict[str, object], figure_arguments: dict[str, object]
) -> None:
    lesson = LESSONS[name]
    experiment = background.result_of(
        "lesson",
        ("lesson", name, tuple(compute_arguments.items())),
        lambda: lesson.compute(**compute_arguments),
        "Resampling.",
        public=True,
        patience=_PATIENCE,
    )
    if experiment is None:
        return
    panels = lesson.figure(experiment, **figure_arguments)
    for position, panel in enumerate(panels):
        if position % _PANELS_IN_A_ROW == 0:
            columns = st.columns(min(len(panels) - position, _PANELS_IN_A_ROW), gap="medium")
        with columns[position % _PANELS_IN_A_ROW]:
            chart(panel, f"{name} {position}", f"{lesson.title}: figure {position + 1}")
    st.markdown(lesson.sentence(experiment))


def _previous_and_next_buttons(name: str, link: Link) -> None:
    position = _LESSON_NAMES.index(name)
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        st.button(
            "Previous",
            icon=":material/arrow_back:",
            disabled=position == 0,
            on_click=link.choose,
            args=("lesson", _LESSON_NAMES[position - 1]),
        )
        if position + 1 < len(_LESSON_NAMES):
            next_name = _LESSON_NAMES[position + 1]
            st.button(
                f"Next: {LESSONS[next_name].title}",
                icon=":material/arrow_forward:",
                icon_position="right",
                on_click=link.choose,
                args=("lesson", next_name),
            )
