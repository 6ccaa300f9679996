"""The form in which a visitor changes one patient's covariates."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from ipcwvar.inputs.encoding import Category, Number
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.fitted import FittedModel
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.text import plain_label

_FIELDS_IN_VIEW = 12  # the rest fold away
_YES_OR_NO = {0.0: "No (0)", 1.0: "Yes (1)"}
_RARE_LEVELS_HELP = (
    "A saved model does not list the categories of very few patients, but it knows them: type one."
)


def patient_form(
    patient: Patients, fitted: FittedModel, choices: Choices
) -> dict[Hashable, object]:
    """Draw a field for each covariate, and return the values that the visitor changed, by name."""
    encoder = fitted.encoder
    covariates = encoder.covariates
    profiles = dict(zip(encoder.names, fitted.profile.covariates, strict=True))
    flags = {name for name, profile in profiles.items() if profile.values == list(_YES_OR_NO)}
    recorded = dict(zip(encoder.names, patient.covariates.iloc[0], strict=True))
    prefix = f"form {patient.ids.index[0]} {patient.ids.iloc[0]} "
    option_of = {
        covariate.name: f"{prefix}{covariate.name} {type(covariate).__name__}"
        for covariate in covariates
    }

    def draw_fields(group: Sequence[Number | Category]) -> None:
        for covariate in group:
            value = recorded[covariate.name]
            if isinstance(covariate, Category):
                _category_field(covariate, value, choices, option_of[covariate.name])
            elif covariate.name in flags and (pd.isna(value) or value in _YES_OR_NO):
                _yes_or_no_field(covariate, value, choices, option_of[covariate.name])
            else:
                _number_field(covariate, value, choices, option_of[covariate.name])

    def undo_changes() -> None:
        for option in option_of.values():
            choices.values.pop(option, None)

    draw_fields(covariates[:_FIELDS_IN_VIEW])
    folded = covariates[_FIELDS_IN_VIEW:]
    if folded:
        key = choices.key("more fields")
        with st.expander(f"{len(folded)} more", key=key, on_change="rerun") as expander:
            if expander.open:
                draw_fields(folded)

    changes = {
        name: choices.values[option]
        for name, option in option_of.items()
        if option in choices.values
    }
    if changes:
        st.button("Undo the changes", icon=":material/undo:", on_click=undo_changes)
    return changes


def _category_field(covariate: Category, value: Any, choices: Choices, option: str) -> None:
    levels = list(covariate.named_levels)
    has_hidden_levels = len(levels) < len(covariate.levels)
    default = None
    if not pd.isna(value):
        level_key = covariate.keys_of(pd.Series([value]))[0]
        default = covariate.levels.get(level_key, value)
        levels = list(dict.fromkeys([*levels, default]))  # the model may not know this level
    if has_hidden_levels and (typed := choices.values.get(option)):
        levels = list(dict.fromkeys([*levels, typed]))
    st.selectbox(
        plain_label(covariate.name),
        levels,
        index=None,
        placeholder="Missing",
        accept_new_options=has_hidden_levels,
        help=_RARE_LEVELS_HELP if has_hidden_levels else None,
        **choices.bind(option, default, among=levels),
    )


def _yes_or_no_field(covariate: Number, value: Any, choices: Choices, option: str) -> None:
    st.selectbox(
        plain_label(covariate.name),
        list(_YES_OR_NO),
        index=None,
        format_func=_YES_OR_NO.__getitem__,
        placeholder="Missing",
        **choices.bind(option, None if pd.isna(value) else float(value), among=list(_YES_OR_NO)),
    )


def _number_field(covariate: Number, value: Any, choices: Choices, option: str) -> None:
    default = None if pd.isna(value) else float(value)
    # The field rounds only what it shows, so the prediction stays that of the recorded value.
    is_long = default is not None and round(default, covariate.digits) != default
    rounded = covariate.rounded()
    st.number_input(
        plain_label(covariate.name),
        value=None,
        step=1.0,
        format=f"%.{covariate.digits}f" if is_long and option not in choices.values else "%g",
        placeholder="Missing",
        help=f"In the training data, about {rounded.low:g} to {rounded.high:g}.",
        **choices.bind(option, default),
    )
