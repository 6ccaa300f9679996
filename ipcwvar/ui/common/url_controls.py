"""Controls that live in the URL, under their key, and survive a change of page."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from ipcwvar.errors import InputError, quoted
from ipcwvar.ui.runtime.url import write_to_url


class UrlControls:
    """Draws controls that are bound to the URL, and collects what is wrong with the link.

    Streamlit drops a URL's invalid value without a word, so each is checked here first. With
    ``wanted``, every control takes its value from there, or else its default.
    """

    def __init__(self, wanted: Mapping[str, object] | None = None) -> None:
        self._wanted = wanted
        self._refusals: list[str] = []
        self._respelled: dict[str, str | list[str]] = {}

    def respell(self, key: str, value: object, spelling: str | list[str]) -> None:
        """Set a control from words in the URL that Streamlit does not know, and so removes.

        ``spelling`` is how Streamlit writes that value, and is put in the URL in their place.
        """
        st.session_state[key] = value
        self._respelled[key] = spelling

    def refuse_if_invalid(self) -> None:
        """Raise `InputError` if the link held a bad value. Call it after the last control."""
        if self._refusals:
            raise InputError(
                " ".join(self._refusals) + " Nothing was run. Correct the link, or move a control."
            )
        for key, spelling in self._respelled.items():
            write_to_url(key, spelling)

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
        binding = self._binding(key, default)
        lowest, highest = limits
        requested = str((self._wanted or st.query_params).get(key, ""))
        if requested and not _is_number_within(requested, lowest, highest):
            self._refusals.append(
                f"{label} must be from {lowest:,} to {highest:,}, not {quoted([requested])}."
            )
            if self._wanted:
                st.session_state[key] = default
        return widget(label, lowest, highest, default, **binding, **options)

    def choice(
        self, label: str, key: str, labels: Mapping[Any, str], default: Any, **options: Any
    ) -> Any:
        """Draw a drop-down list, and return the chosen key of ``labels``."""
        self._read_names(label, key, labels)
        index = None if default is None else list(labels).index(default)
        return st.selectbox(
            label,
            list(labels),
            index=index,
            format_func=labels.__getitem__,
            **self._binding(key, default),
            **options,
        )

    def segments(
        self, label: str, key: str, labels: Mapping[Any, str], default: Any, **options: Any
    ) -> Any:
        """Draw a row of buttons, one of which is always on, and return its key of ``labels``."""
        self._read_names(label, key, labels)
        options |= {
            "default": default,
            "required": True,
            "format_func": labels.__getitem__,
            "width": "stretch",
        }
        return st.segmented_control(label, list(labels), **self._binding(key, default), **options)

    def several(self, label: str, key: str, labels: Mapping[Any, str], **options: Any) -> list[Any]:
        """Draw a list with multiple choice, and return the chosen keys of ``labels``."""
        self._read_names(label, key, labels, several=True)
        return st.multiselect(
            label, list(labels), format_func=labels.__getitem__, **self._binding(key, []), **options
        )

    def toggle(self, label: str, key: str, *, default: bool = False, **options: Any) -> bool:
        """Draw a switch, and return whether it is on."""
        return st.toggle(label, default, **self._binding(key, default), **options)

    def text(self, label: str, key: str, **options: Any) -> str:
        """Draw a text box that starts empty, and return its text."""
        return st.text_input(label, **self._binding(key, ""), **options) or ""

    def _binding(self, key: str, default: object) -> dict[str, Any]:
        if self._wanted is not None:
            st.session_state[key] = self._wanted.get(key, default)
        return {"key": key, "bind": "query-params", "persist_state": "session"}

    def _read_names(
        self, label: str, key: str, labels: Mapping[Any, str], *, several: bool = False
    ) -> None:
        """Check the URL's values for a control, before it is first drawn.

        Streamlit writes an option's label to the URL. Its command-line name is accepted too.
        """
        if key in st.session_state:
            return
        url_values = st.query_params.get_all(key)
        requested: list[str] = []
        for url_value in url_values:
            requested += [spelling for spelling in url_value.split(",") if spelling]
        name_of = {}
        for name, option_label in labels.items():
            name_of[str(name).lower()] = name
            name_of[option_label.lower()] = name

        unknown = [spelling for spelling in requested if spelling.lower() not in name_of]
        if unknown:
            self._refusals.append(
                f"{label} cannot be {quoted(unknown)}. Choose from {quoted(labels.values())}."
            )
            return
        streamlit_knows_them = set(url_values) <= set(labels.values())
        if streamlit_knows_them or not requested:
            return
        names = [name_of[spelling.lower()] for spelling in requested]
        if several:
            self.respell(key, names, [labels[name] for name in names])
        else:
            self.respell(key, names[-1], labels[names[-1]])


def _is_number_within(text: str, lowest: float, highest: float) -> bool:
    number_type = type(lowest)  # whole limits allow only a whole number
    try:
        return lowest <= number_type(text) <= highest
    except ValueError:
        return False
