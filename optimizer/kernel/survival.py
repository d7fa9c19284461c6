"""How long the critical load lasts in an outage that begins at each step of a year."""

from collections.abc import Callable

import numpy as np

from firmware_sim.specs import Design
from firmware_sim.system import System
from firmware_sim.units import HOUR_S, Floats
from optimizer.designs import Designs
from optimizer.kernel import inputs, islanding
from optimizer.kernel.compiler import load_loop
from optimizer.kernel.layout import LANES, zeroed


def survival_h(
    system: System, design: Design, trail: Floats, longest_h: int, on_compile: Callable[[], None] = lambda: None
) -> tuple[Floats, float]:
    """Up to `longest_h`, from a run's `TRAIL`. Also the hours that were stepped to find that out."""
    outage, genset, step_h, designs = system.outage, system.genset, system.step_s / HOUR_S, Designs.of([design])
    assert outage is not None
    steps, longest = trail.shape[1], round(longest_h / step_h)
    ahead = trail.take(np.arange(steps + longest + LANES), axis=1, mode="wrap")
    ahead[1] = ahead[1] * outage.critical_share + outage.critical_w
    rated_wh, rating_w = (each.item() for each in inputs.sizes_of(system, designs))
    if not rated_wh:  # with no battery behind them, inverters shut down
        ahead[0], rating_w = 0.0, 0.0
    island = islanding.Island(
        rated_wh,
        rating_w,
        inputs.settings_of(designs)[0],
        genset.tank_l if genset else 0.0,
        genset.no_load_l_per_kwh * design.generator_w / 1000.0 * step_h if genset else 0.0,
        genset.fuel_l_per_kwh / 1000.0 * step_h if genset else 1.0,
        longest,
    )
    survived = np.empty(steps)
    common = (inputs.constants_of(system, False), inputs.management_of(system))
    arguments = (*common, island, ahead, zeroed(islanding.STATE), survived)
    taken = load_loop("islanding", arguments, on_compile)(*arguments)
    return survived * step_h, taken * step_h
