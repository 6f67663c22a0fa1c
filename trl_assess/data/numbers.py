"""Numbers and years as people write them. A decimal mark is settled by evidence, or not at all."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from trl_assess.data.grid import EXCEL_ERRORS, Stored, Unusable, quoted
from trl_assess.errors import Fault, InputError
from trl_assess.spec.sections import EARLIEST_YEAR, LATEST_YEAR

MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "-", "--", "\u2013", "\u2014", "\u2212"})
MARKS = {".": "point", ",": "comma"}

_PLAIN = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")
_YEAR = re.compile(r"'?([0-9])[,. ']?([0-9]{3})(?:[.,]0*)? ?[*\u2020]*")
_FORMS = {
    mark: re.compile(
        rf"([+-]?)([1-9]\d{{0,2}}(?P<by>[{other} '])\d{{3}}(?:(?P=by)\d{{3}})*|\d*)"
        rf"(?:[{mark}](\d*))?(?:[eE]([+-]?\d{{1,3}}))? ?(%?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_LONGEST = 60


def parse(text: str, mark: str) -> float | None:
    """The value of `text` with this decimal mark, if it has one. `5%` is 0.05."""
    if len(text) > _LONGEST:
        return None
    mark = "." if isinstance(text, Stored) else mark
    match = _FORMS[mark].fullmatch(text if text.isascii() else text.translate(_PLAIN))
    if not match or not (match[2] or match[4]):
        return None
    sign, whole, by, fraction, exponent, percent = match.groups("")
    power = int(exponent or 0) - 2 * bool(percent)
    value = float(f"{sign}{whole.replace(by, '') or 0}.{fraction}e{power}")
    return value + 0.0 if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return parse(text, ".") is not None or parse(text, ",") is not None


def parse_year(text: str) -> int | None:
    match = _YEAR.fullmatch(text if text.isascii() else text.translate(_PLAIN))
    if not match or isinstance(text, Unusable) or (isinstance(text, Stored) and text[1] == "."):
        return None
    year = int(match[1] + match[2])
    return year if EARLIEST_YEAR <= year <= LATEST_YEAR else None


def decimal_mark(wanted: list[str], others: Iterable[str], delimiter: str | None) -> str | None:
    """The mark shown by cells that can be read only one way, as 0,25 and 1,234.5 can."""
    for cells in (wanted, others):
        votes = dict.fromkeys(MARKS, 0)
        for cell in cells:
            if type(cell) is str and ("." in cell or "," in cell):
                possible = [mark for mark in MARKS if parse(cell, mark) is not None]
                if len(possible) == 1:
                    votes[possible[0]] += 1
        if all(votes.values()) and cells is not wanted:
            return None
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
    if delimiter == ",":
        # Commas between cells go with decimal points. A quoted "1,234" could still be either,
        # unless it stands among whole hundreds, which take no separator.
        hundreds = any(len(cell) == 3 and cell.isdecimal() for cell in wanted)
        if hundreds or not any("," in cell and is_number(cell) for cell in wanted):
            return "."
    return None


@dataclass(frozen=True)
class Notation:
    """How one file writes its numbers. `mark` is None if nothing in it says."""

    mark: str | None
    missing_values: tuple[str, ...] = ()

    @cached_property
    def _words(self) -> frozenset[str]:
        return MISSING | {text.strip().casefold() for text in self.missing_values}

    @cached_property
    def _codes(self) -> set[float | None]:
        return {parse(text, ".") for text in self.missing_values} - {None}

    def read(self, cell: str) -> float:
        """A cell's value, or NaN if it is missing. The caller gives any fault its place."""
        if cell.casefold() in self._words:
            return math.nan
        if isinstance(cell, Unusable):
            raise InputError(Fault(cell.problem, cell.remedy))
        marks = [self.mark] if self.mark else list(MARKS)
        values = sorted({value for mark in marks if (value := parse(cell, mark)) is not None})
        if len(values) == 1:
            return math.nan if values[0] in self._codes else values[0]
        if values:
            problem = f"{quoted(cell)} could be {values[0]:g} or {values[1]:g}."
            remedy = 'Set `decimal = "."` or `decimal = ","` beside this file\'s name in the spec.'
        elif self.mark and is_number(cell):
            problem = f"{quoted(cell)} does not fit this file's decimal {MARKS[self.mark]}."
            remedy = "Write every number in the file the same way."
        elif cell in EXCEL_ERRORS:
            problem, remedy = f"this cell holds the error {cell}.", "Mend its formula."
        else:
            problem = f"{quoted(cell)} is not a number."
            remedy = "Correct it, leave the cell empty, or list this text under `missing_values`."
        raise InputError(Fault(problem, remedy))
