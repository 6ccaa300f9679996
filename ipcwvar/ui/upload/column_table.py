"""The table with a line for each column: what it holds, and the menu for its role."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import streamlit as st

from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import CANNOT_SERVE
from ipcwvar.inputs.encoding import Category
from ipcwvar.inputs.roles import ROLES, Stage
from ipcwvar.lazy import lazy
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.choices import Choices
from ipcwvar.ui.common.text import plain, plain_label
from ipcwvar.ui.upload.column_roles import (
    CATEGORY,
    COVARIATE,
    NOT_USED,
    assign_role,
    offered_roles,
    role_of,
    set_aside_reasons,
)

_IN_USE = (COVARIATE, CATEGORY)
_MOST_LINES = 25  # a wider table gets a box to search in
_MOST_VALUES = 5
_ROWS_FOR_VALUES = 200
_MOST_CHARACTERS = 20
_LONG_DECIMALS = re.compile(r"^(-?[1-9]\d*[.,]\d\d)\d{3,}$")

# In pixels.
_NAME_WIDTH = 150
_VALUES_WIDTH = 190
_MISSING_WIDTH = 60
_ROLE_WIDTH = 180
_REMARK_WIDTH = 210

# A phone has room only for a column's name and role, with the remark below them.
_NARROW_SCREENS = """<style>
@media (max-width: 640px) {
  [class*="st-key-columns-"] [data-testid=stHorizontalBlock] {
    row-gap: 0;
    margin-bottom: 0.5rem;
    > :first-child {flex: 1 1 0; min-width: 0}
    > :nth-child(2), > :nth-child(3) {display: none}
    > :nth-child(5) {flex: 1 1 100%}
  }
}
</style>"""


@dataclass
class ColumnTable:
    """A table's columns, and as much as is known of their use."""

    choices: Choices
    stage: Stage
    table: Table
    columns: Columns
    cohort: Cohort | None = None  # once the roles make one
    aucs: Mapping[str, float] = field(default_factory=dict)  # by covariate, the highest first
    model_covariates: tuple[str, ...] = ()  # for a second table, whose covariates are fixed

    @lazy
    def _set_aside(self) -> dict[str, str]:
        return set_aside_reasons(self.choices, self.cohort)

    @lazy
    def _roles(self) -> dict[str, str]:
        """The role that each column's menu shows."""
        return {
            name: role_of(name, self.columns, self.cohort, self._set_aside)
            for name in self.table.names
        }

    def draw(self) -> None:
        """Draw the headings, and a line for each column, or for those that matter most."""
        names = self._names_in_view()
        st.html(_NARROW_SCREENS)
        with st.container(gap="xsmall", key=f"columns-{self.stage.name}"):
            self._draw_headings()
            for name in names:
                self._draw_line(name)

    def _names_in_view(self) -> list[str]:
        names = self.table.names
        if len(names) <= _MOST_LINES:
            return names
        search = st.text_input(
            "Find a column",
            placeholder=f"Among {len(names):,}",
            help=f"{_MOST_LINES} are shown: those with a role, those set aside, and the strongest.",
            width=_NAME_WIDTH + _VALUES_WIDTH,
            **self.choices.bind("find a column", ""),
        )
        set_aside = list(self._set_aside)[: _MOST_LINES // 3]
        by_interest = [*self.columns.roles, *self.columns.exclude, *set_aside, *self.aucs, *names]
        found = [name for name in dict.fromkeys(by_interest) if search.lower() in name.lower()]
        if not found:
            st.caption("No column has that in its name.")
        return [name for name in names if name in found[:_MOST_LINES]]

    def _draw_headings(self) -> None:
        roles = [ROLES[name] for name in offered_roles(self.stage) if name in ROLES]
        about_roles = "\n\n".join(f"**{role.label}:** {role.control_help}" for role in roles)
        about_aucs = (
            "The AUC of each covariate by itself, for the event by the horizon: 0.5 is chance, and"
            " 1 is perfect."
        )
        with st.container(horizontal=True):
            st.caption("Column", width=_NAME_WIDTH)
            st.caption("Some values", width=_VALUES_WIDTH)
            st.caption("Missing", width=_MISSING_WIDTH)
            st.caption("Role", width=_ROLE_WIDTH, help=about_roles)
            if self.stage is Stage.FITTING:
                st.caption("How much it predicts alone", width=_REMARK_WIDTH, help=about_aucs)

    def _draw_line(self, name: str) -> None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{plain(name)}**", width=_NAME_WIDTH)
            st.markdown(f":gray[{plain(_some_values(self.table, name))}]", width=_VALUES_WIDTH)
            st.markdown(_share_missing(self.table, name), width=_MISSING_WIDTH)
            self._draw_menu(name)
            if self.stage is Stage.FITTING:
                st.markdown(self._remark(name), width=_REMARK_WIDTH)

    def _draw_menu(self, name: str) -> None:
        labels = offered_roles(self.stage)
        role = self._roles[name]
        if role == NOT_USED and self._set_aside.get(name, "").startswith(CANNOT_SERVE):
            labels = {key: label for key, label in labels.items() if key not in _IN_USE}
        if role in (*_IN_USE, NOT_USED) and self.stage is not Stage.FITTING:
            role = NOT_USED
            if name in self.model_covariates:
                labels[NOT_USED] = ROLES[COVARIATE].label
        in_use = [column for column, its_role in self._roles.items() if its_role in _IN_USE]
        assign = partial(assign_role, self.choices, name, columns=self.columns, covariates=in_use)
        st.selectbox(
            f"Role of {plain_label(name)}",
            list(labels),
            format_func=labels.__getitem__,
            label_visibility="collapsed",
            width=_ROLE_WIDTH,
            **self.choices.mirror(f"role {name}", role, assign),
        )

    def _remark(self, name: str) -> str:
        """Return how much a covariate predicts, or why a column is set aside, as Markdown."""
        if self._roles[name] == NOT_USED and name in self._set_aside:
            return f":gray[Set aside: {plain(self._set_aside[name])}]"
        if not self.cohort or name not in self.aucs:
            return ""
        covariate = self.cohort.encoder.covariates[self.cohort.encoder.names.index(name)]
        kind = (
            f"{len(covariate.levels):,} categories"
            if isinstance(covariate, Category)
            else "a number"
        )
        return f"AUC {self.aucs[name]:.2f} :gray[as {kind}]"


def _some_values(table: Table, name: str) -> str:
    """Return as many of a column's first distinct values as fit on a line."""
    distinct = table.categories(name)[:_ROWS_FOR_VALUES].dropna().unique()
    texts = [_LONG_DECIMALS.sub(r"\1…", text) for text in distinct[:_MOST_VALUES]]
    while len(texts) > 1 and len("; ".join(texts)) > _MOST_CHARACTERS:
        texts.pop()
    line = "; ".join(texts)
    if len(line) > _MOST_CHARACTERS:
        return f"{line[:_MOST_CHARACTERS]}…"
    return f"{line}; …" if len(texts) < len(distinct) else line or "–"


def _share_missing(table: Table, name: str) -> str:
    share = 1 - table.is_filled(name).mean()
    if not share:
        return ":gray[none]"
    if share < 0.01:
        return "<1%"
    return r"\>99%" if 0.99 < share < 1 else f"{share:.0%}"
