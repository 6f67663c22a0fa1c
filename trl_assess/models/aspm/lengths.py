"""The age-length matrix: the share of each sex and age that falls in each length class."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from trl_assess.arrays import Array, Floats, Integers

TAPER_FROM, REACH = 2.5, 3.5
"""In standard deviations. A hard cut at 3 would put kinks in the likelihood."""
_PIECES = 2048
_STEP = 2 * REACH / _PIECES
_CHUNK = 8
"""Matrices made at once: few enough to stay in the cache."""

Block = tuple[Integers | slice, Array]
"""Some members of a batch, and their matrices: (members, or 1 if shared; sex, age, length)."""


def _density(z: Floats) -> Floats:
    """The normal density, without its constant, times a squared cosine that ends its tails."""
    beyond = np.clip((np.abs(z) - TAPER_FROM) / (REACH - TAPER_FROM), 0, 1)
    return np.asarray(np.exp(-(z**2) / 2) * np.cos(np.pi / 2 * beyond) ** 2)


@cache
def _cubics() -> Floats:
    """The integral of that density as a cubic in each piece, good to 1e-12: (power, piece)."""
    knots = np.linspace(-REACH, REACH, _PIECES + 1)
    left, middle, right = (_density(knots + shift * _STEP) for shift in (0, 0.5, 1))
    area = (left + 4 * middle + right) / 6
    powers = [area.cumsum() - area, left, 3 * area - 2 * left - right, left + right - 2 * area]
    return np.asarray(np.array(powers) / area.sum())


def tapered_cdf(z: Array) -> Array:
    """The distribution function of the tapered normal; a complex step goes through its slope."""
    place = np.clip(z.real / _STEP + _PIECES / 2, 0, _PIECES)
    piece = place.astype(np.intp)
    place -= piece
    c0, c1, c2, c3 = (power.take(piece) for power in _cubics())
    value = c0 + place * (c1 + place * (c2 + place * c3))
    if np.iscomplexobj(z):
        value = value + 1j * z.imag / _STEP * (c1 + place * (2 * c2 + 3 * place * c3))
    return np.asarray(value)


class LengthKey:
    """Length at age is tapered normal, with a standard deviation of `cv` times its mean.

    `means` is (sex, age), and `edges` are the classes' lower edges.
    """

    def __init__(self, means: Floats, edges: Floats) -> None:
        bounds = np.concatenate([[-np.inf], edges[1:], [np.inf]])
        self._excess = bounds / means[..., None] - 1
        self._nearest = np.argsort(np.abs(self._excess), axis=None)
        self._distances = np.abs(self._excess).ravel()[self._nearest]

    def matrices(self, cv: Array) -> Array:
        """(batch, sex, age, length). Only the edges within reach of a mean take any work."""
        cv = np.where(cv.real > 1e-6, cv, 1e-6)
        near = np.sort(self._nearest[: np.searchsorted(self._distances, REACH * cv.real.max())])
        below = np.empty((len(cv), self._excess.size), dtype=cv.dtype)
        below[:] = self._excess.ravel() > 0
        below[:, near] = tapered_cdf(self._excess.take(near) * (1 / cv)[:, None])
        return np.diff(below.reshape(len(cv), *self._excess.shape))

    def blocks(self, cv: Array) -> Iterator[Block]:
        """The matrices of a whole batch. Those of a gradient or Hessian are nearly all alike."""
        distinct, which = np.unique(cv, return_inverse=True)
        if len(distinct) <= _CHUNK:
            for at, matrix in enumerate(self.matrices(distinct)):
                yield np.flatnonzero(which == at), matrix[None]
        else:
            for first in range(0, len(cv), _CHUNK):
                members = slice(first, first + _CHUNK)
                yield members, self.matrices(cv[members])
