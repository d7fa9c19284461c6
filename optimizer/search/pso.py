"""The whole particle-swarm method: a swarm to find the region, and local searches to finish."""

from collections.abc import Callable

import numpy as np

from firmware_sim.units import Ints
from optimizer.search.exhaustive import enumerate_all, space_size
from optimizer.search.ledger import Ledger
from optimizer.search.local import descend, explore_runners_up
from optimizer.search.swarm import fly
from optimizer.search.undercut import undercut

_PARTICLES = 128  # whole blocks of the kernel, on one, two or four threads
_FEWEST_ITERATIONS = 30
_SWARM_SHARE = 0.7  # of the work, as shown in the progress


def search(
    ledger: Ledger, rng: np.random.Generator, starts: Ints, on_progress: Callable[[float], None] = lambda _: None
) -> bool:
    """Leave the best point in the ledger, never worse than any of `starts`. True if it is proven optimal."""
    sizes = ledger.problem.sizes
    if space_size(sizes) <= 8 * _PARTICLES:
        enumerate_all(ledger, on_progress)
        return True
    iterations = max(_FEWEST_ITERATIONS, 2 * int(np.count_nonzero(sizes > 1)))
    fly(ledger, rng, starts, _PARTICLES, iterations, lambda done: on_progress(_SWARM_SHARE * done))
    descend(ledger, rng)
    on_progress((1.0 + _SWARM_SHARE) / 2.0)
    explore_runners_up(ledger)
    undercut(ledger, rng)
    descend(ledger, rng)
    on_progress(1.0)
    return False
