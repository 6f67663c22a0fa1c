"""Rows of cells as a file holds them, before anything is known of their meaning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

EXCEL_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")


class Stored(str):
    """A workbook's number, written with a decimal point whatever the user's settings."""


class Unusable(str):
    """A workbook's cell that holds no value that can be trusted."""

    problem: str
    remedy: str

    @classmethod
    def of(cls, text: str, problem: str, remedy: str) -> "Unusable":
        cell = cls(text)
        cell.problem, cell.remedy = problem, remedy
        return cell


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        first = next(filter(None, self.cells), "")
        return first.startswith("#") and first not in EXCEL_ERRORS and type(first) is str


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank. `delimiter` is None for a sheet, and " " for aligned text.

    `hidden_rows` holds lines, and `hidden_columns` indices from zero.
    """

    origin: str
    rows: list[Row]
    delimiter: str | None = None
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    notices: tuple[str, ...] = ()
    damaged: Mapping[int, str] = field(default_factory=dict)
    """Lines that could not be split into cells, with the reason."""

    def place(self, line: int) -> str:
        return f"{self.origin}, {'line' if self.delimiter else 'row'} {line}"


def column_letters(index: int) -> str:
    """A spreadsheet's name for the column with this index from zero."""
    rest, last = divmod(index, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def quoted(text: str) -> str:
    """A cell as shown in a message: on one line, and cut short."""
    text = " ".join(text.split())
    return f"`{text}`" if len(text) <= 60 else f"`{text[:57]}...`"
