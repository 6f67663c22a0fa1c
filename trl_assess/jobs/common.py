"""What the jobs share: saving a fit together with whatever was made from it."""

from collections.abc import Mapping
from pathlib import Path

from trl_assess.inference.result import Fit
from trl_assess.reporting.fit_tables import fit_tables
from trl_assess.reporting.text import table_files
from trl_assess.store.folder import save, to_json
from trl_assess.store.record import record_files
from trl_assess.store.transaction import Files


def save_study(folder: str | Path, fit: Fit, job: str, files: Files) -> Path:
    """Save a job's files beside the folder's fit of the same spec and data, or else with `fit`."""
    return save_run(folder, fit, {job: files}, study=job)


def save_run(
    folder: str | Path, fit: Fit, jobs: Mapping[str, Files] | None = None, study: str | None = None
) -> Path:
    """Save a fit and other jobs' files as one change. Returns the folder in which they went."""
    assessment = fit.assessment
    run: dict[str, object] = {
        "fingerprint": assessment.fingerprint,
        "method": fit.method,
        "seed": assessment.spec.seed,
        "converged": fit.converged,
    }
    files: dict[str, str | bytes] = {**table_files(fit_tables(fit))}
    files["results.json"] = to_json(fit.to_dict())
    if fit.draws:
        from trl_assess.store.draws import to_netcdf

        run["mcmc"] = assessment.spec.mcmc.model_dump(exclude_defaults=True)
        files["draws.nc"] = to_netcdf(fit, fit.draws)
    return save(
        Path(folder), run, {**(jobs or {}), "record": record_files(assessment), "fit": files}, study
    )
