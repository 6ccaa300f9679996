"""What a user can say about how to read a file."""

from dataclasses import dataclass, replace

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices for reading a file. None leaves a choice to the reader."""

    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None  # or a file in a zip archive, or a data frame in an R file
    header_line: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()  # further spellings of a missing value

    def for_another_file(self) -> "ReadOptions":
        """Return the options for a second file: values are spelled alike, but layouts differ."""
        return replace(self, delimiter=None, sheet=None, header_line=None)
