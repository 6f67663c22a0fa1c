"""Time whole processes against each other, in one run. Needs Linux or macOS."""

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str]

_RSS_BYTES = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Measurement:
    """The wall time of each repeat, and the peak resident memory of the largest single process."""

    times: tuple[float, ...]
    peak_mb: float

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)


def trl_assess(*arguments: str) -> list[str]:
    """A command of the trl-assess that this Python has installed."""
    return [sys.executable, "-m", "trl_assess", *arguments]


def measure(commands: Mapping[str, Command], repeats: int = 7) -> dict[str, Measurement]:
    """Run the commands in turn, `repeats` times over, so that a change in load falls on all.

    An untimed round comes first and fills the caches. Each command has a temporary working
    folder of its own, so paths among its arguments must be absolute.
    """
    if repeats < 1:
        raise SystemExit("The number of repeats must be at least 1.")
    samples: dict[str, list[tuple[float, float]]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as scratch:
        # An installed copy has its bytecode compiled, so let the children keep theirs.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": str(Path(scratch, "bytecode"))}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        folders = {name: tempfile.mkdtemp(dir=scratch) for name in commands}
        for _ in range(1 + repeats):
            for name, command in commands.items():
                samples[name].append(_run(command, folders[name], environment))
    return {
        name: Measurement(tuple(t for t, _ in runs[1:]), max(mb for _, mb in runs[1:]))
        for name, runs in samples.items()
    }


def _run(command: Command, folder: str, environment: Mapping[str, str]) -> tuple[float, float]:
    """Seconds and megabytes of one process. A failure ends the benchmark: its time is no use."""
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
        except OSError as error:
            raise SystemExit(f"Cannot run {shlex.join(command)}: {error.strerror}.") from None
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            said = log.read().decode(errors="replace")
            raise SystemExit(f"{shlex.join(command)} exited with {process.returncode}:\n{said}")
    return seconds, usage.ru_maxrss * _RSS_BYTES / 1e6


def peer_command(text: str) -> list[str]:
    """A command as typed, with the relative paths in it made absolute."""
    return [
        str(Path(word).absolute()) if ("/" in word or "." in word) and Path(word).exists() else word
        for word in shlex.split(text)
    ]


def show(results: Mapping[str, Measurement], base: str = "fit") -> None:
    """Print each command's figures, and its time as a ratio to that of `base`."""
    width = max(map(len, results))
    print(f"{'':{width}}  median s  fastest  slowest  peak MB  {'/ ' + base:>7}")
    for name, result in results.items():
        print(
            f"{name:{width}}  {result.seconds:8.2f}  {min(result.times):7.2f}  "
            f"{max(result.times):7.2f}  {result.peak_mb:7.0f}  "
            f"{result.seconds / results[base].seconds:7.2f}"
        )
