"""Find the table among titles, notes and totals. A row that may be data is never passed over."""

import math
import re
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field

from trl_assess.data import limits
from trl_assess.data.columns import Match, score, year_columns
from trl_assess.data.compositions import CompositionMatch
from trl_assess.data.grid import Grid, Row, Unusable, quoted
from trl_assess.data.headings import TOTAL, qualify, words
from trl_assess.data.numbers import MISSING, is_number, parse, parse_year
from trl_assess.data.table import Finding, Layout
from trl_assess.errors import Fault, InputError, raise_any
from trl_assess.spec.sections import EARLIEST_YEAR, LATEST_YEAR

_DIGITS = re.compile(r"\d+(?:\.\d+)?")
_UNITS_LABEL = re.compile(r"(\(.*\)|\[.*\]|units?:?|yyyy|-)?", re.IGNORECASE)


@dataclass
class Found:
    """The rows of data, each with its year, and the text that stood around them."""

    match: Match
    rows: list[tuple[int, Row]] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def holds_table(grid: Grid, layout: Layout) -> bool:
    try:
        find_table(grid, layout)
    except InputError:
        return False
    return True


def find_table(grid: Grid, layout: Layout) -> Found:
    """Raises InputError if there are no headings; other faults are among the findings."""
    raise_any(
        Fault(problem, "Close or remove it.", grid.place(line))
        for line, problem in grid.damaged.items()
    )
    above, header, body = _split_at_header(grid, layout)
    place = grid.place(header.line)
    years = year_columns(header.cells, layout)
    if len(years) > 1:
        remedy = 'Keep one table to a file or sheet, or choose with `columns = { year = "..." }`.'
        raise InputError(Fault("more than one column holds the year.", remedy, place))
    headings = header.cells
    if body and _is_second_header(body[0], years[0]):
        headings, body = _join(header, body[0], years[0]), body[1:]
    elif above and score(Row(0, both := _join(above[-1], header, years[0])), layout) > score(
        header, layout
    ):
        headings = both
    dated = [row for row in body if parse_year(row.at(years[0]))]
    if len(body) - len(dated) > limits.UNDATED_ROWS:
        problem = f"over {limits.UNDATED_ROWS:,} rows below these headings have no year."
        raise InputError(Fault(problem, limits.TOO_LARGE, place))
    numeric = {i for i in range(len(headings)) if any(is_number(row.at(i)) for row in dated)}
    matcher = CompositionMatch if any(column.classes for column in layout.columns) else Match
    found = Found(matcher(layout, headings, place, numeric, years[0]), notes=list(above))
    found.match.find_all()
    if not found.match.sources:
        raise_any(found.match.faults)
    found.findings += [Finding(fault) for fault in found.match.faults]
    for row in above:
        if not row.is_comment and parse_year(row.at(years[0])) and _numbers(row, found.match):
            fault = Fault("this row is above the headings.", "Move it.", grid.place(row.line))
            found.findings.append(Finding(fault))
    usual = Counter(len(row.cells) for row in dated).most_common(1)
    for row in body:
        _sort_row(row, header, grid, found, usual[0][0] if usual else 0)
    return found


def _split_at_header(grid: Grid, layout: Layout) -> tuple[list[Row], Row, list[Row]]:
    if not grid.rows:
        raise InputError(Fault("is empty.", "Add headings, and a row for each year.", grid.origin))
    head = grid.rows[: limits.HEADER_ROWS]
    merits = [(score(row, layout), not row.is_comment) for row in head]
    best = merits.index(max(merits))
    if merits[best][0] <= len(layout.columns):
        name = layout.heading("year") or "year"
        seen = ", ".join(map(quoted, head[best].cells[:12]))
        remedy = (
            f"The headings seem to be: {seen}.\nPut a row of headings above the values, with "
            f'years in a column, or set `columns = {{ year = "HEADING" }}` under [{layout.key}].'
        )
        raise InputError(
            Fault(f"there is no column `{name}`.", remedy, grid.place(head[best].line))
        )
    return grid.rows[:best], head[best], grid.rows[best + 1 :]


def _is_second_header(row: Row, year: int) -> bool:
    """Whether this row holds units, or the lower half of the headings."""
    filled = list(filter(None, row.cells))
    return (
        bool(_UNITS_LABEL.fullmatch(row.at(year)))
        and not row.is_comment
        and not any(is_number(cell) or isinstance(cell, Unusable) for cell in row.cells)
        and all(len(cell.split()) <= 3 for cell in filled)
        and (len(filled) > 1 or qualify(filled[0], "") is not None)
    )


def _join(header: Row, below: Row, year: int) -> list[str]:
    """A heading that spans several columns is written only over the first."""
    joined, spanning = [], ""
    for index in range(max(len(header.cells), len(below.cells))):
        spanning, lower = header.at(index) or spanning, below.at(index).strip("()[]-= ")
        alone = header.at(index) or below.at(index)
        joined.append(f"{spanning} ({lower})" if lower and index != year else alone)
    return joined


def _numbers(row: Row, match: Match) -> list[str]:
    cells = (row.at(source.index) for source in match.sources.values())
    return [cell for cell in cells if is_number(cell) or isinstance(cell, Unusable)]


