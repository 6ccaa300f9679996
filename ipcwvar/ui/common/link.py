"""Controls that live in a page's address, so that a link opens what its sender saw.

The settings are kept as the texts that an address has for them. Every control shows its text, and
after the controls the address is written anew from those in view. So the two cannot drift apart.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlencode

import streamlit as st

from ipcwvar.errors import InputError, quoted
from ipcwvar.ui.common.choices import CURRENT_PAGE, Choices
from ipcwvar.ui.runtime.context import run_context

HAS_JUST_ARRIVED = "has just arrived"  # on this page: a key of the session's state
_DECIMALS = 6  # which shed a slider's floating-point error
_SWITCH_LABELS = {True: "true", False: "false"}


@dataclass
class _Memory:
    """A page's settings, which outlast a visit to another page."""

    choices: Choices  # its values are the texts
    is_as_followed: bool = False  # no control has moved since a link was followed


@dataclass
class Link:
    """Draws controls, reads them from the address, and collects what is wrong with it."""

    _memory: _Memory
    was_followed: bool = False  # in this run of the page
    _draws: bool = True
    _in_view: dict[str, str] = field(default_factory=dict)  # those that differ from their default
    _refusals: list[str] = field(default_factory=list)

    @classmethod
    def of_page(cls) -> "Link":
        """Return the current page's link: the one that was just followed, or else its last."""
        name = f"link {st.session_state.get(CURRENT_PAGE)}"
        memory: _Memory = st.session_state.setdefault(name, _Memory(Choices(name)))
        address = _address()
        has_arrived = st.session_state.pop(HAS_JUST_ARRIVED, False)
        # At other times the address is not read, since the browser's may lag behind the controls.
        was_followed = bool(has_arrived and address) or (_went_back() and not has_arrived)
        if was_followed:
            memory.choices.values = address
            memory.is_as_followed = True
        return cls(memory, was_followed)

    @classmethod
    def private(cls, choices: Choices) -> "Link":
        """Return controls whose settings are kept in ``choices``. Do not publish them."""
        return cls(_Memory(choices))

    @classmethod
    def within(cls, query: str) -> "Link":
        """Return a link that reads the settings in ``query``, and draws nothing."""
        return cls(_Memory(Choices("", dict(parse_qsl(query))), is_as_followed=True), _draws=False)

    def query_without(self, *keys: str) -> str:
        """Return the settings of the controls so far, as in an address, but for ``keys``."""
        return urlencode({key: text for key, text in self._in_view.items() if key not in keys})

    def text_of(self, key: str) -> str:
        """Return a setting as it is written, or "" if it is not set."""
        return str(self._memory.choices.values.get(key, ""))

    def set(self, key: str, text: str) -> None:
        """Change a setting. An empty text restores its default."""
        self._memory.choices.values[key] = text

    def choose(self, key: str, text: str) -> None:
        """Change a setting as a control does, after which a link's bad values just lapse."""
        self.set(key, text)
        self._memory.is_as_followed = False

    def keep(self, key: str) -> str:
        """Put a setting in the address although no control for it is drawn now, and return it."""
        if text := self.text_of(key):
            self._in_view[key] = text
        return text

    def refuse_if_invalid(self) -> None:
        """Raise `InputError` if a link that was followed held a bad value."""
        if self._refusals:
            raise InputError(
                " ".join(self._refusals) + " Nothing was run. Correct the link, or move a control."
            )

    def publish(self) -> None:
        """Write the controls so far to the address, unless it is refused and so must stay."""
        self.refuse_if_invalid()
        if self._draws:
            write_address(self._in_view)

    def number(
        self,
        widget: Callable[..., Any],
        label: str,
        key: str,
        limits: tuple[float, float],
        default: float | None,
        **options: Any,
    ) -> Any:
        """Draw ``widget``, a slider or a number box, and return a number of the limits' type."""
        lowest, highest = limits
        value = default
        if text := self.text_of(key):
            value = _number_within(text, lowest, highest)
            if value is None:
                self._refuse(
                    f"{label} must be from {lowest:,} to {highest:,}, not {quoted([text])}."
                )
                value = default
        if binding := self._bind(key, value, default, _spell_number):
            widget(label, lowest, highest, default, **binding, **options)
        return value

    def choice(
        self,
        label: str,
        key: str,
        labels: Mapping[Any, str],
        default: Any,
        also_resets: str = "",
        **options: Any,
    ) -> Any:
        """Draw a drop-down list, and return the chosen key of ``labels``."""
        value = self.chosen(label, key, labels, default)
        if binding := self._bind(key, value, default, _spell_name, also_resets):
            index = None if default is None else list(labels).index(default)
            st.selectbox(label, list(labels), index, labels.__getitem__, **binding, **options)
        return value

    def segments(
        self, label: str, key: str, labels: Mapping[Any, str], default: Any, **options: Any
    ) -> Any:
        """Draw a row of buttons, one of which is always on, and return its key of ``labels``."""
        value = self.chosen(label, key, labels, default)
        if binding := self._bind(key, value, default, _spell_name):
            options |= {"required": True, "format_func": labels.__getitem__, "width": "stretch"}
            st.segmented_control(label, list(labels), default=default, **binding, **options)
        return value

    def tabs(self, key: str, titles: list[str]) -> Any:
        """Draw tabs, and return them. Only the open one needs any content."""
        title = self.chosen("The view", key, {title: title for title in titles}, titles[0])
        return st.tabs(titles, **self._bind(key, title, titles[0], str))

    def several(
        self,
        label: str,
        key: str,
        labels: Mapping[Any, str],
        passed_over: Mapping[Any, str] = {},
        **options: Any,
    ) -> list[Any]:
        """Draw a list with multiple choice, and return the chosen keys in the order of ``labels``.

        Choices that are ``passed_over`` do not apply now, but are no fault.
        """
        names = self._names_in(label, key, labels, passed_over)
        values = [name for name in labels if name in names]
        if binding := self._bind(
            key, values, [], lambda chosen: ",".join(map(_spell_name, chosen))
        ):
            st.multiselect(
                label, list(labels), format_func=labels.__getitem__, **binding, **options
            )
        return values

    def toggle(self, label: str, key: str, *, default: bool = False, **options: Any) -> bool:
        """Draw a switch, and return whether it is on."""
        value = self.chosen(label, key, _SWITCH_LABELS, default)
        if binding := self._bind(key, value, default, _spell_name):
            st.toggle(label, default, **binding, **options)
        return bool(value)

    def text(self, label: str, key: str, **options: Any) -> str:
        """Draw a text box that starts empty, and return its text."""
        text = self.text_of(key)
        if binding := self._bind(key, text, "", str):
            st.text_input(label, **binding, **options)
        return text

    def chosen(self, label: str, key: str, labels: Mapping[Any, str], default: Any) -> Any:
        """Return the key of ``labels`` that a setting names, without drawing its control."""
        names = self._names_in(label, key, labels)
        return names[-1] if names else default

    def _names_in(
        self, label: str, key: str, labels: Mapping[Any, str], passed_over: Mapping[Any, str] = {}
    ) -> list[Any]:
        """Return the choices in a setting. Each may be spelled as its name or as its label."""
        name_of = {}
        for name, option_label in {**passed_over, **labels}.items():
            name_of[option_label.lower()] = name
            name_of[_spell_name(name).lower()] = name
        text = self.text_of(key)
        spellings = [text] if text.lower() in name_of else list(filter(None, text.split(",")))
        if unknown := [spelling for spelling in spellings if spelling.lower() not in name_of]:
            self._refuse(
                f"{label} cannot be {quoted(unknown)}. Choose from {quoted(labels.values())}."
            )
        return [name_of[spelling.lower()] for spelling in spellings if spelling not in unknown]

    def _refuse(self, sentence: str) -> None:
        """Refuse a link's value. A control's own, which another has ruled out, just lapses."""
        if self._memory.is_as_followed and sentence not in self._refusals:
            self._refusals.append(sentence)

    def _bind(
        self, key: str, value: Any, default: Any, spell: Callable[[Any], str], also_resets: str = ""
    ) -> dict[str, Any]:
        """Note a control's value for the address, and return its widget's keyword arguments.

        There are none if nothing is to be drawn.
        """
        self._in_view.pop(key, None)
        if spell(value) != spell(default):
            self._in_view[key] = spell(value)

        def keep_choice(chosen: Any) -> None:
            self.choose(key, spell(chosen))
            if also_resets:
                self.set(also_resets, "")

        return self._memory.choices.mirror(key, value, keep_choice) if self._draws else {}


def write_address(settings: Mapping[str, str]) -> None:
    """Make these settings the address's only ones."""
    if _address() != settings:
        st.query_params.from_dict(settings)


def _address() -> dict[str, str]:
    return {key: ",".join(st.query_params.get_all(key)) for key in st.query_params}


def _went_back() -> bool:
    """Return whether the browser's Back or Forward started this run, if Streamlit still tells."""
    return bool(getattr(run_context(), "is_history_navigation", False))


def _spell_number(number: float | None) -> str:
    return "" if number is None else str(round(number, _DECIMALS))


def _spell_name(name: object) -> str:
    if name is None:
        return ""
    if isinstance(name, tuple):
        return "-".join(map(_spell_name, name))
    return str(name).lower() if isinstance(name, bool) else str(name)


def _number_within(text: str, lowest: float, highest: float) -> float | None:
    number_type = type(lowest)  # whole limits allow only a whole number
    try:
        number = number_type(text)
    except ValueError:
        return None
    return number if lowest <= number <= highest else None
