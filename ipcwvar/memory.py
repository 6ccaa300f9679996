"""How much memory is at hand, and the refusal of work that needs more."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

from ipcwvar.errors import InputError

_MEGABYTE = 2**20
_SYSTEM = Path("/")
# For each version of Linux's control groups: its folder, and the files of the limit and the use.
_CONTROL_GROUPS = {
    "": ("sys/fs/cgroup", "memory.max", "anon"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
}


def megabytes_at_hand() -> float:
    """Return the memory that this process can still get, within any container's limit."""
    return min(_free_on_the_machine(), *_free_in_control_groups()) / _MEGABYTE


def require_memory(megabytes: float, way_out: str) -> None:
    """Raise InputError if work that needs so much cannot fit."""
    at_hand = megabytes_at_hand()
    if megabytes > at_hand:
        raise InputError(
            f"This needs about {memory_phrase(megabytes)} of memory, but only"
            f" {memory_phrase(at_hand)} is at hand. {way_out}"
        )


def memory_phrase(megabytes: float) -> str:
    """Return an amount of memory in round figures, such as "1.6 GB"."""
    return f"{max(megabytes, 0) / 1024:.1f} GB"


def _free_on_the_machine() -> float:
    with suppress(OSError, ValueError):
        return 1024 * _figure_in(_SYSTEM / "proc/meminfo", "MemAvailable:")
    with suppress(AttributeError, OSError, ValueError):  # macOS tells only the total, Windows none
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _free_in_control_groups() -> list[float]:
    """Return what is left under each limit. Cached files do not count, since they give way."""
    free = [math.inf]
    with suppress(OSError):
        for line in (_SYSTEM / "proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller not in _CONTROL_GROUPS:
                continue
            root, limit_file, use = _CONTROL_GROUPS[controller]
            own_group = Path(group.lstrip("/"))
            for folder in (_SYSTEM / root / one for one in (own_group, *own_group.parents)):
                with suppress(OSError, ValueError):  # no such group here, or the limit is "max"
                    limit = int((folder / limit_file).read_text())
                    free.append(limit - _figure_in(folder / "memory.stat", use))
    return free


def _figure_in(path: Path, label: str) -> int:
    match = re.search(rf"^{label}\s+(\d+)", path.read_text(), re.MULTILINE)
    if not match:
        raise ValueError(label)
    return int(match[1])
