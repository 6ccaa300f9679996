"""What a simulation will cost, before it runs. The times are rough: within a factor of about 3."""

from dataclasses import dataclass, replace

from ipcwvar.progress import rough_duration
from ipcwvar.threads import core_count


@dataclass(frozen=True)
class Cost:
    count: int
    unit: str
    core_seconds: float
    uses_all_cores: bool = False
    megabytes: float = 0
    ask_first: bool = False  # however few the replicates

    def times(self, replicates: int) -> "Cost":
        return replace(
            self, count=self.count * replicates, core_seconds=self.core_seconds * replicates
        )

    def __str__(self) -> str:
        seconds = self.core_seconds / (core_count() if self.uses_all_cores else 1)
        return f"{self.count:,} {self.unit}, roughly {rough_duration(seconds)}"
