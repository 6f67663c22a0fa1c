"""The arguments that the commands share."""

from pathlib import Path
from typing import Annotated, Any, TypedDict

import typer

from trl_assess.bundled import find_spec

Spec = Annotated[
    str, typer.Argument(metavar="[SPEC]", help="A spec file, or the name of a bundled spec.")
]
Method = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="mle (optimisation) or mcmc. Default: the spec's."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to save. Default: outputs/<spec name>.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one key of the spec. Repeatable."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed for all random numbers.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the stored, unfinished chain.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


class RunArguments(TypedDict):
    method: str | None
    overrides: dict[str, Any]
    seed: int | None
    out: Path


def run_arguments(
    spec: str, method: str | None, assignments: list[str] | None, seed: int | None, out: Path | None
) -> RunArguments:
    """The shared options, as the library's functions take them."""
    from trl_assess.spec.overrides import parse_assignments

    folder = out or Path("outputs") / (find_spec(spec).stem.strip(". ") or "run")
    overrides = parse_assignments(assignments or [])
    return {"method": method, "overrides": overrides, "seed": seed, "out": folder}


def names(listed: str | None) -> list[str] | None:
    """A comma-separated option as a list."""
    return None if listed is None else [name.strip() for name in listed.split(",")]
