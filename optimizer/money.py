"""Present value of yearly cash flows, for every design problem."""

from dataclasses import dataclass

import numpy as np

from firmware_sim.units import Floats


@dataclass(frozen=True, eq=False)
class Economics:
    weights: Floats  # what one unit of money at today's prices, paid in each year, is worth now
    upkeep_rate: float

    @property
    def years(self) -> int:
        return len(self.weights)

    def present_value(self, yearly: Floats) -> Floats:
        """The last axis of `yearly` is the year."""
        # Not a matrix product: BLAS rounds differently with the size of the batch.
        value: Floats = (yearly * self.weights).sum(axis=-1)
        return value


def yearly_weights(years: int, discount_rate: float, inflation_rate: float) -> Floats:
    """Year y weighs ((1 + inflation)/(1 + discount))^(y − 1)."""
    return ((1.0 + inflation_rate) / (1.0 + discount_rate)) ** np.arange(years, dtype=np.float64)


def payback_years(yearly_gain: Floats) -> float | None:
    """From when the running total stays at or above zero. Year 0 is an instant, and later gains are spread evenly."""
    running = np.cumsum(yearly_gain)
    if running[-1] < 0.0:
        return None
    behind = np.flatnonzero(running < 0.0)
    return float(behind[-1] - running[behind[-1]] / yearly_gain[behind[-1] + 1]) if len(behind) else 0.0
