"""One emcee ensemble: its start, its warm-up, and its sampling with everything frozen."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trl_assess.arrays import Floats, Integers
from trl_assess.inference.mcmc.target import Target
from trl_assess.inference.mcmc.transport import Transport

OVERDISPERSION = 2.0
"""The spread of the starting points, in standard deviations of the normal fitted at the mode."""
FIRST_ROUND = 40
_GROWTH = 1.6
_LEAST_ROUNDS = 4
_ROUND_IN_TIMES = 16
"""Warm-up ends after a round that is this many typical autocorrelation times long."""
_DRAWS_TO_FIT = 40_000
_DIFFERENTIAL_SHARE = 0.1
_LENGTHS = np.tile([1.0, 0.8, 0.55, 0.35, 0.2, 0.1, 0.04], 2)
"""The steps of the autoregressive move, with light tails and again with heavy ones."""


@dataclass(frozen=True)
class Ensemble:
    """All that is needed to go on exactly as an unbroken run would."""

    transport: Transport
    z: Floats
    shares: Floats  # how often each of `_LENGTHS` is tried
    random_key: Integers
    random_rest: Floats
    rounds: int = 0
    warmup_steps: int = 0
    warm: bool = False


class _Autoregressive:
    """A proposal that leaves a standard Student-t unchanged: z' = sqrt(1 - b^2) z + b noise.

    With b = 1 it is an independence proposal; shorter steps serve where the fit is poor.
    Columns beyond `size` are latent, and take a like step that leaves a normal unchanged.
    """

    def __init__(self, shares: Floats, size: int) -> None:
        self.shares, self.size = shares, size
        self.freedoms = np.repeat([10.0 + 4 * size, 6.0], len(_LENGTHS) // 2)
        self.chosen: Integers | None = None

    def __call__(self, z: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        z, latent = z[:, : self.size], z[:, self.size :]
        self.chosen = random.choice(len(_LENGTHS), len(z), p=self.shares)
        length, freedom = _LENGTHS[self.chosen], self.freedoms[self.chosen]
        before = freedom + (z**2).sum(axis=1)
        scale = length * np.sqrt(before / random.chisquare(freedom + self.size))
        proposed = np.sqrt(1 - length**2)[:, None] * z + scale[:, None] * random.randn(*z.shape)
        after = freedom + (proposed**2).sum(axis=1)
        factor = (freedom + self.size) / 2 * np.log(after / before)
        if not latent.size:
            return proposed, factor
        reach = length[:, None]
        # The newer generator is several times faster, which tells with this many draws.
        noise = np.random.default_rng(random.randint(2**31, size=4)).standard_normal(latent.shape)
        moved = np.sqrt(1 - reach**2) * latent + reach * noise
        return np.hstack([proposed, moved]), factor + (moved**2 - latent**2).sum(axis=1) / 2


class _Walk:
    """emcee's sampler, taken up where an `Ensemble` left off."""

    def __init__(self, target: Target, ensemble: Ensemble) -> None:
        import emcee

        self.target, self.ensemble = target, ensemble
        walkers, size = ensemble.z.shape
        self.proposal = _Autoregressive(ensemble.shares, size - target.latent)
        moves = [
            (emcee.moves.MHMove(self.proposal), 1 - _DIFFERENTIAL_SHARE),
            (emcee.moves.DEMove(live_dangerously=True), _DIFFERENTIAL_SHARE),
        ]
        self.sampler = emcee.EnsembleSampler(
            walkers, size, self.log_prob, moves=moves[: 1 if target.latent else 2], vectorize=True
        )
        position, has_gauss, gauss = ensemble.random_rest
        random = "MT19937", ensemble.random_key, int(position), int(has_gauss), gauss
        self.state = emcee.State(ensemble.z, self.log_prob(ensemble.z), random_state=random)

    def log_prob(self, z: Floats) -> Floats:
        return _log_density(self.target, self.ensemble.transport, z)

    def steps(self, count: int) -> Iterator[Any]:
        options = {"store": False, "skip_initial_state_check": True}
        for state in self.sampler.sample(self.state, iterations=count, **options):
            self.state = state
            yield state

    def points(self) -> Floats:
        return self.ensemble.transport.to_target(self.state.coords)[0]

    def end(self) -> Ensemble:
        return replace(self.ensemble, z=self.state.coords, **_stored(self.state.random_state))


def _stored(random_state: Any) -> dict[str, Any]:
    return {"random_key": random_state[1], "random_rest": np.array(random_state[2:], dtype=float)}


