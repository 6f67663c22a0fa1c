"""Posterior draws as netCDF, in the layout that ArviZ opens and R's ncdf4 reads."""

import io

import h5netcdf
import numpy as np

from trl_assess.inference.result import Draws, Fit

FORMAT = 1


def to_netcdf(fit: Fit, draws: Draws) -> bytes:
    """A variable for each name, over (chain, draw).

    A chain is one ensemble with its walkers end to end, so that other programs see the true
    autocorrelation. A chain that has not converged is saved without its TACs.
    """
    ensembles, steps, walkers, _ = draws.points.shape
    withheld = [] if fit.converged else [f"tac_{y}" for y in fit.assessment.model.advice_years]
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        group = file.create_group("posterior")
        for holder in (file, group):
            holder.attrs.update(
                format=FORMAT,
                converged=int(fit.converged),
                simulated_data=int(fit.assessment.simulated),
                fingerprint=fit.assessment.fingerprint,
                walkers=walkers,
                thin=draws.thin,
                inference_library="emcee",
            )
        sizes = {"chain": ensembles, "draw": steps * walkers}
        group.dimensions = sizes
        for name, size in sizes.items():
            group.create_variable(name, (name,), data=np.arange(size, dtype=np.int32))
        for name, values in draws.named.items():
            if name not in withheld:
                data = values.transpose(0, 2, 1).reshape(ensembles, -1)
                group.create_variable(name.replace("/", "_"), tuple(sizes), data=data)
    return content.getvalue()
