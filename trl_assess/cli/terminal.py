"""Printing. Results go to stdout; notices, warnings and errors go to stderr.

All text is wrapped in `Text`, so that nothing from a user's file is read as markup.
"""

import sys
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from trl_assess.errors import InputError
from trl_assess.reporting.table import SIMULATED, Table
from trl_assess.reporting.text import printable

if TYPE_CHECKING:
    from trl_assess.inference.result import Fit

NOT_CONVERGED = 3


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def say(message: str, label: str = "", style: str = "") -> None:
    """A message on stderr. Off a terminal it is not wrapped, so that logs can be searched."""
    console = Console(stderr=True)
    prefix = _text(f"{label}: " if label else "", style)
    console.print(prefix + _text(message), soft_wrap=not console.is_terminal)


def show_faults(error: InputError) -> None:
    for fault in error.faults:
        say(str(fault), "Error", "bold red")


def show_table(table: Table) -> None:
    console = Console()
    table = table.folded("\n")
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    grid.add_column(_text(table.headings[0]), overflow="fold")
    for heading in table.headings[1:]:
        grid.add_column(_text(heading), justify="right", overflow="fold")
    for line in table.lines:
        label = _text(line.label, "bold underline" if line.is_heading else "")
        grid.add_row(label, *(_text(str(cell)) for cell in line.cells))
    console.print()
    console.print(_text(table.caption, "bold"))
    console.print(grid)
    for note in table.notes:
        console.print(_text(note))


def page_width() -> int:
    return Console().width


def show_lines(lines: Iterable[str]) -> None:
    """Plain lines on stdout. A long one is wrapped, and what follows is indented."""
    wrapper = textwrap.TextWrapper(
        page_width(), subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    for line in lines:
        print(wrapper.fill(printable(line)))


def show_messages(notices: Iterable[str], simulated: bool, warnings: Iterable[str]) -> None:
    for notice in notices:
        say(notice, "Notice", "bold")
    if simulated:
        say("some or all of this run's data are not real.", SIMULATED, "bold yellow")
    for warning in warnings:
        say(warning, "Warning", "bold yellow")


def show_text(text: str) -> None:
    """A sentence that stands out, on stdout."""
    Console().print(Text("\n") + _text(text, "bold"))


def show_json(document: Mapping[str, Any]) -> None:
    from trl_assess.store.folder import to_json

    sys.stdout.write(to_json(document))


def conclude(
    fit: "Fit",
    warnings: Iterable[str],
    tables: Iterable[Table],
    document: Mapping[str, Any] | None,
    folder: Path,
) -> None:
    """`present` a run, and exit with status 3 unless it converged."""
    present(fit, warnings, tables, document, folder)
    if not fit.converged:
        raise typer.Exit(NOT_CONVERGED)


def present(
    fit: "Fit",
    warnings: Iterable[str],
    tables: Iterable[Table],
    document: Mapping[str, Any] | None,
    folder: Path,
) -> None:
    """Print a run's messages, and then its tables or else `document`."""
    from trl_assess.store.folder import location

    cautions = [warning for warning in warnings if warning not in fit.failures]
    show_messages([*fit.assessment.notices, *fit.remarks], fit.assessment.simulated, cautions)
    say(f"Saved in {location(folder, fit.converged)}")
    if document is not None:
        show_json(document)
    else:
        if title := fit.assessment.spec.title:
            show_text(title)
        for table in tables:
            show_table(table)
    if not fit.converged:
        say("there is no TAC from this fit.", "Not converged", "bold red")
        for failure in fit.failures:
            say(failure)
