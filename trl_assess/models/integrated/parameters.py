"""The integrated model's parameters: meaning, unit and default range."""

import math

import numpy as np

from trl_assess.arrays import Integers
from trl_assess.data.window import Window
from trl_assess.errors import Fault, InputError
from trl_assess.models.integrated.spec import IntegratedSpec
from trl_assess.models.parameters import Parameter, Parameters
from trl_assess.models.recruitment import residual_parameters

_POSITIVE = (0.0, math.inf)

OPTIONS = (
    Parameter("gamma", "Stock-recruit gamma", 1.0, 1.0, 3.0, (0.1, 10), fixed=True),
    Parameter("m_age", "M, part over age (mu2)", 0.0, 0.0, 2.0, (0, 10), fixed=True),
    Parameter("theta", "Initial depletion", 1.0, 0.1, 1.0, (0.01, 2), fixed=True),
    Parameter("extra_variance", "Extra survey variance", 0.0, 0.0, 1.0, _POSITIVE, fixed=True,
              decimals=3),
)  # fmt: skip
"""The report's options. At these values, each has no effect."""


def selectivity_names(spec: IntegratedSpec, years: Integers) -> list[str]:
    """The selectivity parameter that applies in each year."""
    periods = sorted((p.last_year or math.inf, name) for name, p in spec.selectivity.items())
    return [next(f"sel_{name}" for end, name in periods if year <= end) for year in years]


def build_parameters(
    spec: IntegratedSpec, window: Window, selectivities: list[str], residual_years: Integers
) -> Parameters:
    scale = max(float(np.max(window.catch(spec.catch.main + spec.catch.trawl))), 1.0)
    ends = [period.last_year for period in spec.selectivity.values() if period.last_year]
    periods = [
        Parameter(
            f"sel_{name}",
            f"Sel (age 1+) {name if period.last_year or not ends else f'post{max(ends)}'}",
            *(0.1, 0.0, 1.0, (0, 1)),
        )
        for name, period in spec.selectivity.items()
    ]
    # A period outside the run's years, as in an early retrospective peel, has no parameter.
    unused = {p.name for p in periods} - set(selectivities)
    k_label = "K_sp (t)" if "theta" in spec.parameters else f"B({window.first_year})sp (t)"
    defaults = [
        Parameter("k_sp", k_label, 4 * scale, scale / 2, 50 * scale, _POSITIVE, True, decimals=0),
        Parameter("m", "M", 0.5, 0.05, 3.0, (0, 10)),
        Parameter("h", "h", 0.6, 0.2, 1.0, (0.2, 5)),
        *(p for p in periods if p.name not in unused),
        *OPTIONS,
        *residual_parameters(residual_years, spec.recruitment.sigma),
    ]
    settings = {name: value for name, value in spec.parameters.items() if name not in unused}
    parameters = Parameters(defaults, settings)
    _check_curve(parameters["h"], parameters["gamma"])
    return parameters


def _check_curve(h: Parameter, gamma: Parameter) -> None:
    """Beta of Eq. 6 must not be negative, or recruitment has a pole at low biomass."""
    least_gamma = gamma.start if gamma.fixed else gamma.lower
    limit = 0.2 ** (1 - least_gamma)
    if (h.start if h.fixed else h.upper) > limit:
        problem = f"with gamma = {least_gamma:g}, steepness cannot exceed {limit:.4g}."
        setting = "fixed" if h.fixed else "upper"
        remedy = f"Set `{setting}` to {math.floor(limit * 1000) / 1000:g} or less."
        raise InputError(Fault(problem, remedy, key=f"parameters.h.{setting}"))
