"""A run's folder: every file in it comes from the same spec and data.

`manifest.json` records which job wrote each file, and from which inputs. Saving a different run
moves the old one, whole, to `previous-run/`. A fit that failed never displaces one that did not.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trl_assess.errors import Fault, InputError
from trl_assess.spec.document import display
from trl_assess.store.transaction import Files, commit, exclusive, inside

FORMAT = 1
MANIFEST = "manifest.json"
PREVIOUS = "previous-run"
NOT_CONVERGED = "not-converged"
STUDIES = ("diagnose", "simulate", "project", "mse")
"""Jobs that record their own method and seed, and so stand while the spec and data do."""


def to_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def save(
    folder: Path, run: Mapping[str, Any], jobs: Mapping[str, Files], study: str | None = None
) -> Path:
    """Save each job's files, and return the folder in which they went.

    `run` identifies the run: its `fingerprint`, `method`, `seed`, and whether it `converged`.
    If the job named `study` finds a converged run of the same spec and data, it only joins it.
    """
    with exclusive(folder):
        if (target := location(folder, run["converged"])) == folder:
            manifest = read_manifest(folder)
            if study and _same_inputs(manifest["run"], run) and manifest["run"]["converged"]:
                run, jobs = manifest["run"], {study: jobs[study]}
            _replace(folder, manifest, run, jobs)
            return folder
    return save(target, run, jobs, study)


def _same_inputs(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return bool(first.get("fingerprint") == second["fingerprint"])


def _replace(
    folder: Path, manifest: Mapping[str, Any], run: Mapping[str, Any], jobs: Mapping[str, Files]
) -> None:
    same_run = manifest["run"] == run
    old: dict[str, list[str]] = manifest["jobs"]
    lasting = old if same_run else STUDIES if _same_inputs(manifest["run"], run) else ()
    kept = {job: names for job, names in old.items() if job in lasting and job not in jobs}
    listing = kept | {job: sorted(files) for job, files in jobs.items()}
    files = {name: content for made in jobs.values() for name, content in made.items()}
    ours = {name for names in old.values() for name in names}
    strangers = any(name not in ours and (folder / name).exists() for name in files)
    outdated = ours - {name for names in listing.values() for name in names}
    files[MANIFEST] = to_json({"format": FORMAT, "run": run, "jobs": listing})
    commit(folder, files, sorted(outdated), PREVIOUS if strangers or not same_run else None)


def read_manifest(folder: Path) -> dict[str, Any]:
    """The folder's manifest; an empty one if it has none."""
    path = folder / MANIFEST
    if not path.exists():
        return {"run": {}, "jobs": {}}
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        names = [name for names in manifest["jobs"].values() for name in names]
        if manifest["format"] == FORMAT and manifest["run"].keys() and all(map(inside, names)):
            return manifest
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    problem = "is damaged, or was not written by this release of trl-assess."
    raise InputError(Fault(problem, "Move it away, or choose another folder.", display(path)))


def location(folder: Path, converged: bool) -> Path:
    """Where `save` puts a run: a failed one goes aside if the folder holds a good one."""
    displaced = not converged and read_manifest(folder)["run"].get("converged")
    return folder / NOT_CONVERGED if displaced else folder
