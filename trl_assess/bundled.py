"""The specs and inputs that come with the program."""

from pathlib import Path

from trl_assess.errors import Fault, InputError, suggest

DEFAULT_SPEC = "trl-2010"
FOLDERS = ("configs", "inputs")


def root() -> Path:
    """The folder holding `configs/` and `inputs/`: inside an installed package, or the checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_bundled"
    return installed if installed.is_dir() else package.parent


def spec_names() -> list[str]:
    return sorted(path.stem for path in (root() / "configs").glob("*.toml"))


def find_spec(spec: str | Path) -> Path:
    """The file that `spec` names: a path, or else a bundled spec."""
    path = Path(spec).expanduser()
    if path.is_file():
        return path
    if str(spec) in spec_names():
        return root() / "configs" / f"{spec}.toml"
    remedy = suggest(path.stem, spec_names(), "bundled specs")
    raise InputError(
        Fault("there is no such spec file.", f"Give the path of a .toml file. {remedy}", str(spec))
    )


def shadowing_copy(spec: str | Path) -> Path | None:
    """A copy of a bundled spec under the working directory, which the bare name does not use."""
    local = Path("configs") / f"{spec}.toml"
    if str(spec) in spec_names() and local.is_file() and not local.samefile(find_spec(spec)):
        return local
    return None
