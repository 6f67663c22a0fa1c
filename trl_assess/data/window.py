"""Which rows a run uses: the catch series, and each source up to the year it would exist."""

from dataclasses import dataclass

import numpy as np

from trl_assess.arrays import Floats, Integers
from trl_assess.data.table import Dataset, DataTable, year_ranges
from trl_assess.errors import Fault, InputError, raise_any
from trl_assess.spec.sections import RunSpec, section_key


@dataclass(frozen=True)
class Window:
    """The years of a run and the rows that fall in them. `tables` holds no empty source."""

    first_year: int
    assessment_year: int
    assumed_catch: float | None
    tables: Dataset
    notices: tuple[str, ...]

    @property
    def years(self) -> Integers:
        return np.arange(self.first_year, self.assessment_year + 1)

    def catch(self, columns: list[str], *, takes_assumed: bool = True) -> Floats:
        """The yearly sum of some catch columns; one fleet takes all of an assumed catch."""
        recorded = self.tables["catch"].matrix(columns).sum(axis=1)
        if self.assumed_catch is None:
            return np.asarray(recorded)
        return np.append(recorded, self.assumed_catch if takes_assumed else 0.0)


def select(spec: RunSpec, data: Dataset) -> Window:
    """Cut the data to the spec's years, and check that every one of those years has a catch."""
    catch = data["catch"]
    if not len(catch):
        raise InputError(Fault("holds no catches.", "Add a row for each year.", catch.origin))
    first = spec.catch.first_year or int(catch.years[0])
    year = spec.assessment_year or _latest_year(spec, data)
    if year <= first:
        problem = f"{year} is not after the first year of catches, {first}."
        raise InputError(Fault(problem, "Set a later year.", key="assessment_year"))
    last_catch = year if spec.catch.assumed is None else year - 1
    tables, notices, faults = {}, list[str](), []
    for name, section in spec.files().items():
        table = data[name]
        lag = section.lag if spec.assessment_year else 0
        last = min(section.last_year or year - lag, last_catch if name == "catch" else year)
        start = max(section.first_year or 0, spec.catch.first_year or 0)
        keep = (table.years >= start) & (table.years <= last)
        used = table.rows(keep)
        notices += table.notices
        if not keep.all():
            left_out = year_ranges(table.years[~keep].tolist())
            notices.append(f"{name}: left out {left_out}, outside this run's years.")
        if len(used) or name == "catch":
            tables[name] = used
        elif not len(table) and name in spec.sources():
            remedy = f"Add its rows, or set `{section_key(name)}.enabled = false`."
            faults.append(Fault("holds no values.", remedy, table.origin))
        if name in spec.sources() and len(used) and used.years[0] < first:
            problem = f"{used.years[0]} is before the first year of catches, {first}."
            remedy = f"Correct the year, or set `{section_key(name)}.first_year = {first}`."
            faults.append(Fault(problem, remedy, used.place(0)))
    raise_any([*_catch_faults(tables["catch"], first, last_catch, year), *faults])
    if spec.catch.assumed is not None and year in catch.years:
        notices.append(
            f"catch: {year} uses `catch.assumed` ({spec.catch.assumed:g}), not the file's row. "
            "To use the row, remove that key or pass --set catch.assumed=none."
        )
    return Window(first, year, spec.catch.assumed, tables, tuple(notices))


def _latest_year(spec: RunSpec, data: Dataset) -> int:
    """With no `assessment_year`, the last year with data. An assumed catch follows the file's."""
    last = {
        name: min(int(data[name].years[-1]), section.last_year or int(data[name].years[-1]))
        for name, section in spec.files().items()
        if name != "tac_history" and len(data[name])
    }
    last["catch"] += spec.catch.assumed is not None
    return max(last.values())


def _catch_faults(catch: DataTable, first: int, last: int, assessment_year: int) -> list[Fault]:
    faults = [
        Fault("the catch is missing.", "Enter it, or 0 if there was none.", catch.place(row, name))
        for name, column in catch.values.items()
        for row in np.flatnonzero(np.isnan(column)).tolist()
    ]
    absent = set(range(first, last + 1)) - set(catch.years.tolist())
    if assessment_year in absent:
        absent.remove(assessment_year)
        problem = f"there is no catch for {assessment_year}, the assessment year."
        remedy = "Add its row, or set `assumed` under [catch] to the catch expected."
        faults.append(Fault(problem, remedy, catch.origin))
    if absent:
        after = int(np.searchsorted(catch.years, min(absent)))
        place = catch.place(after) if after < len(catch) else catch.origin
        remedy = "Every year needs a row; enter 0 where nothing was caught."
        faults.append(Fault(f"there is no catch for {year_ranges(absent)}.", remedy, place))
    return faults
