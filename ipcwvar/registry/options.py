"""What a user can say about a file, its columns and the analysis. None means "work it out"."""

from dataclasses import dataclass, replace

from ipcwvar.models.catalogue import ModelChoice

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
DECIMAL_MARKS = {"point": ".", "comma": ","}
DATE_ORDERS = {"dmy": "day first", "mdy": "month first"}


@dataclass(frozen=True)
class ReadOptions:
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()  # further spellings of a missing value

    def for_another_file(self) -> "ReadOptions":
        """How values are spelled carries over to a second file; its layout is worked out anew."""
        return replace(self, delimiter=None, sheet=None, header_line=None)


@dataclass(frozen=True)
class Columns:
    event: str
    time: str | None = None
    start: str | None = None  # with `end`, in place of `time`
    end: str | None = None
    id: str | None = None
    covariates: tuple[str, ...] | None = None  # None: every column that has no other role
    exclude: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()  # numbers that are codes
    event_value: tuple[str, ...] = ()
    competing: tuple[str, ...] = ()


@dataclass(frozen=True)
class Settings:
    tau: float
    model: ModelChoice = ModelChoice()
    method: str | None = None
    level: float = 0.95
    seed: int = 0
    censoring_model: str = "kaplan-meier"
    tune: bool = False
