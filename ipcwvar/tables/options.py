"""What a user can say about how to read a file. None leaves it to the reader."""

from dataclasses import dataclass, replace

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
