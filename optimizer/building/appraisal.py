"""What designs cost over their life, and whether they do their job."""

from dataclasses import dataclass

import numpy as np

from firmware_sim.outcome import Outcome
from firmware_sim.physics.load import peak_load_w
from firmware_sim.specs import Design, Part
from firmware_sim.system import System
from firmware_sim.units import Floats
from optimizer.designs import Designs
from optimizer.money import Economics

# Unmet load under this share is rounding.
_UNMET_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Prices:
    """The purchase price of each kind of equipment, per design."""

    modules: Floats
    parts: dict[Part, Floats]


@dataclass(frozen=True)
class Cost:
    """Present values, per design. Salvage is negative, and so is energy when sales exceed purchases."""

    equipment: Floats
    upkeep: Floats
    replacements: Floats
    energy: Floats
    salvage: Floats

    @property
    def total(self) -> Floats:
        return self.equipment + self.upkeep + self.replacements + self.energy + self.salvage


@dataclass(frozen=True)
class Shortfall:
    """How far each design is from doing its job."""

    excess_unmet_share: Floats  # of the lifetime load, beyond what is allowed
    excess_peak_share: Floats  # of the peak load, beyond the inverters' rating

    @property
    def total(self) -> Floats:
        return self.excess_unmet_share + self.excess_peak_share


def lifetime_cost(prices: Prices, outcome: Outcome, yearly_bill: Floats, economics: Economics) -> Cost:
    """Equipment is bought now, replaced in the year it wears out, and sold for its remaining life."""
    equipment, replacements, resale = prices.modules, np.array(0.0), np.array(0.0)
    for part, price in prices.parts.items():
        equipment = equipment + price
        replacements = replacements + price * economics.present_value(outcome.yearly_replacements[part])
        resale = resale + price * outcome.life_left[part]
    return Cost(
        equipment=equipment,
        upkeep=equipment * economics.upkeep_rate * economics.weights.sum(),
        replacements=replacements,
        energy=np.broadcast_to(economics.present_value(yearly_bill), equipment.shape),
        salvage=0.0 - resale * economics.weights[-1],
    )


def unmet_share(outcome: Outcome) -> Floats:
    """Of the lifetime load."""
    unmet_kwh, load_kwh = (outcome.yearly_kwh[flow].sum(axis=-1) for flow in ("unmet", "load"))
    share: Floats = unmet_kwh / np.maximum(load_kwh, 1e-9)
    return share


@dataclass(frozen=True, eq=False)
class Appraiser:
    """Judges outcomes, whether the kernel or the SimPy model produced them."""

    system: System
    economics: Economics
    max_unmet_share: float

    def prices(self, designs: Designs) -> Prices:
        system = self.system
        module_prices = np.array([surface.module.price for surface in system.surfaces])
        regulators = sum(
            each.fewest_regulators[counts]
            for each, counts in zip(system.stringings, designs.module_counts.T, strict=True)
        )
        return Prices(
            modules=(designs.module_counts * module_prices).sum(axis=1),
            parts={
                "regulators": np.asarray(regulators * system.regulator.price),
                "batteries": designs.batteries * (system.bank.price if system.bank else 0.0),
                "inverters": designs.inverters * system.inverter.price,
            },
        )

    def cost(self, designs: Designs, outcome: Outcome) -> Cost:
        return lifetime_cost(self.prices(designs), outcome, self._yearly_bill(outcome), self.economics)

    def cash_flow(self, design: Design, outcome: Outcome) -> dict[str, Floats]:
        """The lines of one design's cost, and any baseline, by the year. Year 0 is the purchase."""
        designs, weights = Designs.of([design]), self.economics.weights
        cost, parts = self.cost(designs, outcome), self.prices(designs).parts
        replaced = np.sum([price * outcome.yearly_replacements[part] for part, price in parts.items()], axis=0)
        flow = {
            "equipment": np.append(cost.equipment, np.zeros(len(weights))),
            "upkeep": np.append(0.0, cost.upkeep * weights / weights.sum()),
            "replacements": np.append(0.0, replaced * weights),
            "energy": np.append(0.0, self._yearly_bill(outcome) * weights),
            "salvage": np.append(np.zeros(len(weights)), cost.salvage),
        }
        flow["total"] = np.sum(list(flow.values()), axis=0)
        if (bill := self._baseline_bill(outcome)) is not None:
            flow["baseline"] = np.append(0.0, bill * weights)
        return flow

    def _yearly_bill(self, outcome: Outcome) -> Floats:
        grid, kwh = self.system.connection, outcome.yearly_kwh
        if grid is None:
            return np.zeros(self.economics.years)
        return grid.buy_price * kwh["import"] - grid.sell_price * kwh["export"]

    def baseline(self, outcome: Outcome) -> Floats | None:
        """The cost of buying all the load, wherever a price for it is known."""
        bill = self._baseline_bill(outcome)
        return None if bill is None else self.economics.present_value(bill)

    def _baseline_bill(self, outcome: Outcome) -> Floats | None:
        grid = self.system.grid
        return grid.buy_price * outcome.yearly_kwh["load"] if grid else None

    def peak_load_w(self, designs: Designs) -> Floats:
        return peak_load_w(self.system.fixed_load, self.system.appliances, designs.starts_s)

    def shortfall(self, designs: Designs, outcome: Outcome) -> Shortfall:
        nothing = np.zeros(len(designs))
        if self.system.connection:
            return Shortfall(nothing, nothing)
        excess_share = unmet_share(outcome) - self.max_unmet_share
        rating_w = designs.inverters * self.system.inverter.power_w
        return Shortfall(
            nothing + np.where(excess_share > _UNMET_TOLERANCE, excess_share, 0.0),
            1.0 - rating_w / np.maximum(self.peak_load_w(designs), rating_w),
        )
