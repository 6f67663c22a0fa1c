#!/usr/bin/env python3
"""Run trl-assess from this checkout, installing it into .venv first if need be.

    python3 run.py tac --rule 1    any trl-assess command
    python3 run.py test            the tests; further arguments go to pytest

Needs only Python 3.11 or later, and the network on first use.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def step(command, remedy):
    """One step of the set-up. Its output goes to stderr, so that `--json` stays clean."""
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit(f"Set-up failed. {remedy}")


def usable():
    """Whether .venv was made in full, by a Python that is still there."""
    check = [str(PYTHON), "-c", "import pip"]
    return PYTHON.exists() and subprocess.call(check, stderr=subprocess.DEVNULL) == 0


def install(extra):
    """Install the project, unless this pyproject.toml is installed from this folder already."""
    stamp = VENV / f"installed-{extra or 'base'}"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing into {VENV} ...", file=sys.stderr, flush=True)
    if not usable():
        remedy = "On Debian or Ubuntu, install the package python3-venv and run this again."
        step([sys.executable, "-m", "venv", "--clear", str(VENV)], remedy)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    target = f"{ROOT}[{extra}]" if extra else str(ROOT)
    step([*pip, "--prefer-binary", "--editable", target], "Check the network and run this again.")
    stamp.write_text(state)


def main(arguments):
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"trl-assess needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("test")
        pytest = [str(PYTHON), "-m", "pytest", "-n", "auto", "--maxprocesses", "4"]
        return subprocess.call([*pytest, *arguments[1:]], cwd=ROOT)
    install("")
    return subprocess.call([str(PYTHON), "-m", "trl_assess", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
