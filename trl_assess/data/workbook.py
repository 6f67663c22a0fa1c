"""Read a sheet of an Excel workbook by its stored values."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import iterparse

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from trl_assess.data import limits
from trl_assess.data.decoding import visible
from trl_assess.data.grid import Grid, Row, Stored, Unusable
from trl_assess.data.headings import squash
from trl_assess.data.table import Layout
from trl_assess.errors import Fault, InputError, suggest

_EXCEL_ROWS = 1_048_576
_TRUE = ("1", "true")
_UNCALCULATED = Unusable.of(
    "=",
    "this formula has no stored value.",
    "Open the workbook in a spreadsheet program, recalculate it and save it.",
)
_MERGED = Unusable.of(
    "merged", "this cell is merged with another.", "Unmerge them, and give each its own value."
)


def read_sheet(content: bytes, origin: str, layout: Layout, fits: Callable[[Grid], bool]) -> Grid:
    """The layout's sheet. If it names none, the only one that can be meant."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
                size = limits.UNPACKED_BYTES // limits.MEGABYTE
                problem = f"unpacks to more than the limit of {size} MB."
                raise InputError(Fault(problem, limits.TOO_LARGE, origin))
            stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            return _choose(book, origin, layout, fits, bool(stale))
    except InputError:
        raise
    except Exception:  # openpyxl raises errors of many kinds on a damaged file
        problem = "this is not an .xlsx workbook, or it is damaged."
        raise InputError(Fault(problem, "Save it again as .xlsx or as CSV.", origin)) from None


def _choose(
    book: Any, origin: str, layout: Layout, fits: Callable[[Grid], bool], stale: bool
) -> Grid:
    sheets = {sheet.title: sheet for sheet in book.worksheets}

    def read(name: str) -> Grid:
        return _grid(sheets[name], f"{origin}, sheet {name}", stale)

    if layout.sheet is not None:
        alike = [name for name in sheets if squash(name) == squash(layout.sheet)]
        if layout.sheet not in sheets and len(alike) != 1:
            problem = f"{origin} has no sheet `{layout.sheet}`."
            remedy = suggest(layout.sheet, sheets, "sheets")
            raise InputError(Fault(problem, remedy, key=f"{layout.key}.sheet"))
        return read(layout.sheet if layout.sheet in sheets else alike[0])
    shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    if len(sheets) == 1:
        return read(next(iter(sheets)))
    named = [name for name in shown if squash(name) == squash(layout.key.rpartition(".")[2])]
    grids = [grid for grid in map(read, named or shown) if grid.rows]
    if len(grids) > 1:
        grids = list(filter(fits, grids))
    if len(grids) != 1:
        problem = f"it is not clear which sheet of {origin} to read."
        remedy = f"Set `sheet` under [{layout.key}]. The sheets are: {', '.join(sheets)}."
        raise InputError(Fault(problem, remedy, key=f"{layout.key}.file"))
    notice = f"{layout.key}: read {grids[0].origin}. Set `sheet` to choose another."
    return replace(grids[0], notices=(notice,))


@dataclass
class _Unseen:
    """What openpyxl leaves out when it streams a sheet. Cells are (row, column), from 1."""

    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    merged: list[str] = field(default_factory=list)


def _survey(xml: bytes, origin: str, stale: bool) -> _Unseen:
    """Programs that cannot calculate store nothing, or store 0 and mark the workbook `stale`."""
    if xml.count(b"</c></row>") > limits.ROWS or xml.count(b"</") > limits.CELLS:
        raise _too_large(origin)  # as most sheets that are too large show without being parsed
    unseen, filled = _Unseen(), 0
    for count, (_, element) in enumerate(iterparse(io.BytesIO(xml))):
        tag = element.tag.rpartition("}")[2]
        hidden = element.get("hidden") in _TRUE
        if tag == "c" and element.find("{*}f") is not None:
            value = element.findtext("{*}v")
            if (stale and value == "0") or not (value or element.get("t") == "str"):
                unseen.uncalculated.append(coordinate_to_tuple(element.attrib["r"]))
        elif tag == "row":
            filled += any(len(cell) for cell in element)
            if hidden:
                unseen.rows.add(int(element.get("r", 0)))
            element.clear()
        elif tag == "col" and hidden:
            last = min(int(element.attrib["max"]), limits.COLUMNS)
            unseen.columns.update(range(max(int(element.attrib["min"]) - 1, 0), last))
        elif tag == "mergeCell":
            unseen.merged.append(element.attrib["ref"])
        if filled > limits.ROWS or count > limits.CELLS:
            raise _too_large(origin)
    return unseen


def _grid(sheet: Any, origin: str, stale: bool) -> Grid:
    with sheet._get_source() as source:
        unseen = _survey(source.read(), origin, stale)
    sheet.reset_dimensions()  # the size that a sheet declares may be wrong, and would cut it short
    rows: dict[int, dict[int, str]] = {}
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        count += len(cells)
        if line > _EXCEL_ROWS or count > limits.CELLS:
            raise _too_large(origin)
        for column, cell in enumerate(cells, start=1):
            if cell.value is not None and (text := _text(cell)):
                rows.setdefault(line, {})[column] = text
    for line, column in unseen.uncalculated:
        rows.setdefault(line, {})[column] = _UNCALCULATED
    for area in unseen.merged:
        left, top, right, bottom = (int(edge or 1) for edge in range_boundaries(area))
        if isinstance(rows.get(top, {}).get(left), Stored):
            count += (bottom - top + 1) * (right - left + 1)
            if count > limits.CELLS:
                raise _too_large(origin)
            for line in range(top, bottom + 1):
                for column in range(left + (line == top), right + 1):
                    rows.get(line, {})[column] = _MERGED
    if any(max(cells) > limits.COLUMNS for cells in rows.values()):
        raise _too_large(origin)
    found = [
        Row(line, [cells.get(column + 1, "") for column in range(max(cells))])
        for line, cells in sorted(rows.items())
    ]
    return Grid(origin, found, None, frozenset(unseen.rows), frozenset(unseen.columns))


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return Unusable.of(value, f"this cell holds the error {value}.", "Mend its formula.")
    if isinstance(value, str):
        return visible(value).strip()
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, int | float):
        shown = str(value).removesuffix(" 00:00:00")
        remedy = "Format the cell as a number, and type its value again."
        return Unusable.of(shown, f"this cell holds a date or time, {shown}.", remedy)
    if cell.font.strike:
        remedy = "Empty the cell, or remove the line through it."
        return Unusable.of(str(value), f"{value} is struck through.", remedy)
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Stored(f"{Decimal(repr(value)).scaleb(2):f}%")
    return Stored(repr(value))


def _too_large(origin: str) -> InputError:
    problem = f"has over {limits.ROWS:,} rows, {limits.COLUMNS} columns or {limits.CELLS:,} cells."
    return InputError(Fault(problem, limits.TOO_LARGE, origin))
