"""What a simulation will cost, before it runs. The times are rough: within a factor of about 3."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ipcwvar.progress import rough_duration
from ipcwvar.threads import core_count


@dataclass(frozen=True)
class Cost:
    """An amount of work, such as 2,000 trees, with the time and the memory that it takes."""

    count: int
    unit: str  # what is counted, in the plural
    core_seconds: float
    uses_all_cores: bool = False
    megabytes: float = 0
    ask_first: bool = False  # the user must consent, however few the replicates

    def times(self, replicates: int) -> "Cost":
        """Return the cost of doing the work ``replicates`` times. The memory stays the same."""
        return replace(
            self, count=self.count * replicates, core_seconds=self.core_seconds * replicates
        )

    @staticmethod
    def total(costs: Sequence["Cost"]) -> "Cost":
        """Return the cost of several pieces of work in a row, in the unit of the slowest."""
        slowest = max(costs, key=lambda cost: cost.core_seconds)
        return replace(
            slowest,
            count=sum(cost.count for cost in costs),
            core_seconds=sum(cost.core_seconds for cost in costs),
            megabytes=max(cost.megabytes for cost in costs),
        )

    @property
    def duration(self) -> str:
        """The time to wait on this computer, in round figures."""
        cores = core_count() if self.uses_all_cores else 1
        return rough_duration(self.core_seconds / cores)

    def __str__(self) -> str:
        return f"{self.count:,} {self.unit}, roughly {self.duration}"
