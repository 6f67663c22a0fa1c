"""Change several files of a folder at once: all of them, or none.

New files are written in full beside copies of those that they replace. A journal then marks the
moment of the swap, so that one cut short, even by a kill, is undone before the folder is next used.
"""

import filecmp
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from trl_assess.errors import Fault, InputError
from trl_assess.spec.document import display

_STAGING = ".staging"
_JOURNAL = "journal.json"

Files = Mapping[str, str | bytes]
"""Contents by name within the folder, with / between the parts."""


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a failure to write into an error that a user can act on."""
    try:
        yield
    except OSError as error:
        place = display(Path(error.filename2 or error.filename or folder))
        remedy = (
            "Close the file if it is open in another program, free some disk space, or choose "
            "another folder. Earlier results are as they were."
        )
        problem = f"cannot be written ({error.strerror or error})."
        raise InputError(Fault(problem, remedy, place)) from None


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Sole use of a folder, with any unfinished change undone."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            _undo(folder)
            yield


def unfinished(folder: Path) -> bool:
    return (folder / _STAGING / _JOURNAL).exists()


def commit(
    folder: Path, files: Files, remove: Iterable[str], keep_old_as: str | None = None
) -> None:
    """Write `files` and delete `remove`, inside `exclusive`.

    With `keep_old_as`, what was replaced or deleted becomes the subfolder of that name.
    """
    staging = folder / _STAGING
    touched = list(dict.fromkeys([*remove, *files]))
    try:
        for name, content in files.items():
            write_file(staging / "new" / name, content)
        for name in touched:
            if (folder / name).is_file():
                write_file(staging / "old" / name, (folder / name).read_bytes())
        write_file(staging / _JOURNAL, json.dumps(touched))
        for name in touched:
            if name in files:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / "new" / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        (staging / _JOURNAL).unlink()
        if keep_old_as and (staging / "old").exists():
            with suppress(OSError):  # the new results stand, even if the old cannot be moved
                if (folder / keep_old_as).exists():
                    (folder / keep_old_as).rename(staging / "older")
                (staging / "old").rename(folder / keep_old_as)
    finally:
        _undo(folder)


def write_file(path: Path, content: str | bytes) -> None:
    """Write one file whole: a reader sees the old content or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def inside(name: object) -> bool:
    """Whether a name read from disk stays within its folder."""
    if not isinstance(name, str) or not name:
        return False
    return not Path(name).anchor and ".." not in Path(name).parts


def _undo(folder: Path) -> None:
    staging = folder / _STAGING
    if unfinished(folder):
        for name in filter(inside, json.loads((staging / _JOURNAL).read_bytes())):
            old, current = staging / "old" / name, folder / name
            if not old.is_file():
                if current.is_file():
                    current.unlink()
            elif not (current.is_file() and filecmp.cmp(old, current, shallow=False)):
                # Copied, not moved, so that an undo that is itself cut short can be repeated.
                write_file(current, old.read_bytes())
        (staging / _JOURNAL).unlink()
    shutil.rmtree(staging, ignore_errors=True)
