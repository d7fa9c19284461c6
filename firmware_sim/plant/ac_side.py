"""The inverters, and what they feed: the loads and the grid."""

from collections.abc import Generator
from itertools import count

import simpy

from controller import dispatch
from firmware_sim import faults
from firmware_sim.physics import inverter
from firmware_sim.specs import Design, GridSpec, InverterSpec
from firmware_sim.system import System
from firmware_sim.units import YEAR_S, Floats


class Inverters:
    """All the inverters, sharing the load equally."""

    def __init__(self, spec: InverterSpec, units: int) -> None:
        self.rating_w = spec.power_w * units
        self._idle_w = spec.idle_share * self.rating_w
        self._slope = spec.slope
        self._bend_per_w = spec.bend / self.rating_w if units else 0.0

    def input_w(self, output_w: float) -> float:
        return inverter.input_w(output_w, self._idle_w, self._slope, self._bend_per_w)

    def possible_output_w(self, demand_w: float, spare_w: float) -> float:
        return inverter.possible_output_w(demand_w, spare_w, self._slope, self._bend_per_w, self._bend_per_w > 0.0)


class Grid:
    """The grid connection. Without one nothing is exported, and any shortfall is unmet."""

    def __init__(self, spec: GridSpec | None) -> None:
        self.connected = spec is not None
        self.export_limit_w = spec.export_limit_w if spec else 0.0

    def settle_w(self, load_w: float, output_w: float) -> tuple[float, float, float]:
        """Import, export and unmet load."""
        export_w, short_w = dispatch.grid_flows_w(load_w, output_w)
        return (short_w, export_w, 0.0) if self.connected else (0.0, export_w, short_w)


def ac_side(system: System, design: Design, active: faults.Active = ()) -> tuple[Inverters, Grid]:
    """In an outage, inverters with a battery behind them carry the load. Those without shut down."""
    units = max(design.inverters - faults.lost_inverters(active), 0)
    if system.connection and faults.grid_is_down(active):
        return Inverters(system.inverter, units if system.bank and design.batteries else 0), Grid(None)
    return Inverters(system.inverter, units), Grid(system.connection)


class Loads:
    """The fixed load, and a meter on the appliances that run beside it."""

    def __init__(self, env: simpy.Environment, fixed_w: Floats, step_s: int) -> None:
        self._env = env
        self._fixed_w: list[float] = fixed_w.tolist()
        self._step_s = step_s
        self._running_w: list[float] = []
        self._switched_ws = 0.0  # corrects the step's energy for what went on or off within it
        self._read_s = 0.0

    def appliance(self, power_w: float, runs_s: list[tuple[int, int]]) -> Generator[simpy.Event, None, None]:
        """A process: one appliance going on and off. `runs_s` covers a year and repeats."""
        env = self._env
        for year_s in count(0, YEAR_S):
            for on_s, off_s in runs_s:
                yield env.timeout(year_s + on_s - env.now)
                self._running_w.append(power_w)
                self._switched_ws -= power_w * (env.now - self._read_s)
                yield env.timeout(off_s - on_s)
                self._running_w.remove(power_w)
                self._switched_ws += power_w * (env.now - self._read_s)

    def read_w(self, step: int) -> float:
        """The mean load over the step that ends now. Switching at this very instant has no effect on it."""
        appliances_w = sum(self._running_w) + self._switched_ws / self._step_s
        self._switched_ws, self._read_s = 0.0, self._env.now
        return self._fixed_w[step] + appliances_w if appliances_w > 1e-9 else self._fixed_w[step]
