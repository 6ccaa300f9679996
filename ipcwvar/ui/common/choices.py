"""What a visitor has chosen, by option. Widgets only show it, so a remedy can change it too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

CURRENT_PAGE = "current page"  # part of each key, since Streamlit resets a widget on another page
_ABSENT = object()


@dataclass
class Choices:
    """A visitor's choices, by option, and the keys of the widgets that show them."""

    prefix: str  # of every widget key
    values: dict[str, Any] = field(default_factory=dict)  # only what differs from a default
    _keys: set[str] = field(default_factory=set)

    def key(self, name: str) -> str:
        """Return a widget key, whose state `discard` will remove."""
        key = f"{self.prefix} {name}"
        self._keys.add(key)
        return key

    def bind(
        self,
        name: str,
        default: Any = None,
        *,
        among: Sequence[Any] | None = None,
        place: str = "",
        then: Callable[[], None] = lambda: None,
    ) -> dict[str, Any]:
        """Return the keyword arguments that tie a widget to the option ``name``.

        The widget shows only values ``among`` those that it offers. A second widget for the same
        option names its ``place``. ``then`` is called after each change.
        """

        def keep_choice(value: Any) -> None:
            self.values[name] = value
            then()

        return self.mirror(name + place, self._value_to_show(name, default, among), keep_choice)

    def mirror(self, name: str, value: Any, on_change: Callable[[Any], None]) -> dict[str, Any]:
        """Return the keyword arguments for a widget that shows ``value``, and reports a change."""
        key = self._widget_key(name)
        # Setting an equal value would still interrupt a visitor who is typing.
        if st.session_state.get(key, _ABSENT) != value:
            st.session_state[key] = value

        def report_change() -> None:
            if key in st.session_state:  # a late click may come from a widget that has gone
                on_change(st.session_state[key])

        return {"key": key, "on_change": report_change}

    def discard(self) -> None:
        """Forget every choice, and the state of every widget that showed one."""
        self.values.clear()
        while self._keys:
            st.session_state.pop(self._keys.pop(), None)

    def shown(self, name: str) -> Any:
        """Return what an option's widget shows, be it a default, or None if it is not drawn."""
        return st.session_state.get(self._widget_key(name))

    def _widget_key(self, name: str) -> str:
        return self.key(f"{name} {st.session_state.get(CURRENT_PAGE)}")

    def _value_to_show(self, name: str, default: Any, among: Sequence[Any] | None) -> Any:
        chosen = self.values.get(name, default)
        if isinstance(chosen, tuple | list):
            return [value for value in chosen if among is None or value in among]
        if among is not None and chosen is not None and chosen not in among:
            return default
        return chosen


def model_choices() -> Choices:
    """Return the choices about the model, which hold for every table and reveal nothing of any."""
    return st.session_state.setdefault("model choices", Choices("model"))
