"""Controls that live in the URL, under their key, and survive a change of page."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from ipcwvar.errors import InputError, quoted
from ipcwvar.ui.runtime.url import write_to_url


class UrlControls:
    """Streamlit drops a URL's invalid value without a word, so each is checked here first.

    With ``wanted``, every control takes its value from there, or else its default.
    """

    def __init__(self, wanted: Mapping[str, object] | None = None) -> None:
        self._wanted = wanted
        self._refusals: list[str] = []
        self._respelled: dict[str, str | list[str]] = {}

    def respell(self, key: str, value: object, spelling: str | list[str]) -> None:
        """Set a control from words in the URL that Streamlit does not know, and so removes."""
        st.session_state[key], self._respelled[key] = value, spelling

    def refuse_if_invalid(self) -> None:
        if self._refusals:
            raise InputError(
                " ".join(self._refusals) + " Nothing was run. Correct the link, or move a control."
            )
        for key, spelling in self._respelled.items():
            write_to_url(key, spelling)

    def _bound(self, key: str, default: object) -> dict[str, Any]:
        if self._wanted is not None:
            st.session_state[key] = self._wanted.get(key, default)
        return {"key": key, "bind": "query-params", "persist_state": "session"}

    def number(
        self,
        widget: Callable[..., Any],
        label: str,
        key: str,
        limits: tuple[Any, Any],
        default: Any,
        **options: Any,
    ) -> Any:
        bound = self._bound(key, default)
        if asked := str((self._wanted or st.query_params).get(key, "")):
            try:
                allowed = limits[0] <= type(limits[0])(asked) <= limits[1]
            except ValueError:
                allowed = False
            if not allowed:
                self._refusals.append(
                    f"{label} must be from {limits[0]:,} to {limits[1]:,}, not {quoted([asked])}."
                )
                if self._wanted:
                    st.session_state[key] = default
        return widget(label, *limits, default, **bound, **options)

    def _read_names(
        self, label: str, key: str, labels: Mapping[Any, str], *, several: bool = False
    ) -> None:
        """Streamlit writes an option's label to the URL. Its command-line name is accepted too."""
        if key in st.session_state:
            return
        asked = [part for text in st.query_params.get_all(key) for part in text.split(",") if part]
        known = {
            str(spelling).lower(): name
            for name, shown in labels.items()
            for spelling in (name, shown)
        }
        if unknown := [text for text in asked if text.lower() not in known]:
            self._refusals.append(
                f"{label} cannot be {quoted(unknown)}. Choose from {quoted(labels.values())}."
            )
        elif not set(st.query_params.get_all(key)) <= set(labels.values()) and asked:
            names = [known[text.lower()] for text in asked]
            if several:
                self.respell(key, names, [labels[name] for name in names])
            else:
                self.respell(key, names[-1], labels[names[-1]])

    def choice(
        self, label: str, key: str, labels: Mapping[Any, str], default: Any, **options: Any
    ) -> Any:
        self._read_names(label, key, labels)
        index = None if default is None else list(labels).index(default)
        return st.selectbox(
            label, list(labels), index, labels.__getitem__, **self._bound(key, default), **options
        )

    def segments(
        self, label: str, key: str, labels: Mapping[Any, str], default: Any, **options: Any
    ) -> Any:
        self._read_names(label, key, labels)
        options |= {
            "default": default,
            "required": True,
            "format_func": labels.__getitem__,
            "width": "stretch",
        }
        return st.segmented_control(label, list(labels), **self._bound(key, default), **options)

    def several(self, label: str, key: str, labels: Mapping[Any, str], **options: Any) -> list[Any]:
        self._read_names(label, key, labels, several=True)
        return st.multiselect(
            label, list(labels), format_func=labels.__getitem__, **self._bound(key, []), **options
        )

    def toggle(self, label: str, key: str, **options: Any) -> bool:
        return st.toggle(label, **self._bound(key, False), **options)

    def text(self, label: str, key: str, **options: Any) -> str:
        return st.text_input(label, **self._bound(key, ""), **options) or ""
