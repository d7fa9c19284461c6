"""A local search along the edge of feasibility.

When the cheapest design is one that only just copes, its neighbours are all dearer or infeasible, and
descent stops early. So turn the problem round: among points that cost less than the best, look for
the least shortfall. Whenever that reaches zero there is a new best, and a lower budget.
"""

import numpy as np

from firmware_sim.units import Floats, Ints
from optimizer.search.ledger import Ledger, Scores

_PARENTS = 24
_PROPOSALS = 3000
_CHILDREN = 256
_PATIENCE = 32
_MOST_ROUNDS = 150
_NEAR_SHARE = 0.05


def undercut(ledger: Ledger, rng: np.random.Generator) -> None:
    """Does nothing unless there is a feasible best, and infeasible points that are cheaper."""
    problem = ledger.problem
    points, scores = ledger.everything()
    floors = problem.floor(points).cost
    stalled = 0
    for _ in range(_MOST_ROUNDS):
        shortfall, budget = ledger.best_score
        cheaper = (scores.cost < budget) & (scores.shortfall > 0.0)
        if shortfall > 0.0 or stalled == _PATIENCE or not cheaper.any():
            return
        points, scores, floors = points[cheaper], Scores(*np.array(scores)[:, cheaper]), floors[cheaper]
        parents = rng.choice(_promising(points, scores, floors, budget), _PROPOSALS)
        proposals = ledger.unseen(_mutated(points[parents], problem.sizes, rng))
        bounds = problem.floor(proposals)
        hopeful = np.flatnonzero((bounds.shortfall == 0.0) & (bounds.cost < budget))
        # Unspent money buys nothing, so favour the proposals that come close to the budget.
        unspent = (budget - bounds.cost[hopeful]) / (_NEAR_SHARE * abs(budget) + 1e-9)
        children = hopeful[np.argsort(unspent + 0.5 * rng.random(len(hopeful)))[:_CHILDREN]]
        scores = Scores(*np.hstack([scores, ledger.score(proposals[children])]))
        points, floors = np.vstack([points, proposals[children]]), np.r_[floors, bounds.cost[children]]
        stalled = stalled + 1 if ledger.best_score[1] == budget else 0


def _promising(points: Ints, scores: Scores, floors: Floats, budget: float) -> Ints:
    """Rows worth breeding from, kept diverse so that the search does not settle on one set of equipment.

    Of the least shortfall for each floor: the best few, and those that nothing cheaper beats. Also
    the champions of each variable's three best values.
    """
    order = scores.order()
    floors = np.where(np.isfinite(floors), floors, scores.cost)
    distinct = order[np.sort(np.unique(floors[order].round(6), return_index=True)[1])]
    cost = scores.cost[distinct]
    unbeaten = (cost <= np.minimum.accumulate(cost)) & (cost > budget - _NEAR_SHARE * abs(budget))
    champions = [order[np.sort(np.unique(column, return_index=True)[1])[:3]] for column in points[order].T]
    return np.unique(np.r_[distinct[:_PARENTS], distinct[unbeaten], *champions])


def _mutated(points: Ints, sizes: Ints, rng: np.random.Generator) -> Ints:
    """Change a few variables of each point, mostly by a step or two, sometimes by a leap."""
    free = sizes > 1
    changes = rng.integers(1, 6, (len(points), 1))
    changed = free & (rng.random(points.shape) < changes / free.sum())
    strides = rng.geometric(np.clip(8.0 / sizes, 0.1, 0.55), points.shape)
    stepped = np.clip(points + strides * rng.choice([-1, 1], points.shape), 0, sizes - 1)
    leapt = rng.integers(sizes, size=points.shape)
    return np.where(changed, np.where(rng.random((len(points), 1)) < 0.3, leapt, stepped), points)
