"""Every declared role reaches every interface. A new role is tested here without being named."""

import shlex
from dataclasses import fields, replace

import pytest
from streamlit.testing.v1 import AppTest

from ipcwvar.analysis.external import validation_columns
from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.settings import Settings
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.guesses import guess_columns
from ipcwvar.inputs.roles import ROLES, Guess, Kind, Stage
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.model_file import read_model, write_model
from ipcwvar.report.command import repeat_command
from ipcwvar.tables.reading import read_table
from ipcwvar.ui.common.controls import CONTROLS
from ipcwvar.ui.common.uploads import File
from ipcwvar.ui.upload.workspace import Workspace
from tests.cohort import layouts
from tests.samples import as_csv, clean_table, cohort_of

CONTENT = as_csv(clean_table())
TABLE = read_table(CONTENT)
PLAIN = Columns(event="status", time="time")
VALUE_OF_KIND = {
    Kind.COLUMN: "cost",
    Kind.COLUMNS: ("age", "centre"),
    Kind.STATUS_VALUES: ("0",),
    Kind.CONDITIONS: ("smoker=yes, or once", "smoker=no"),
    Kind.SWITCH: True,
    Kind.NUMBER: 365.5,
    Kind.TIME_UNIT: "weeks",
}
NAMES_OF_COLUMNS = ("covariates", "exclude")  # which a saved model leaves to its encoder


def for_each(roles):
    return pytest.mark.parametrize("role", list(roles), ids=lambda role: role.name)


def columns_with(role):
    """Return a whole set of choices in which the role has a value other than its default."""
    columns = PLAIN
    if role.name in ("start", "end"):
        columns = replace(PLAIN, time=None, start="age", end="time")
    value = "smoker" if role.name == "event" else VALUE_OF_KIND[role.kind]
    return replace(columns, **{role.name: value})


@pytest.fixture(scope="module")
def analysis():
    return Analysis.of(cohort_of(CONTENT), Settings(1000, build_model("hazard", {})))


def cohort_with(analysis, columns):
    """Return the analysed cohort as if it had been read under other roles."""
    follow_up = replace(analysis.cohort.follow_up, columns=columns)
    return replace(analysis.cohort, follow_up=follow_up)


def test_every_field_of_the_columns_is_a_declared_role():
    assert [field.name for field in fields(Columns)] == list(ROLES)
    assert set(PLAIN.as_options()) == set(ROLES)


@pytest.mark.parametrize(
    ("command", "stage"),
    [("predict", Stage.FITTING), ("validate", Stage.VALIDATING), ("score", Stage.SCORING)],
)
def test_a_command_offers_the_roles_that_it_needs(run, command, stage):
    help_text = run(f"{command} --help").out
    flags = [line.split()[0] for line in help_text.splitlines() if line.startswith("  --")]
    for role in ROLES.values():
        is_needed = role.needed_until >= stage
        assert (role.flag in flags) == is_needed, role.name
        if is_needed:  # help wraps its lines, even within a word
            assert "".join(role.flag_help.split()) in "".join(help_text.split())


def test_new_patients_need_an_id_and_no_outcome():
    assert ROLES["id"].needed_until == Stage.SCORING
    assert ROLES["time"].needed_until == ROLES["event"].needed_until == Stage.VALIDATING


@for_each(ROLES.values())
def test_the_repeat_command_carries_a_role_back_through_its_flag(run, monkeypatch, analysis, role):
    columns = columns_with(role)
    command = repeat_command(replace(analysis, cohort=cohort_with(analysis, columns)), "data.csv")
    assert role.flag in shlex.split(command)

    requests = []
    monkeypatch.setattr("ipcwvar.cli.prediction_run.run_prediction", requests.append)
    run(command.removeprefix("ipcwvar "))
    assert requests[0].columns == columns


def panel_page(workspace, table, guess):
    import streamlit as st

    from ipcwvar.ui.upload.column_panel import ColumnPanel
    from ipcwvar.ui.upload.horizon_controls import landmark_control

    panel = ColumnPanel(workspace)
    landmark_control(workspace.choices)
    st.session_state["chosen"] = panel.draw_after(
        lambda: panel.choose_columns(table, guess)
    ).columns


@for_each(ROLES.values())
def test_the_page_has_a_control_that_sets_a_role(role):
    workspace = Workspace(File("data.csv", CONTENT))
    guess = replace(PLAIN, covariates=("age",) if role.name == "covariates" else None)
    workspace.choices.values["reasons for setting aside"] = (
        {"cost": "later"} if guess.covariates else {}
    )
    page = AppTest.from_function(panel_page, args=(workspace, TABLE, guess), default_timeout=60)
    page.run()
    widgets = [*page.selectbox, *page.multiselect, *page.toggle, *page.number_input]
    controls = {widget.label.replace("\\", ""): widget for widget in widgets}
    assert CONTROLS[role.name].label == role.label

    expected = VALUE_OF_KIND[role.kind]
    if role.kind in (Kind.COLUMN, Kind.COLUMNS):
        assert role.label in controls["Role of cost"].options
        controls["Role of cost"].set_value(role.name)
        if role.kind is Kind.COLUMNS:
            expected = ("age", "cost") if role.name == "covariates" else ("cost",)
    elif role.kind is Kind.STATUS_VALUES:
        (menu,) = [menu for label, menu in controls.items() if label.startswith("Status '0'")]
        menu.select_index(menu.options.index(role.label))
        expected = ("0", "1") if role.name == "event_value" else ("0",)
    elif role.kind is Kind.CONDITIONS:  # AppTest cannot type a new option
        assert role.label in controls
        workspace.choices.values[role.name] = list(expected)
    else:
        assert controls[role.label].help == role.control_help
        controls[role.label].set_value(expected)
    assert not page.run().exception
    assert getattr(page.session_state["chosen"], role.name) == expected


@for_each(ROLES.values())
def test_a_saved_model_remembers_a_role_and_validation_inherits_it(analysis, role):
    columns = columns_with(role)
    value = getattr(columns, role.name)
    fitted = replace(analysis.fitted, reading=cohort_with(analysis, columns).reading)
    restored = read_model(write_model(fitted))
    if role.name in NAMES_OF_COLUMNS:
        assert not restored.reading[role.name]
    else:
        assert str(restored.reading[role.name]) == str(value)

    is_inherited = role.is_inherited and role.needed_until >= Stage.VALIDATING
    expected = value if is_inherited else getattr(Columns(), role.name)
    assert getattr(validation_columns(restored, TABLE), role.name) == expected


def test_the_roles_that_are_guessed_are_those_declared_so():
    guessed = set()
    for write in (layouts.two_times, layouts.two_dates):
        guess = guess_columns(read_table(as_csv(write(layouts.patients()))))
        guessed |= {name for name, value in guess.as_options().items() if value}
    assert guessed == {role.name for role in ROLES.values() if role.guess is not Guess.NEVER}
