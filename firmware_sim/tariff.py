"""What the grid charges, and what its meter records."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from firmware_sim.units import Floats, Ints

Metering = Literal["net_billing", "monthly_netting", "net_metering"]


class TariffPeriod(NamedTuple):
    name: str
    buy_prices: tuple[float, ...]  # one for each tier
    sell_price: float
    demand_charge: float  # per kW of each month's highest import in this period


class Registers(NamedTuple):
    """Steps of one month that are priced alike share a register of the meter."""

    of_step: Ints
    month: Ints  # [register]
    shares: Floats  # [register, period]


class Meter(NamedTuple):
    """The first three are [..., year, register]. The others are [..., year], in money at the hourly prices."""

    import_kwh: Floats
    export_kwh: Floats
    peak_kw: Floats
    hourly_bought: Floats
    hourly_sold: Floats


@dataclass(frozen=True, eq=False)
class Tariff:
    """Series have a value for each hour of the year."""

    periods: tuple[TariffPeriod, ...]
    shares: Floats  # [step, period], the part of each step that lies in each
    month: Ints
    hourly_buy: Floats  # on top of the periods' prices
    hourly_sell: Floats
    heirs: Ints  # [month, period], the period that takes over its unused credit in the next month
    tiers_kwh: tuple[float, ...] = ()  # a month's purchases at which each tier ends
    metering: Metering = "net_billing"
    true_up_month: int = 11
    standing_charge: float = 0.0  # a month
    demand_charge: float = 0.0  # per kW of each month's highest import
    escalation_rate: float = 0.0
    sell_escalation_rate: float = 0.0

    @cached_property
    def is_flat(self) -> bool:
        """Whether a year's totals are enough to work out its bill."""
        varies = len(self.periods) > 1 or self.tiers_kwh or self.hourly_buy.any() or self.hourly_sell.any()
        return not (varies or self.demand_charge or self.periods[0].demand_charge or self.metering != "net_billing")

    @cached_property
    def buy_price(self) -> Floats:
        """In the first tier."""
        return self._with_periods(self.hourly_buy, [each.buy_prices[0] for each in self.periods])

    @cached_property
    def sell_price(self) -> Floats:
        return self._with_periods(self.hourly_sell, [each.sell_price for each in self.periods])

    @cached_property
    def registers(self) -> Registers:
        kinds, of_step = np.unique(np.column_stack([self.month, self.shares]), axis=0, return_inverse=True)
        return Registers(of_step.ravel(), kinds[:, 0].astype(np.int64), kinds[:, 1:])

    def read_meter(self, import_w: Floats, export_w: Floats) -> Meter:
        """From mean powers, as [..., year, step]."""
        of_step = self.registers.of_step
        order = np.argsort(of_step, kind="stable")
        firsts = np.flatnonzero(np.diff(of_step[order], prepend=-1))
        import_kw, export_kw = import_w[..., order] / 1000.0, export_w[..., order] / 1000.0
        return Meter(
            np.add.reduceat(import_kw, firsts, axis=-1),
            np.add.reduceat(export_kw, firsts, axis=-1),
            np.maximum.reduceat(import_kw, firsts, axis=-1),
            (import_kw * self.hourly_buy[order]).sum(axis=-1),
            (export_kw * self.hourly_sell[order]).sum(axis=-1),
        )

    def _with_periods(self, hourly: Floats, prices: list[float]) -> Floats:
        # Rounded, so that a price compares equal to the same price written as a threshold.
        total: Floats = (hourly + (self.shares * prices).sum(axis=1)).round(12)
        return total
