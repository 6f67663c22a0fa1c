"""Measure and wrap text, so that margins can be set without a trial drawing."""

import unicodedata
from functools import cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

FONT = "DejaVu Sans"
SIZE = 9.0
LINE = 1.25 * SIZE / 72
"""The height of a line, in inches, as are all lengths on the page."""


@cache
def _advance(character: str) -> float:
    """A character's width, in ems."""
    font = FontProperties(family=[FONT], size=100)
    within, without = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{character}|", "||")
    )
    return float(within - without) / 100


def width(text: str, size: float = SIZE) -> float:
    return max(sum(map(_advance, line)) for line in text.split("\n")) * size / 72


def height(text: str) -> float:
    return LINE * (text.count("\n") + 1) if text else 0.0


def wrap(text: str, room: float, most: int = 3, size: float = SIZE) -> str:
    """At most `most` lines that fit `room`, without the characters that XML cannot hold."""
    plain = "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)
    rest, lines = " ".join(plain.split()), list[str]()
    while rest and len(lines) < most:
        end, used = 0, 0.0
        while end < len(rest) and (used := used + width(rest[end], size)) <= room:
            end += 1
        if end < len(rest) and (space := rest.rfind(" ", 0, end + 1)) > 0:
            end = space
        lines.append(rest[: max(end, 1)])
        rest = rest[max(end, 1) :].lstrip()
    if rest:
        while lines[-1] and width(lines[-1] + "…", size) > room:
            lines[-1] = lines[-1][:-1]
        lines[-1] += "…"
    return "\n".join(lines)
