"""Derivatives of batched functions by the complex step, which is exact to rounding."""

from collections.abc import Callable

import numpy as np

from trl_assess.arrays import Array, Floats, Integers

Objective = Callable[[Array], Array]
"""From points, one to a row, to a value for each."""

STEP = 1e-30
_BATCH = 1024
"""Points in one call: enough to hide Python's overhead, few enough to stay in the cache."""


def perturbed(point: Floats) -> Array:
    """A row for each coordinate, stepped by a tiny imaginary amount: f'(x) = Im f(x + ih) / h."""
    return np.asarray(point + STEP * 1j * np.eye(len(point)))


def value_and_gradient(objective: Objective, point: Floats) -> tuple[float, Floats]:
    values = objective(perturbed(point))
    return float(values[0].real), values.imag / STEP


def hessian(objective: Objective, point: Floats, lower: Floats, upper: Floats) -> Floats:
    """Central differences of the exact gradient, one-sided at a bound.

    The matrix is symmetric, so only one triangle is evaluated.
    """
    step = 1e-6 * np.minimum(upper - lower, np.maximum(1.0, np.abs(point)))
    matrix = _differences(objective, point, lower, upper, step)
    # In a very narrow valley the step must be small beside the width, or the floor is lost.
    fine = 1e-3 / np.sqrt(np.abs(np.nan_to_num(np.diag(matrix))) + 1e-30)
    if not ((fine < step / 3).any() and np.isfinite(matrix).all()):
        return matrix
    matrix = _differences(objective, point, lower, upper, np.clip(fine, 1e-4 * step, step))
    if not np.isfinite(matrix).all() or (np.minimum(point - lower, upper - point) < 1e-5).any():
        return matrix
    # Taken along and across the valley, the walls' rounding error does not swamp the floor.
    sizes, axes = np.linalg.eigh(matrix)
    step = np.clip(1e-3 / np.sqrt(np.abs(sizes) + 1e-30), 1e-10, 1e-6)
    turned = _differences(lambda y: objective(point + y @ axes.T), 0 * point, -step, step, step)
    return np.asarray(axes @ turned @ axes.T)


def quick_hessian(
    objective: Objective, point: Floats, gradient: Floats, lower: Floats, upper: Floats, se: Floats
) -> Floats:
    """One-sided differences from a known gradient: half the work, and good to about six digits.

    `se` is each coordinate's rough standard error, which sets its step.
    """
    step = 1e-6 * np.minimum(se, upper - lower)
    step = np.where(point + step > upper, -step, step)
    return _differences(objective, point, lower, upper, step, gradient)


def _differences(
    objective: Objective,
    point: Floats,
    lower: Floats,
    upper: Floats,
    step: Floats,
    gradient: Floats | None = None,
) -> Floats:
    ahead = np.minimum(point + step, upper)
    behind = np.maximum(point - step, lower) if gradient is None else point
    rows, columns = np.tril_indices(len(point))

    def slope(shifted: Floats, cells: Integers) -> Floats:
        points, each = np.tile(point.astype(complex), (len(cells), 1)), np.arange(len(cells))
        points[each, rows[cells]] = shifted[rows[cells]]
        points[each, columns[cells]] += STEP * 1j
        return np.asarray(objective(points).imag / STEP)

    batches = np.array_split(np.arange(len(rows)), -(-len(rows) // _BATCH))
    ends = (ahead, behind) if gradient is None else (ahead,)
    slopes = [np.concatenate([slope(to, cells) for cells in batches]) for to in ends]
    slopes += [] if gradient is None else [gradient[columns]]
    matrix = np.empty((len(point), len(point)))
    with np.errstate(invalid="ignore"):
        matrix[rows, columns] = (slopes[0] - slopes[1]) / (ahead - behind)[rows]
    matrix[columns, rows] = matrix[rows, columns]
    return matrix
