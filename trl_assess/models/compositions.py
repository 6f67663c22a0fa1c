"""Random proportions in many classes, as the adjusted lognormal likelihood expects them."""

import numpy as np

from trl_assess.arrays import Floats


def draw_composition(expected: Floats, sigma: float, rng: np.random.Generator) -> Floats:
    """Proportions p whose residuals, sqrt(p) ln(p / expected), have a mean square of sigma^2.

    They are Dirichlet, like a sample of n animals, with shapes n * expected - 1/2. Without the
    half, p ln(p / expected) would average above zero and refits would have tails that are too
    fat. A class that expects less than one animal is empty.
    """
    from scipy.special import digamma, zeta

    def shapes(animals: float) -> Floats:
        return np.where(animals * expected >= 1, animals * expected - 0.5, 0.0)

    least = 2 / np.sort(expected)[-2]  # two classes are always filled
    animals = max(1 / sigma**2, least)
    for _ in range(8):  # the mean square is nearly 1 / n, so this settles at once
        filled = shapes(animals) > 0
        shape = shapes(animals)[filled]
        total = shape.sum()
        offset = digamma(shape + 1) - digamma(total + 1) - np.log(expected[filled])
        variance = zeta(2, shape + 1) - zeta(2, total + 1)
        mean_square = (shape / total * (variance + offset**2)).mean()
        animals = max(animals * mean_square / sigma**2, least)
    drawn = rng.gamma(shapes(animals))
    return np.asarray(drawn / drawn.sum())
