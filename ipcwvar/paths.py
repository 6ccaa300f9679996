"""Where the dashboard, the atlas and the store are, in a checkout and in an installed copy."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the checkout's app.py, pages/, .streamlit/ and cache/ in this folder.
_BUNDLE = _PACKAGE / "_dashboard"

DASHBOARD = _BUNDLE if _BUNDLE.is_dir() else _PACKAGE.parent
ATLAS_FOLDER = DASHBOARD / "cache"


def store_folder() -> Path:
    """Return the folder of the disk cache.

    It is IPCWVAR_CACHE_DIR if that is set. Otherwise an installed copy uses the user's cache
    folder, and a checkout uses cache/store.
    """
    if configured_folder := os.environ.get("IPCWVAR_CACHE_DIR"):
        return Path(configured_folder).expanduser()
    if DASHBOARD == _BUNDLE:
        from platformdirs import user_cache_path

        return user_cache_path("ipcwvar", appauthor=False)
    return DASHBOARD / "cache" / "store"