def _log_density(target: Target, transport: Transport, z: Floats) -> Floats:
    with np.errstate(all="ignore"):
        points, log_jacobian = transport.to_target(z)
        density = target.log_density(points) + log_jacobian
    # A finite floor, so that the difference between two impossible points is still a number.
    return np.where(np.isfinite(density), density, -1e300)


def start(
    target: Target, transport: Transport, walkers: int, seed: np.random.SeedSequence
) -> Ensemble:
    """Walkers overdispersed about the mode. Any that lands where the model fails is drawn in."""
    random = np.random.RandomState(np.random.MT19937(seed))
    z = OVERDISPERSION * random.randn(walkers, len(transport.mode))
    z = np.hstack([z, random.randn(walkers, target.latent)])
    for _ in range(30):
        z[_log_density(target, transport, z) <= -1e300] *= 0.7
    shares = np.full(len(_LENGTHS), 1 / len(_LENGTHS))
    return Ensemble(transport, z, shares, **_stored(random.get_state()))


def round_length(ensemble: Ensemble) -> int:
    return round(FIRST_ROUND * _GROWTH**ensemble.rounds)


def warm_up(target: Target, ensemble: Ensemble, limit: int) -> Ensemble:
    """One round of warm-up, after which the map and the step lengths are fitted afresh."""
    if ensemble.warm:
        return ensemble
    walk, steps = _Walk(target, ensemble), round_length(ensemble)
    walkers, size = ensemble.z.shape
    thin = -(-steps * walkers // _DRAWS_TO_FIT)
    tried, moved = np.ones(len(_LENGTHS)), np.zeros(len(_LENGTHS))
    kept, before = [], walk.state.log_prob.copy()
    for step, state in enumerate(walk.steps(steps)):
        if (chosen := walk.proposal.chosen) is not None:
            tried += np.bincount(chosen, minlength=len(tried))
            moved += np.bincount(chosen, state.log_prob != before, len(tried))
        walk.proposal.chosen, before = None, state.log_prob.copy()
        if step >= steps // 4 and (steps - 1 - step) % thin == 0:
            kept.append(walk.points())

    draws = np.array(kept)[:, _without_strays(target, kept[-1])]
    time = float(np.median(_rough_times(draws[..., : size - target.latent])))
    effective = walkers * max(1.0, len(draws) / time)
    transport, z = ensemble.transport.refit(draws.reshape(-1, size), effective)
    # Favour the step lengths that travelled furthest, but keep trying them all.
    # With latent states some walkers can leave where they are only by short steps.
    worth = _LENGTHS if target.latent else 1 - np.sqrt(1 - _LENGTHS**2)
    travel = (moved / tried * worth) ** 2 + 1e-30
    shares = 0.75 * travel / travel.sum() + 0.25 / len(travel)
    after = replace(
        walk.end(),
        transport=transport,
        z=z[-walkers:],
        shares=shares,
        rounds=ensemble.rounds + 1,
        warmup_steps=ensemble.warmup_steps + steps,
    )
    settled = after.rounds >= _LEAST_ROUNDS and steps >= _ROUND_IN_TIMES * thin * time
    return replace(after, warm=bool(settled or after.warmup_steps + round_length(after) > limit))


def _without_strays(target: Target, points: Floats) -> Integers:
    """Walkers' indices, with any left far below the rest replaced by one of the rest."""
    with np.errstate(all="ignore"):
        density = np.nan_to_num(target.log_density(points), nan=-1e300, neginf=-1e300)
    low, high = np.quantile(density, [0.25, 0.75])
    stray = density < low - 10 - 4 * (high - low)
    indices = np.arange(len(points))
    indices[stray] = indices[~stray][: stray.sum()]
    return indices


def _rough_times(draws: Floats) -> Floats:
    """Autocorrelation times from the spread of the walkers' means, which short rounds allow."""
    return np.asarray(len(draws) * draws.mean(axis=0).var(axis=0) / draws.var(axis=(0, 1)))


def sample(
    target: Target, ensemble: Ensemble, done: int, until: int, thin: int
) -> tuple[Ensemble, Floats]:
    """Go on from step `done` to step `until`, keeping the steps that `thin` divides."""
    walk = _Walk(target, ensemble)
    steps = enumerate(walk.steps(until - done), start=done + 1)
    kept = [walk.points() for step, _ in steps if step % thin == 0]
    return walk.end(), np.array(kept).reshape(-1, *ensemble.z.shape)
