"""A chart in plain text of the years that each table covers."""

from collections.abc import Mapping

USED, LEFT_OUT, ASSUMED, NONE = "#", "x", "a", "."
LEGEND = f"{USED} used   {LEFT_OUT} left out   {ASSUMED} assumed   {NONE} no row"
_TICK = 5
"""Years between the labels of the axis."""


def coverage_chart(marks: Mapping[str, Mapping[int, str]], width: int) -> list[str]:
    """A line for each table and a character for each year, in as many bands as `width` needs."""
    years = {year for marked in marks.values() for year in marked}
    margin = max(map(len, marks)) + 2
    span = max(_TICK, (width - margin) // _TICK * _TICK)
    first, last = min(years), max(years)
    lines = []
    for start in range(first - first % _TICK, last + 1, span):
        band = range(start, min(start + span, last + 1))
        lines.append(" " * margin + " ".join(f"{year:<4}" for year in band[::_TICK]))
        for name, marked in marks.items():
            row = "".join(marked.get(year, NONE if year >= first else " ") for year in band)
            lines.append(f"{name:<{margin}}{row}")
        lines.append("")
    return [*lines[:-1], LEGEND]
