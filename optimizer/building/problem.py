"""The building as a search problem: which choices there are, and how each point scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from firmware_sim.outcome import Outcome
from firmware_sim.specs import Design
from firmware_sim.units import Floats, Ints
from optimizer.building.appraisal import Appraiser, unmet_share
from optimizer.designs import Designs
from optimizer.kernel.batch import Kernel, calendar_wear
from optimizer.search.ledger import Scores

# Off grid, tilts and start times cost nothing, so many designs tie. Far too small to outweigh any
# price, this makes the most reliable of them win.
_TIE_BREAK = 1e-9


@dataclass(frozen=True)
class Choices:
    """The values that each field of a `Design` may take, in rising order."""

    module_counts: Sequence[Sequence[int]]
    tilts_deg: Sequence[Sequence[float]]
    batteries: Sequence[int]
    inverters: Sequence[int]
    starts_s: Sequence[Sequence[int]]

    @property
    def size(self) -> int:
        """How many designs there are."""
        return math.prod(map(len, self.columns()))

    def allows_starts(self, starts_s: Sequence[int]) -> bool:
        return all(start_s in allowed for start_s, allowed in zip(starts_s, self.starts_s, strict=True))

    def columns(self) -> list[Floats]:
        each = [*self.module_counts, *self.tilts_deg, self.batteries, self.inverters, *self.starts_s]
        return [np.array(values, dtype=np.float64) for values in each]


class BuildingProblem:
    """A point has a variable for each value of a design, even those with a single choice."""

    def __init__(self, choices: Choices, appraiser: Appraiser, kernel: Kernel) -> None:
        self._columns = choices.columns()
        self.sizes: Ints = np.array([len(values) for values in self._columns], dtype=np.int64)
        self._surfaces = len(choices.module_counts)
        self._appraiser = appraiser
        self._kernel = kernel
        years = appraiser.economics.years
        self._unworn = Outcome(
            {"unmet": np.zeros(years), "load": np.ones(years)}, *calendar_wear(appraiser.system, years)
        )

    def designs(self, points: Ints) -> Designs:
        values = np.column_stack([column[picks] for column, picks in zip(self._columns, points.T, strict=True)])
        counts, tilts_deg, batteries, inverters, starts_s = np.hsplit(
            values, list(accumulate([self._surfaces, self._surfaces, 1, 1]))
        )
        return Designs(
            counts.astype(np.int64),
            tilts_deg,
            batteries[:, 0].astype(np.int64),
            inverters[:, 0].astype(np.int64),
            starts_s.astype(np.int64),
        )

    def nearest_point(self, design: Design) -> Ints:
        values = [*design.module_counts, *design.tilts_deg, design.batteries, design.inverters, *design.starts_s]
        return np.array([np.abs(column - value).argmin() for column, value in zip(self._columns, values, strict=True)])

    def canonical(self, points: Ints) -> Ints:
        """An empty surface's tilt does not matter."""
        points = points.copy()
        for surface in range(self._surfaces):
            tilt = self._surfaces + surface
            points[self._columns[surface][points[:, surface]] == 0, tilt] = self.sizes[tilt] // 2
        return points

    def evaluate(self, points: Ints) -> Scores:
        designs = self.designs(points)
        return self._scores(designs, self._kernel.run(designs))

    def floor(self, points: Ints) -> Scores:
        """Off grid there is no bill, and a design is at its best if it meets its load and wears by age alone."""
        if self._appraiser.system.connection:
            return Scores(np.zeros(len(points)), np.full(len(points), -np.inf))
        return self._scores(self.designs(points), self._unworn)

    def _scores(self, designs: Designs, outcome: Outcome) -> Scores:
        cost = self._appraiser.cost(designs, outcome).total * (1.0 + _TIE_BREAK * unmet_share(outcome))
        return Scores(self._appraiser.shortfall(designs, outcome).total, cost)
