"""Random proportions, as the adjusted lognormal likelihood expects them.

Simulated data sets and the monitoring of closed-loop trials both come from here.
"""

import numpy as np

from trl_assess.arrays import Floats


def scatter_proportions(expected: Floats, sigma: Floats | float, normal: Floats) -> Floats:
    """Proportions p whose residuals, sqrt(p) ln(p / expected), have a mean square of sigma^2.

    `expected` and the standard normal draws are (class, sample). A sample whose draws are all
    zero is observed without error.
    """
    if len(expected) == 2:
        # One standard normal of the two, as noise of variance 1 / p on each ln p would give.
        joint = np.sqrt(expected[1]) * normal[0] - np.sqrt(expected[0]) * normal[1]
        drawn = _two_classes(expected, sigma, joint)
    else:
        drawn = _many_classes(expected, sigma, normal)
    return np.where(normal.any(axis=0), drawn, expected)


def draw_proportions(expected: Floats, sigma: float, rng: np.random.Generator) -> Floats:
    """The same from a generator, of which two classes take one draw to a sample."""
    if len(expected) == 2:
        return _two_classes(expected, sigma, rng.standard_normal(len(expected[0])))
    return _many_classes(expected, sigma, rng.standard_normal(expected.shape))


def _two_classes(expected: Floats, sigma: Floats | float, normal: Floats) -> Floats:
    """Normal noise on the logit, of variance 2 sigma^2 / (p (1 - p))."""
    p = np.clip(expected[0], 1e-9, 1 - 1e-9)
    logit = np.log(p / (1 - p)) + sigma * np.sqrt(2 / (p * (1 - p))) * normal
    # Where a class is all but absent the noise has no bound; it must not make it common.
    first = np.where(np.minimum(p, 1 - p) > 1e-6, (1 + np.tanh(logit / 2)) / 2, p.round())
    return np.array([first, 1 - first])


def _many_classes(expected: Floats, sigma: Floats | float, normal: Floats) -> Floats:
    """Dirichlet, like a sample of n animals, with shapes n * expected - 1/2.

    Without the half, p ln(p / expected) would average above zero and refits would have tails that
    are too fat. A class that expects less than one animal is empty.
    """
    from scipy.special import digamma, gammaincinv, ndtr, zeta

    expected = np.maximum(expected, 1e-12)
    least = 2 / np.sort(expected, axis=0)[-2]  # two classes are always filled
    animals = np.maximum(1 / sigma**2, least)
    for _ in range(8):  # the mean square is nearly 1 / n, so this settles at once
        shape = _shapes(animals * expected)
        total = shape.sum(axis=0)
        offset = digamma(shape + 1) - digamma(total + 1) - np.log(expected)
        variance = zeta(2, shape + 1) - zeta(2, total + 1)
        squares = (shape / total * (variance + offset**2)).sum(axis=0)
        mean_square = squares / np.count_nonzero(shape, axis=0)
        animals = np.maximum(animals * mean_square / sigma**2, least)
    shape = _shapes(animals * expected)
    drawn, filled = np.zeros_like(shape), shape > 0
    drawn[filled] = gammaincinv(shape[filled], ndtr(np.clip(normal[filled], -8, 8)))
    return np.asarray(drawn / drawn.sum(axis=0))


def _shapes(counts: Floats) -> Floats:
    return np.where(counts >= 1, counts - 0.5, 0.0)
