"""What the sampler samples: a log density on an unbounded scale."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from trl_assess.arrays import Array, Floats, Integers
from trl_assess.models.base import Model
from trl_assess.models.safe import at_least, at_most

_SPAN = 10.0
"""T: the bends take up about 1 / T of the range at each end."""
_STRETCH = 1.6
"""Gives a flat prior a standard deviation near 2."""


class Target(Protocol):
    """Points are rows of unbounded coordinates."""

    @property
    def leading(self) -> Integers:
        """The coordinates on which the others' centre and spread may depend, chief first."""

    def log_density(self, points: Array) -> Array: ...

    def watched(self, points: Floats) -> dict[str, Floats]:
        """Every parameter and reported quantity, by name: these must all converge."""


@dataclass(frozen=True)
class Posterior:
    """A model's posterior, on a scale that is linear between the bounds and bends close to them.

    With t = 1.6 x + T / 2, a parameter's place in its range is (s(t) - s(t - T)) / T, where
    s(t) = ln(1 + e^t). The logit is this with a small T. It mixes far worse when mass lies against
    a bound, as steepness's does: the logit runs on where the model has stopped responding.
    """

    model: Model

    @cached_property
    def leading(self) -> Integers:
        return np.flatnonzero([p.group is None for p in self.model.parameters.free])

    @cached_property
    def _logged_with_prior(self) -> Integers:
        return np.flatnonzero([p.log and p.prior is not None for p in self.model.parameters.free])

    def to_working(self, points: Array) -> Array:
        lower, upper = self.model.parameters.lower, self.model.parameters.upper
        t = _STRETCH * points + _SPAN / 2
        share = (_softplus(t) - _softplus(t - _SPAN)) / _SPAN
        return np.asarray(lower + (upper - lower) * at_most(share, 1.0))

    def from_working(self, point: Floats) -> Floats:
        """The inverse, with a point on a bound moved just inside."""
        lower, upper = self.model.parameters.lower, self.model.parameters.upper
        place = _SPAN * np.clip((point - lower) / (upper - lower), 1e-6, 1 - 1e-6)
        t = np.log(np.expm1(place) / -np.expm1(place - _SPAN))
        return np.asarray((t - _SPAN / 2) / _STRETCH)

    def log_density(self, points: Array) -> Array:
        working, t = self.to_working(points), _STRETCH * points + _SPAN / 2
        jacobian = -(_softplus(-t) + _softplus(t - _SPAN)).sum(axis=1)
        # A prior is a density of the parameter itself, so its logarithm needs a Jacobian too.
        jacobian = jacobian + working[:, self._logged_with_prior].sum(axis=1)
        return np.asarray(jacobian - self.model.objective(working))

    def watched(self, points: Floats) -> dict[str, Floats]:
        working = self.to_working(points)
        values = self.model.parameters.unpack(working)
        parameters = {name: values[name] for name in self.model.parameters.names}
        return self.model.report(working).quantities | parameters


def _softplus(t: Array) -> Array:
    """ln(1 + e^t), without overflow."""
    above = at_least(t, 0.0)
    return np.asarray(above + np.log1p(np.exp(t - 2 * above)))
