"""A visitor's file, which lives in their session alone."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from ipcwvar.ui.runtime.stores import release_downloads, release_upload


@dataclass(frozen=True)
class File:
    """The name and bytes of an upload or an example, and a token that stands for it in keys."""

    name: str
    content: bytes = field(repr=False)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # so that no job on it is shared


@dataclass
class FileSlot:
    """The holder of one upload, which Streamlit's uploader would forget on a change of page."""

    file: File | None = None
    _key: str = field(default_factory=lambda: uuid.uuid4().hex)

    def uploader(
        self,
        label: str,
        endings: Sequence[str],
        *,
        remove: str = "Remove your file",
        then: Callable[[], None] = lambda: None,
        **options: Any,
    ) -> File | None:
        """Draw the uploader and a button to ``remove`` the file, and return the file, if any.

        ``then`` is called after each change of file.
        """
        key = self._key

        def take_file() -> None:
            uploaded: Any = st.session_state.get(key)
            # A browser that has not yet drawn the new uploader reports the old one's file again.
            if key != self._key or not hasattr(uploaded, "getvalue"):
                return
            if self.file:
                release_downloads()
            self.empty()
            self.file = File(uploaded.name, uploaded.getvalue())
            release_upload(uploaded.file_id)
            then()

        def remove_file() -> None:
            self.empty()
            release_downloads()
            then()

        st.file_uploader(label, endings, key=key, on_change=take_file, **options)
        if self.file:
            st.button(remove, icon=":material/delete:", on_click=remove_file, key=f"{key} remove")
        return self.file

    def empty(self) -> None:
        """Drop the file, and the uploader's memory of it."""
        st.session_state.pop(self._key, None)
        self.file = None
        self._key = uuid.uuid4().hex  # a new, empty uploader
