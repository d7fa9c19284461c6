"""Values that are allowed, but more likely a slip than meant. Each gets a note."""

from collections.abc import Iterator

from firmware_sim.specs import Design, Strategy
from firmware_sim.system import System

# A kWh usually costs less than a watt of modules, and the ratio does not depend on the currency.
_MOST_KWH_PER_WATT_PRICE = 10.0


def doubts(system: System, design: Design) -> Iterator[str]:
    if 0.0 < system.fixed_load.peak_w.max() < 10.0:
        yield f"The fixed load never exceeds {system.fixed_load.peak_w.max():g} W. Check that it is in watts, not kW."
    for appliance in system.appliances:
        if 0.0 < appliance.power_w < 10.0:
            yield f"appliances.{appliance.name}.power_w is {appliance.power_w:g}. Check that it is in watts, not kW."
    watt_price = max(surface.module.price / surface.module.p_mp_w for surface in system.surfaces)
    if system.grid:
        buy_price, sell_price = system.grid.tariff.buy_price, system.grid.tariff.sell_price
        if 0.0 < _MOST_KWH_PER_WATT_PRICE * watt_price < max(buy_price.mean(), sell_price.mean()):
            yield "The grid's prices are very high beside the modules'. Check that they are per kWh, and not in cents."
        if buy_price.mean() < 0.0:
            yield "The grid's mean price is negative, so wasting energy earns money. Check the sign."
    yield from _strategy_doubts(system, design.strategy)
    if system.generator and not system.genset:
        yield "The generator is left out, since there is a grid. To install it for outages, set generator.backup."


def _strategy_doubts(system: System, strategy: Strategy) -> Iterator[str]:
    if system.grid and strategy.charge_to_soc:
        cheapest, dearest = system.grid.tariff.buy_price.min(), system.grid.tariff.buy_price.max()
        if not cheapest <= strategy.charge_below_price < dearest:
            yield (
                f"The tariff runs from {cheapest:.4g} to {dearest:.4g}, so strategy.charge_below_price "
                f"is {'never' if strategy.charge_below_price < cheapest else 'always'} met."
            )
    if system.bank and 0.0 < strategy.reserve_soc <= system.bank.min_soc:
        yield (
            "strategy.reserve_soc keeps nothing, since the battery never goes under its min_soc of "
            f"{system.bank.min_soc:g}."
        )
    if 0.0 < strategy.peak_limit_w < 100.0:
        yield f"strategy.peak_limit_w is {strategy.peak_limit_w:g}. Check that it is in watts, not kW."


def design_doubts(system: System, design: Design) -> Iterator[str]:
    bank = system.bank
    if bank is None or not design.batteries or system.coupling == "ac":
        return
    charging_v = bank.cells * bank.chemistry.absorption_mv / 1000.0
    for surface, stringing, layout in zip(system.surfaces, system.stringings, system.layouts(design), strict=True):
        hot_v = min((array.series * stringing.hot_v_mp_v for array in layout.arrays), default=charging_v)
        if hot_v < charging_v:
            yield (
                f"surfaces.{surface.name}: a hot string gives {hot_v:.1f} V, under the {charging_v:.1f} V that the "
                "battery charges at. Most regulators cannot step up: start regulator.mpp_window_v above that."
            )
