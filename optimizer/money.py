"""Present value of yearly cash flows, for every design problem."""

import math
from dataclasses import dataclass

import numpy as np

from firmware_sim.units import Floats

_LOWEST_RATE, _HIGHEST_RATE = -0.9, 100.0


@dataclass(frozen=True)
class Terms:
    """What a purchase costs beyond its hardware, and what is granted. A kW is of modules, and a kWh of battery."""

    installation: float = 0.0
    installation_per_kw: float = 0.0
    installation_per_kwh: float = 0.0
    subsidy: float = 0.0
    subsidy_per_kw: float = 0.0
    subsidy_per_kwh: float = 0.0
    subsidy_share: float = 0.0
    max_subsidy: float = math.inf

    def installed(self, array_kw: Floats, bank_kwh: Floats) -> Floats:
        by_size = self.installation_per_kw * array_kw + self.installation_per_kwh * bank_kwh
        return np.where(array_kw + bank_kwh > 0.0, self.installation + by_size, 0.0)

    def granted(self, eligible: Floats, array_kw: Floats, bank_kwh: Floats) -> Floats:
        by_size = self.subsidy + self.subsidy_per_kw * array_kw + self.subsidy_per_kwh * bank_kwh
        most = np.minimum(eligible, self.max_subsidy) * (array_kw + bank_kwh > 0.0)
        granted: Floats = np.minimum(by_size + self.subsidy_share * eligible, most)
        return granted


@dataclass(frozen=True, eq=False)
class Economics:
    weights: Floats  # what one unit of money at today's prices, paid in each year, is worth now
    upkeep_rate: float
    terms: Terms = Terms()
    discount_rate: float = 0.0  # that the weights were made with

    @property
    def years(self) -> int:
        return len(self.weights)

    def undiscounted(self, flow: Floats) -> Floats:
        """In the money of each year, from year 0."""
        paid: Floats = flow * (1.0 + self.discount_rate) ** np.r_[0, np.arange(self.years)]
        return paid

    def present_value(self, yearly: Floats) -> Floats:
        """The last axis of `yearly` is the year."""
        # Not a matrix product: BLAS rounds differently with the size of the batch.
        value: Floats = (yearly * self.weights).sum(axis=-1)
        return value


def yearly_weights(years: int, discount_rate: float, inflation_rate: float) -> Floats:
    """Year y weighs ((1 + inflation)/(1 + discount))^(y − 1)."""
    return ((1.0 + inflation_rate) / (1.0 + discount_rate)) ** np.arange(years, dtype=np.float64)


def payback_years(yearly_gain: Floats, discount_rate: float = 0.0) -> float | None:
    """From when the running total stays at or above zero. Year 0 is an instant.

    Later gains come evenly through their year, and with `discount_rate` are worth less as it goes by.
    """
    running = np.cumsum(yearly_gain)
    if running[-1] < 0.0:
        return None
    behind = np.flatnonzero(running < 0.0)
    if not len(behind):
        return 0.0
    share, kept = float(-running[behind[-1]] / yearly_gain[behind[-1] + 1]), 1.0 / (1.0 + discount_rate)
    return float(behind[-1]) + (math.log(1.0 - share * (1.0 - kept), kept) if kept != 1.0 else share)


def internal_rate(yearly_gain: Floats) -> float | None:
    """The rate at which undiscounted gains, each at its year's end, sum to nothing. Of several, the lowest above 0."""
    from scipy.optimize import brentq

    def worth(rate: Floats) -> Floats:
        total: Floats = (yearly_gain / (1.0 + rate[..., None]) ** np.arange(len(yearly_gain))).sum(axis=-1)
        return total

    rates = np.geomspace(1.0 + _LOWEST_RATE, 1.0 + _HIGHEST_RATE, 2000) - 1.0
    pays = worth(rates) > 0.0
    falls = np.flatnonzero(pays[:-1] & ~pays[1:])
    if not len(falls):
        return None
    # A large cost near the end can add a crossing at a negative rate, which says nothing of the investment.
    first = next((each for each in falls if rates[each + 1] > 0.0), falls[-1])
    return float(brentq(lambda rate: float(worth(np.array(rate))), rates[first], rates[first + 1], xtol=1e-12))


def escalated(rate: float, years: int) -> Floats:
    """A price in each year over today's, when it rises by `rate` beyond inflation."""
    return (1.0 + rate) ** np.arange(years, dtype=np.float64)
