"""Particle swarm optimisation (Kennedy and Eberhart, 1995) over whole-number choices."""

from collections.abc import Callable

import numpy as np

from firmware_sim.units import Floats, Ints
from optimizer.search.ledger import Ledger, Scores

# Inertia falls from roaming to settling (Shi and Eberhart, 1998).
_INERTIA = (0.8, 0.3)
_PULL = 1.49
_INFORMANTS = 4


def decode(positions: Floats, sizes: Ints) -> Ints:
    """Positions in [0, 1] to choices. The bins are equal: rounding would halve the two at the ends."""
    return np.minimum((positions * sizes).astype(np.int64), sizes - 1)


def fly(
    ledger: Ledger,
    rng: np.random.Generator,
    seeds: Ints,
    particles: int,
    iterations: int,
    on_iteration: Callable[[float], None] = lambda _: None,
) -> None:
    """Leave the best point found in the ledger. Some particles start at `seeds`, the rest at random.

    A particle follows the best of a few others, drawn afresh each time, so that good news spreads
    slowly enough for several regions to be explored.
    """
    sizes = ledger.problem.sizes
    position = rng.random((particles, len(sizes)))
    position[: len(seeds)] = (seeds + 0.5) / sizes
    velocity = (rng.random(position.shape) - position) / 2.0
    own_best, own_scores = position.copy(), ledger.score(decode(position, sizes))
    for done, inertia in enumerate(np.linspace(*_INERTIA, iterations), start=1):
        order = own_scores.order()
        leaders = own_best[order[rng.integers(particles, size=(particles, _INFORMANTS)).min(axis=1)]]
        own_pull, leader_pull = _PULL * rng.random((2, *position.shape))
        velocity = inertia * velocity + own_pull * (own_best - position) + leader_pull * (leaders - position)
        unbounded = position + velocity
        position = np.clip(unbounded, 0.0, 1.0)
        velocity[position != unbounded] = 0.0
        scores = ledger.score_against(decode(position, sizes), own_scores)
        better = scores.beats(own_scores)
        own_best[better] = position[better]
        own_scores = Scores(*np.where(better, scores, own_scores))
        on_iteration(done / iterations)
