"""Read one table of yearly data from a text file or a workbook."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np

from trl_assess.arrays import Floats
from trl_assess.data import limits
from trl_assess.data.checks import doubts, shortlist
from trl_assess.data.columns import Source, score
from trl_assess.data.compositions import CompositionMatch
from trl_assess.data.decoding import decode, read_bytes
from trl_assess.data.delimiters import split
from trl_assess.data.finding import Found, find_table, holds_table
from trl_assess.data.grid import Grid, Row, column_letters
from trl_assess.data.numbers import Notation, decimal_mark
from trl_assess.data.table import DataTable, Finding, Kind, Layout, year_ranges
from trl_assess.errors import Fault, InputError, raise_any
from trl_assess.spec.document import display

SIMULATED_MARKER = "SIMULATED.md"
"""A file of this name marks all the data in its folder as simulated."""

_MEASURES = {"se": "a standard error", "cv": "a CV", "log_sd": "a log-scale SD"}
_WIDEST = 3.0
"""A CV or log-scale SD above this is more likely a percentage than a fraction."""


def read_table(layout: Layout) -> DataTable:
    """The wanted columns, checked. Raises InputError with every fault in the file.

    Half-filled rows are not faults until a run uses them: see `window.select`.
    """
    table = scan_table(layout)
    raise_any(shortlist([found.fault for found in table.findings if found.fatal], table.origin))
    return replace(table, warnings=doubts(table, layout))


def scan_table(layout: Layout) -> DataTable:
    """As much as can be read, with its faults as `findings`. Raises only if nothing can."""
    try:
        content = read_bytes(layout.path, limits.FILE_BYTES)
    except OSError as error:
        remedy = "A path in a spec starts from the spec's folder; one in --set starts from yours."
        problem = f"{display(layout.path)} cannot be read: {error.strerror}."
        remedy = remedy if error.errno else limits.TOO_LARGE
        raise InputError(Fault(problem, remedy, key=f"{layout.key}.file")) from None
    grid = _grid(content, layout)
    found = find_table(grid, layout)
    match = found.match
    if isinstance(match, CompositionMatch) and match.long:
        found.rows = match.read_classes(found.rows, grid, found.findings)
    labels = _sort_and_label(found, grid)
    indices = {name: source.index for name, source in match.sources.items()}
    table = DataTable(
        years=np.array([year for year, _ in found.rows], dtype=np.int64),
        values={},
        origin=grid.origin,
        lines=np.array([row.line for _, row in found.rows], dtype=np.int64),
        content=content,
        simulated=(layout.path.parent / SIMULATED_MARKER).is_file(),
        labels={name: np.array(column, dtype=str) for name, column in labels.items()},
        headings={name: " ".join(match.headings[i].split()) for name, i in indices.items()},
        letters={} if grid.delimiter else {n: column_letters(i) for n, i in indices.items()},
    )
    table = replace(table, values=_values(table, found, grid, layout))
    faulty = {finding.line for finding in found.findings}
    keep = ~np.isnan(table.matrix(table.values)).all(axis=1) | np.isin(table.lines, [*faulty])
    _note_the_unseen(table.rows(keep), found, grid, layout)
    if layout.key == "catch" and keep.any() and not keep[0] and not labels:
        empty = year_ranges(table.years[: keep.argmax()].tolist())
        found.notices.append(f"{grid.origin}: the catches start after {empty}, which are empty.")
    notices = dict.fromkeys([*grid.notices, *match.notices, *found.notices])
    table = replace(table.rows(keep), notices=tuple(notices), findings=tuple(found.findings))
    return match.finish(table) if isinstance(match, CompositionMatch) else table


def _grid(content: bytes, layout: Layout) -> Grid:
    origin = display(layout.path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        problem = "this is an old .xls workbook, or one with a password."
        raise InputError(Fault(problem, "Save it as .xlsx, with no password.", origin))
    if content.startswith(b"PK\x03\x04"):
        from trl_assess.data.workbook import read_sheet

        return read_sheet(content, origin, layout, partial(holds_table, layout=layout))
    grid = split(decode(content, origin, layout.encoding), origin, partial(score, layout=layout))
    if layout.sheet is None:
        return grid
    return replace(grid, notices=(f"{origin} is not a workbook, so `sheet` has no effect.",))


def _sort_and_label(found: Found, grid: Grid) -> dict[str, list[str]]:
    """Put the rows in order, one for each year and labels, and return the columns of labels."""
    names = found.match.labels
    rows: dict[tuple[int, tuple[str, ...]], Row] = {}
    spellings: dict[tuple[str, str], str] = {}
    for year, row in found.rows:
        place = grid.place(row.line)
        labels = tuple(" ".join(row.at(index).split()) for index in names.values())
        empty = not any(row.at(source.index) for source in found.match.sources.values())
        if empty and not all(labels):
            continue
        for name, label in zip(names, labels, strict=True):
            first = spellings.setdefault((name, label.casefold()), label)
            if not label or first != label:
                problem = f"`{label}` is also written `{first}`." if label else "the name is empty."
                fault = Fault(problem, f"Name the {name} alike in every row.", f"{place}, {name}")
                found.findings.append(Finding(fault, year, row.line))
        if (other := rows.setdefault((year, labels), row)) is not row:
            problem = f"{' '.join([str(year), *labels])} is repeated, after line {other.line}."
            remedy = "Correct the year, or keep one of the two rows."
            found.findings.append(Finding(Fault(problem, remedy, place)))
    keys = sorted(rows)
    found.rows = [(key[0], rows[key]) for key in keys]
    return {name: [key[1][i] for key in keys] for i, name in enumerate(names)}


def _values(table: DataTable, found: Found, grid: Grid, layout: Layout) -> dict[str, Floats]:
    sources = found.match.sources
    wanted = {source.index for source in sources.values()}
    mark = layout.decimal or decimal_mark(
        [row.at(index) for _, row in found.rows for index in wanted],
        (row.at(index) for _, row in found.rows for index in found.match.numeric - wanted),
        grid.delimiter,
    )
    notation, spoilt = Notation(mark, layout.missing_values), {f.line for f in found.findings}
    values = {name: np.full(len(table), np.nan) for name in sources}
    for number, (year, row) in enumerate(found.rows):
        for name, source in sources.items() if row.line not in spoilt else ():
            try:
                series = values[source.of][number] if source.of else math.nan
                values[name][number] = _value(row.at(source.index), source, notation, float(series))
            except InputError as error:
                fault = replace(error.faults[0], place=table.place(number, name))
                found.findings.append(Finding(fault, year, row.line))
    faulty = {finding.line for finding in found.findings}
    for name, source in sources.items():
        if not source.of:
            continue
        alone = np.isnan(values[source.of]) & ~np.isnan(values[name])
        values[name][alone] = np.nan
        found.notices += [
            f"{table.place(row, source.of)}: there is a standard error but no value to use."
            for row in np.flatnonzero(alone).tolist()
            if table.lines[row] not in faulty
        ]
        cvs = (values[name] / values[source.of])[~np.isnan(values[name])]
        if source.factor != 1 and len(cvs) and cvs.max() < source.factor:
            problem = f"`{table.headings[name]}` is headed as a percentage, but all are below 1."
            remedy = "If they are fractions, take the % out of the heading."
            found.findings.append(Finding(Fault(problem, remedy, found.match.place)))
    return values


def _value(cell: str, source: Source, notation: Notation, series: float) -> float:
    """A cell in our units. Uncertainty becomes the standard error of the value `series`."""
    value = notation.read(cell)
    if math.isnan(value):
        return value
    noun = source.kind.value if source.kind else _MEASURES[str(source.measure)]
    zero_allowed = source.kind in (Kind.CATCH, Kind.PROPORTION)
    if value < 0 or (value == 0 and not zero_allowed):
        remedy = (
            f"Give a number {'of zero or more' if zero_allowed else 'above zero'}. If it is "
            f"unknown, leave the cell empty, or list {value:g} under `missing_values`."
        )
        raise InputError(Fault(f"{cell} is not {noun}.", remedy))
    if cell.endswith("%"):
        if source.kind is not Kind.PROPORTION and source.measure != "cv":
            remedy = "Only a proportion or a CV can be a percentage."
            raise InputError(Fault(f"{cell} is not {noun}.", remedy))
    elif source.factor < 1:
        value /= round(1 / source.factor)  # exact where multiplying by 0.001 is not
    else:
        value *= source.factor
    if value and not 1e-30 < value < 1e30:
        raise InputError(Fault(f"{cell} is too far from 1 to be {noun}.", "Correct it."))
    if source.measure in (None, "se"):
        return value
    if value > _WIDEST and source.factor == 1 and not cell.endswith("%"):
        remedy = "If the column holds a CV as a percentage, put CV (%) in its heading."
        raise InputError(Fault(f"{cell} is too large for {noun}.", remedy))
    return series * (value if source.measure == "cv" else math.sqrt(math.expm1(value**2)))


def _note_the_unseen(table: DataTable, found: Found, grid: Grid, layout: Layout) -> None:
    """Warn of what is read but hidden in the sheet, and of units named outside the headings."""

    def warn(problem: str, place: str, year: int | None = None) -> None:
        found.findings.append(Finding(Fault(problem, place=place), year, fatal=False))

    for year, line in zip(table.years.tolist(), table.lines.tolist(), strict=True):
        if line in grid.hidden_rows:
            warn("this row is hidden, but it is used.", grid.place(line), year)
    sources = found.match.sources
    for name, source in sources.items():
        if source.index in grid.hidden_columns:
            warn(f"column `{table.headings[name]}` is hidden, but it is used.", grid.origin)
    if layout.key == "catch" and not all(source.unit for source in sources.values()):
        for row in found.notes:
            text = " ".join(row.cells).casefold()
            unit = re.search(r"\b(kgs?|kilogram(me)?s?|lbs?|pounds)\b(?! ?(/|per))", text)
            if unit and not re.search(r"\b(tonnes|t)\b", text):
                problem = f"this mentions {unit[0]}, but only a column's heading can set its unit."
                warn(f"{problem} Catches without one are taken as tonnes.", grid.place(row.line))
