"""A change of variables, learned in warm-up, that makes a posterior close to standard normal.

The sampler moves in the new variables z. The map is triangular, so its Jacobian is a product:

    x = mode + L u,    u_i = m_i(z_1 .. z_{i-1}) + exp(s_i(z_1 .. z_{i-1})) g_i(z_i)

- L, from the Hessian, removes scale and correlation;
- m, linear in the earlier z with slopes that depend on the leading ones, straightens curved
  ridges and correlations that change from place to place;
- s, linear in the leading z, opens funnels;
- g, piecewise linear, removes skew.

A poor map slows the sampler but cannot bias it.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np

from trl_assess.arrays import Floats, Integers

_KNOT_STEP = 0.75
_KNOTS = _KNOT_STEP * np.arange(-5, 6)
_KNOT_LEVELS = np.array([NormalDist().cdf(knot) for knot in _KNOTS[2:-2]])
_TRUSTED = 4.0
"""Beyond this many standard deviations, the fitted curves are not extrapolated."""


@dataclass(frozen=True)
class Transport:
    """All arrays follow `order`, which puts the leading coordinates first."""

    mode: Floats
    order: Integers
    cholesky: Floats
    offset: Floats  # (coordinates,): m at z = 0
    slopes: Floats  # (1 + bending, earlier coordinates, coordinates): the rest of m
    spread: Floats  # (leading, coordinates): s
    warp: Floats  # (coordinates, knots): g

    @classmethod
    def gaussian(
        cls, mode: Floats, covariance: Floats, leading: Integers, bending: int = 10
    ) -> Self:
        """`bending` is the most coordinates on which the slopes of m will depend."""
        size, lead = len(mode), len(leading)
        order = np.concatenate([leading, np.setdiff1d(np.arange(size), leading)])
        return cls(
            mode[order],
            order,
            np.linalg.cholesky(covariance[np.ix_(order, order)]),
            offset=np.zeros(size),
            slopes=np.zeros((1 + min(lead, bending), size, size)),
            spread=np.zeros((lead, size)),
            warp=np.tile(_KNOTS, (size, 1)),
        )

    def to_target(self, z: Floats) -> tuple[Floats, Floats]:
        """The target's coordinates, and the log Jacobian less a constant.

        Any columns beyond the map's own are latent, and pass through unchanged.
        """
        x, z = z.copy(), z[:, : len(self.mode)]
        log_scale = z[:, : len(self.spread)].clip(-_TRUSTED, _TRUSTED) @ self.spread
        position = (z - _KNOTS[0]) / _KNOT_STEP
        piece = position.clip(0, len(_KNOTS) - 2).astype(int)
        cell = piece + len(_KNOTS) * np.arange(z.shape[1])
        left = self.warp.take(cell)
        rise = self.warp.take(cell + 1) - left
        linear = z @ self.slopes
        u = self.offset + linear[0] + np.exp(log_scale) * (left + rise * (position - piece))
        u += np.einsum("wl,lwi->wi", _bend(z[:, : len(linear) - 1]), linear[1:])
        x[:, self.order] = self.mode + u @ self.cholesky.T
        return x, (log_scale + np.log(rise)).sum(axis=1)

    def refit(self, draws: Floats, effective: float) -> tuple[Self, Floats]:
        """The map that suits these draws, and the draws in its z.

        `effective` is their effective number. Terms that so few cannot tell from zero are dropped.
        """
        u = np.linalg.inv(self.cholesky) @ (draws[:, self.order] - self.mode).T
        count, root = len(draws), np.sqrt(effective)
        z, bends = np.empty_like(u), np.empty((len(self.slopes) - 1, count))
        offset, slopes, spread, warp = map(
            np.zeros_like, (self.offset, self.slopes, self.spread, self.warp)
        )
        # The z found so far, and their products, are nearly orthogonal: projection is regression.
        for i, residual in enumerate(u):
            earlier, bent = z[:i], bends[:i]
            offset[i] = residual.mean()
            residual -= offset[i]
            slopes[0, :i, i] = _shrink(earlier @ residual / count, residual.std() / root)
            residual -= slopes[0, :i, i] @ earlier
            gains = np.triu((bent * residual) @ earlier.T / count)  # each pair once
            gains = _shrink(gains, 1.5 * residual.std() / root)  # so many need firmer evidence
            variances = np.outer(bent.var(axis=1), np.ones(i))
            np.fill_diagonal(variances, (bent * earlier[: len(bent)]).var(axis=1))
            slopes[1 : 1 + len(bent), :i, i] = gains / variances
            residual -= (bent * (slopes[1 : 1 + len(bent), :i, i] @ earlier)).sum(axis=0)

            known = earlier[: len(spread)].clip(-_TRUSTED, _TRUSTED)
            offset[i] += residual.mean()
            residual -= residual.mean()
            log_distance = np.log(np.abs(residual) + 0.1 * np.abs(residual).mean() + 1e-12)
            trend = known @ (log_distance - log_distance.mean()) / count
            spread[: len(known), i] = _shrink(trend, log_distance.std() / root)
            residual *= np.exp(-spread[: len(known), i] @ known)
            warp[i] = _fit_warp(residual, effective)
            z[i] = _unwarp(residual, warp[i])
            if i < len(bends):
                bends[i] = _bend(z[i])
        fitted = replace(self, offset=offset, slopes=slopes, spread=spread, warp=warp)
        return fitted, np.hstack([z.T, draws[:, len(z) :]])


def _bend(z: Floats) -> Floats:
    """z near zero, levelling off further out, as a bounded parameter does."""
    return np.asarray(3 * np.tanh(z / 3))


def _shrink(coefficients: Floats, error: float) -> Floats:
    """Towards zero, and to zero within two standard errors."""
    kept = 1 - (2 * error / np.maximum(np.abs(coefficients), 1e-30)) ** 4
    return np.asarray(coefficients * np.maximum(kept, 0))


def _fit_warp(values: Floats, effective: float) -> Floats:
    """Quantiles at the knots, drawn towards a normal's when the draws are few.

    Too few draws reach the outer two knots on each side. A tail that is widening is taken to go
    on widening there, since a tail that is too light traps walkers.
    """
    normal = values.mean() + max(values.std(), 1e-9) * _KNOTS[2:-2]
    trust = effective / (effective + 200)
    inner = trust * np.quantile(values, _KNOT_LEVELS) + (1 - trust) * normal
    gaps, tails = np.diff(inner), []
    for last, before in ((gaps[0], gaps[1]), (gaps[-1], gaps[-2])):
        tails.append(np.cumsum(last * np.clip(last / before, 1.0, 1.5) ** np.arange(1, 3)))
    return np.concatenate([inner[0] - tails[0][::-1], inner, inner[-1] + tails[1]])


def _unwarp(values: Floats, warp: Floats) -> Floats:
    piece = np.clip(np.searchsorted(warp, values) - 1, 0, len(warp) - 2)
    return np.asarray(_KNOTS[piece] + _KNOT_STEP * (values - warp[piece]) / np.diff(warp)[piece])
