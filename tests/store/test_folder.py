"""An output folder holds one run, whole, whatever happens while it is written."""

import errno
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from trl_assess.errors import InputError
from trl_assess.store.folder import save
from trl_assess.store.transaction import exclusive

OLD = {"fingerprint": "old", "converged": True}, {"fit": {"a": "old", "b": "old"}}
NEW = {"fingerprint": "new", "converged": True}, {"fit": {"a": "new", "c": "new"}}

KILLED = f"""
import itertools, os, pathlib, sys
from trl_assess.store.folder import save
replace, calls = pathlib.Path.replace, itertools.count()
def dying(self, target):
    if next(calls) == int(sys.argv[2]):
        os._exit(9)
    return replace(self, target)
pathlib.Path.replace = dying
save(pathlib.Path(sys.argv[1]), *{NEW!r})
"""

WRITER = """
import pathlib, sys
from trl_assess.store.folder import save
from trl_assess.store.transaction import exclusive
folder, name = pathlib.Path(sys.argv[1]), sys.argv[2]
print(flush=True)
sys.stdin.read()
for _ in range(15):
    save(folder, {"fingerprint": name, "converged": True}, {"fit": dict.fromkeys("abc", name)})
    with exclusive(folder):
        assert len({(folder / file).read_text() for file in "abc"}) == 1
"""


def contents(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*") if path.is_file()}


def test_jobs_of_one_run_gather_and_another_run_moves_them_aside(tmp_path):
    save(tmp_path, *OLD)
    save(tmp_path, OLD[0], {"tac": {"t": "old"}})
    before = contents(tmp_path)
    assert before.keys() == {"a", "b", "t", "manifest.json"}
    (tmp_path / "notes").write_text("mine")
    save(tmp_path, *NEW)
    assert contents(tmp_path).keys() == {"a", "c", "notes", "manifest.json"}
    assert contents(tmp_path / "previous-run") == before


def test_a_users_file_of_the_same_name_is_kept(tmp_path):
    (tmp_path / "a").write_text("mine")
    save(tmp_path, *OLD)
    assert (tmp_path / "previous-run/a").read_text() == "mine"


@pytest.mark.parametrize("text", ["{", "[]", '{"format": 99, "run": {"a": 1}, "jobs": {}}'])
def test_a_manifest_that_cannot_be_read_stops_the_save(tmp_path, text):
    (tmp_path / "manifest.json").write_text(text)
    with pytest.raises(InputError, match=r"manifest\.json"):
        save(tmp_path, *NEW)
    assert contents(tmp_path) == {"manifest.json": text}


def test_a_full_disk_at_any_step_leaves_the_old_run(tmp_path, monkeypatch):
    save(tmp_path, *OLD)
    before, replace = contents(tmp_path), Path.replace
    for step in itertools.count():
        calls = itertools.count()

        def failing(self, target, calls=calls, step=step):
            if next(calls) == step:
                raise OSError(errno.ENOSPC, "No space left on device")
            return replace(self, target)

        monkeypatch.setattr(Path, "replace", failing)
        try:
            save(tmp_path, *NEW)
        except InputError as error:
            assert "No space left" in str(error)
            assert contents(tmp_path) == before
        else:
            break
    assert step > 3 and contents(tmp_path)["a"] == "new"


def test_a_kill_at_any_step_is_undone_on_next_use(tmp_path):
    save(tmp_path, *OLD)
    before, caught_midway = contents(tmp_path), False
    for step in itertools.count():
        status = subprocess.call([sys.executable, "-c", KILLED, str(tmp_path), str(step)])
        if status == 0:
            break
        assert status == 9
        caught_midway |= contents(tmp_path) != before
        with exclusive(tmp_path):
            assert contents(tmp_path) == before
    assert caught_midway and contents(tmp_path)["a"] == "new"


def test_two_writers_never_mix_their_files(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", WRITER, str(tmp_path)]
    with (
        subprocess.Popen([*command, "x"], **pipes) as first,
        subprocess.Popen([*command, "y"], **pipes) as second,
    ):
        for writer in (first, second):
            writer.stdout.readline()
        for writer in (first, second):  # both are ready: let them go together
            writer.stdin.close()
    assert (first.returncode, second.returncode) == (0, 0)


def test_two_commands_at_once_leave_two_whole_runs(tmp_path):
    command = [sys.executable, "-m", "trl_assess", "tac", "--out", os.fspath(tmp_path), "--set"]
    runs = [subprocess.Popen([*command, f"catch.assumed={catch}"]) for catch in (600, 900)]
    assert [run.wait() for run in runs] == [0, 0]
    seen = set()
    for folder in (tmp_path, tmp_path / "previous-run"):
        fit, tac, manifest = (
            json.loads((folder / f"{name}.json").read_text())
            for name in ("results", "tac", "manifest")
        )
        assert fit["quantities"]["tac_2011"]["estimate"] == tac["advice"][0]["estimate"]
        assert fit["provenance"]["fingerprint"] == manifest["run"]["fingerprint"]
        seen.add(manifest["run"]["fingerprint"])
    assert len(seen) == 2
