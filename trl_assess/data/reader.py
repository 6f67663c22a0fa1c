"""Read one table of yearly data from a CSV file."""

import csv
import io
import math

import numpy as np

from trl_assess.data.table import Column, DataTable, Kind, Layout
from trl_assess.errors import Fault, InputError, raise_any, suggest
from trl_assess.spec.document import display
from trl_assess.spec.sections import EARLIEST_YEAR, LATEST_YEAR

SIMULATED_MARKER = "SIMULATED.md"
"""A file of this name marks all the data in its folder as simulated."""


def read_table(layout: Layout) -> DataTable:
    """The wanted columns, checked. Raises InputError with every fault in the file."""
    origin = display(layout.path)
    try:
        content = layout.path.read_bytes()
        text = content.decode("utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        remedy = "A path in a spec starts from the spec's folder; one in --set starts from yours."
        problem = f"{origin} cannot be read: {reason}."
        raise InputError(Fault(problem, remedy, key=f"{layout.key}.file")) from None
    reader = csv.reader(io.StringIO(text, newline=""))
    header = [cell.strip() for cell in next(reader, [])]
    notices: list[str] = []
    wanted = _find_columns(layout, header, origin, notices)
    faults: list[Fault] = []
    rows: dict[int, tuple[int, list[float]]] = {}
    for cells in filter(any, reader):
        place = f"{origin}, line {reader.line_num}"
        row = dict(zip(header, (cell.strip() for cell in cells), strict=False))
        year = row.get("year", "")
        if not (year.isdecimal() and EARLIEST_YEAR <= int(year) <= LATEST_YEAR):
            faults.append(Fault(f"{year!r} is not a year.", "Correct it.", place))
        elif int(year) in rows or len(cells) != len(header):
            problem = f"{year} is repeated." if int(year) in rows else "wrong number of cells."
            faults.append(Fault(problem, "Keep one row a year, with a cell a column.", place))
        else:
            values = [
                _number(row[name], kind, f"{place}, column {name}", faults)
                for name, kind in wanted.values()
            ]
            rows[int(year)] = reader.line_num, values
    raise_any(faults)
    years = sorted(rows)
    matrix = np.array([rows[year][1] for year in years]).reshape(len(years), len(wanted))
    table = DataTable(
        years=np.array(years, dtype=np.int64),
        values=dict(zip(wanted, matrix.T, strict=True)),
        origin=origin,
        lines=np.array([rows[year][0] for year in years], dtype=np.int64),
        content=content,
        simulated=(layout.path.parent / SIMULATED_MARKER).is_file(),
        notices=tuple(notices),
    )
    raise_any(
        Fault("this value has no standard error.", "Add it.", table.place(row, f"{name}_se"))
        for name in table.values
        if f"{name}_se" in table.values
        for row in np.flatnonzero(np.isnan(table[f"{name}_se"]) & ~np.isnan(table[name])).tolist()
    )
    return table.rows(~np.isnan(matrix).all(axis=1))


def _find_columns(
    layout: Layout, header: list[str], origin: str, notices: list[str]
) -> dict[str, tuple[str, Kind | None]]:
    """Each column's heading in the file, and its kind; None for a standard error."""
    wanted: dict[str, tuple[str, Kind | None]] = {}
    for column in layout.columns:
        heading = column.header or column.name
        if column.alternative:
            heading = _other_series(column, header, layout, origin)
            notices.append(f"{origin}: the alternative series is column `{heading}`.")
        if heading in header or not column.optional:
            wanted[column.name] = heading, column.kind
            if column.uncertain:
                wanted[f"{column.name}_se"] = f"{heading}_se", None
    raise_any(
        Fault(
            f"there is no column `{name}`.", suggest(name, header, "columns"), f"{origin}, line 1"
        )
        for name in ["year", *(heading for heading, _ in wanted.values())]
        if name not in header
    )
    return wanted


def _other_series(column: Column, header: list[str], layout: Layout, origin: str) -> str:
    others = [name for name in header if name not in ("year", column.header or column.name)]
    if len(others) != 1:
        problem = f"{origin} has {len(others)} series besides `{column.header or column.name}`."
        remedy = f"Add one as a further column, or name it in `{layout.key}.column`."
        raise InputError(Fault(problem, remedy, key=f"{layout.key}.alternative"))
    return others[0]


def _number(text: str, kind: Kind | None, place: str, faults: list[Fault]) -> float:
    if not text:
        return math.nan
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    zero_allowed = kind in (Kind.CATCH, Kind.PROPORTION)
    if not (math.isfinite(value) and (value > 0 or (zero_allowed and value == 0))):
        remedy = f"Give a number {'of zero or more' if zero_allowed else 'above zero'}."
        faults.append(
            Fault(f"{text} is not {kind.value if kind else 'a standard error'}.", remedy, place)
        )
    return value
