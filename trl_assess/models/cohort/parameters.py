"""The cohort model's parameters: meaning, unit and default range. Priors come from the spec."""

import math
from collections.abc import Iterable

from trl_assess.data.window import Window
from trl_assess.errors import Fault, InputError
from trl_assess.models.cohort.spec import CohortSpec
from trl_assess.models.parameters import Parameter, Parameters

_POSITIVE = (0.0, math.inf)
YEARLY = ("m", "recruitment_error", "catch_error_age1", "catch_error_age2")
"""The stems of the parameters that are named for a year."""


def build_parameters(spec: CohortSpec, window: Window, typical_catch: float) -> Parameters:
    """`typical_catch`, in numbers, sets the scale of the starts.

    M and recruitment run through the two years of advice, so that the TAC's interval has their
    variation in it. The scalars on which most depends come first, for the sampler.
    """
    first, last = window.first_year, window.assessment_year
    numbers = math.log(10 * typical_catch)

    def positive(name: str, label: str, *place: float, decimals: int = 3) -> Parameter:
        start, lower, upper = place
        return Parameter(name, label, start, lower, upper, _POSITIVE, True, decimals=decimals)

    def initial(name: str, label: str) -> Parameter:
        return Parameter(name, label, numbers, numbers - 8, numbers + 8, decimals=3)

    defaults = [
        positive("beta", "beta", 0.3 / typical_catch, 1e-9, 10.0, decimals=4),
        positive("alpha", "alpha", 15.0, 1.01, 1e4, decimals=2),
        Parameter("log_q", "ln q", 1 - numbers, -25.0, 15.0, decimals=3),
        positive("sigma_recruitment", "Sigma recruit", 0.1, 1e-3, 30.0),
        positive("sigma_catch_age1", "Sigma catch 1", 0.5, 1e-3, 1e5),
        positive("sigma_catch_age2", "Sigma catch 2", 0.5, 1e-3, 1e5),
        positive("sigma_index", "Sigma index", 0.3, 1e-3, 30.0),
        initial("log_n11", "ln N(1,1)"),
        initial("log_n12", "ln N(1,2)"),
        initial("log_n21", "ln N(2,1)"),
        *(
            Parameter(f"m_{y}", f"M {y}", 0.7, 0.01, 20.0, _POSITIVE, True, group="m", decimals=3)
            for y in range(first, last + 3)
        ),
        *_errors("recruitment_error", range(first + 2, last + 3), 30.0, "sigma_recruitment"),
        *_errors("catch_error_age1", range(first, last + 1), 7.0, "sigma_catch_age1"),
        *_errors("catch_error_age2", range(first, last + 1), 7.0, "sigma_catch_age2"),
    ]
    parameters = Parameters(defaults, spec.parameters)
    if any(p.group == "m" and p.prior is None for p in parameters.free):
        problem = "M has no prior, and the data cannot determine it year by year."
        remedy = "Give it a `prior`, as trl-2006.toml does, or hold it with `fixed`."
        raise InputError(Fault(problem, remedy, key="parameters.m"))
    return parameters


def _errors(stem: str, years: Iterable[int], limit: float, sigma: str) -> list[Parameter]:
    """Standardised yearly errors, which the model scales by their sigma."""
    group, label = stem.replace("error", "errors"), stem.replace("_", " ").capitalize()
    place, prior = (0.0, -limit, limit, (-limit, limit)), f"normal, scaled by {sigma},"
    return [
        Parameter(f"{stem}_{y}", f"{label} {y}", *place, group=group, penalty=prior) for y in years
    ]
