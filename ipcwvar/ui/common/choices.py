"""What a visitor has chosen, by option. Widgets only show it, so a remedy can change it too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

CURRENT_PAGE = "current page"  # part of each key, since Streamlit resets a widget on another page
_ABSENT = object()


@dataclass
class Choices:
    prefix: str
    values: dict[str, Any] = field(default_factory=dict)  # only what differs from a default
    _keys: set[str] = field(default_factory=set)

    def key(self, name: str) -> str:
        """A widget key that `discard` knows of."""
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
        """Arguments that tie a widget to the option. A second widget for it names its ``place``."""
        key, value = (
            self.key(f"{name}{place} {st.session_state.get(CURRENT_PAGE)}"),
            self.values.get(name, default),
        )
        if isinstance(value, tuple | list):
            value = [own for own in value if among is None or own in among]
        elif among is not None and value is not None and value not in among:
            value = default
        # Setting an equal value would still interrupt a visitor who is typing.
        if st.session_state.get(key, _ABSENT) != value:
            st.session_state[key] = value

        def keep() -> None:
            self.values[name] = st.session_state[key]
            then()

        return {"key": key, "on_change": keep}

    def discard(self) -> None:
        self.values.clear()
        while self._keys:
            st.session_state.pop(self._keys.pop(), None)


def model_choices() -> Choices:
    """Those about the model, which hold for every table and say nothing about any."""
    return st.session_state.setdefault("model choices", Choices("model"))