def _sort_row(row: Row, header: Row, grid: Grid, found: Found, usual: int) -> None:
    match, place = found.match, grid.place(row.line)
    label = row.at(match.year)
    year = parse_year(label)

    def refuse(problem: str, remedy: str) -> None:
        found.findings.append(Finding(Fault(problem, remedy, place)))

    if row.is_comment and not (year and _numbers(row, match)):
        if parse_year(label.lstrip("# ")) and _numbers(row, match):
            found.notices.append(f"{place}: this row starts with #, so it is not read.")
        found.notes.append(row)
    elif row.is_comment:
        refuse("this row starts with #, but holds data.", "Remove either the # or the row.")
    elif year and grid.delimiter == " " and _is_prose(row, match):
        found.notices.append(f"{place}: taken as a note, not as data.")
    elif year and any(TOTAL.fullmatch(" ".join(words(row.at(i)))) for i in match.labels.values()):
        found.notices.append(f"{grid.origin}: rows of totals are not read.")
    elif year:
        if grid.delimiter and _is_ragged(row, match, usual):
            problem = f"this row has {len(row.cells)} cells under {len(match.headings)} headings."
            remedy = (
                "Give every column a cell, with NA where there is no value. A number that holds "
                "the separator, as 1,234 may, needs quotes."
            )
            found.findings.append(Finding(Fault(problem, remedy, place), year, row.line))
        found.rows.append((year, row))
    elif score(row, match.layout) > len(match.layout.columns) and _heads_rows(row, grid):
        if list(map(words, filter(None, row.cells))) != list(
            map(words, filter(None, header.cells))
        ):
            refuse("a second table starts here.", "Keep one table to a file or sheet.")
    elif _is_total(row, found):
        pass
    elif not _may_be_data(row, match, grid):
        found.notes.append(row)
    elif isinstance(label, Unusable):
        where = f"{place}, column {match.headings[match.year]}"
        found.findings.append(Finding(Fault(label.problem, label.remedy, where)))
    else:
        problem = f"{quoted(label)} is not a year." if label else "this row has no year."
        remedy = f"Give one year, from {EARLIEST_YEAR} to {LATEST_YEAR}. Start a note with #."
        refuse(problem, remedy)


def _heads_rows(row: Row, grid: Grid) -> bool:
    """Whether a year follows close below, as it does not below a note that says "year"."""
    start = bisect_right(grid.rows, row.line, key=lambda other: other.line)
    return any(parse_year(cell) for below in grid.rows[start : start + 2] for cell in below.cells)


def _is_prose(row: Row, match: Match) -> bool:
    rest = [cell for index, cell in enumerate(row.cells) if index != match.year]
    text = " ".join(cell for cell in rest if cell.casefold() not in MISSING)
    return len(text.split()) > 1 and not re.search(r"\d", text)


def _is_ragged(row: Row, match: Match, usual: int) -> bool:
    """Whether a cell too many or too few may have moved values into the wrong columns."""
    width, length = len(match.headings), len(row.cells)
    wanted = {source.index: source for source in match.sources.values()}
    if length > width:
        spilt = length != usual and width - 1 not in wanted and is_number(row.at(width - 1))
        return spilt or any(map(is_number, row.cells[width:]))
    lacking = [i for i in range(length, width) if match.headings[i]]
    return sum(map(bool, row.cells)) > 1 and any(
        not wanted[i].optional if i in wanted else i in match.numeric for i in lacking
    )


def _is_total(row: Row, found: Found) -> bool:
    """A row that is labelled as a summary, or that has no label and sums the rows above."""
    label = row.at(found.match.year)
    if label[:1].isdigit() and not re.fullmatch(r"\d{4} ?(-|\u2013|to) ?\d{4}.*", label):
        return False
    first = " ".join(words(next(filter(None, row.cells))))
    if TOTAL.search(" ".join(words(label))) or TOTAL.fullmatch(first):
        return True
    if len(found.rows) < 2 or len(found.findings) > limits.FAULTS_SHOWN:
        return False

    def sums(index: int, mark: str) -> bool:
        total = sum(parse(above.at(index), mark) or 0 for _, above in found.rows)
        return math.isclose(parse(row.at(index), mark) or 0, total, rel_tol=1e-3)

    indices = [source.index for source in found.match.sources.values()]
    return bool(_numbers(row, found.match)) and any(
        all(sums(index, mark) for index in indices) for mark in ".,"
    )


def _may_be_data(row: Row, match: Match, grid: Grid) -> bool:
    """Whether a row without a proper year holds values, as against being a note."""
    label, text = row.at(match.year), " ".join(row.cells)[:2000]
    figures, letters = _DIGITS.findall(text), re.findall(r"[^\W\d_]{3,}", text)
    values = _numbers(row, match)
    if values and re.match(r"\W?\d\w", label):
        return True
    if values and grid.delimiter == " ":  # any sentence may put a number under a heading
        return len(figures) > len(letters)
    if values:  # but "Source: Smith, 2010" is a note
        return not (len(letters) > 1 and len(values) == 1 and parse_year(values[0]))
    return len(figures) > 1 + 2 * len(letters) and any(map(parse_year, figures))
