"""Arrays, and the regulators that put their power on the DC bus."""

from collections.abc import Generator

import simpy

from firmware_sim.faults import Channel
from firmware_sim.physics import regulator
from firmware_sim.physics.ageing import module_output_share
from firmware_sim.specs import RegulatorSpec, SurfaceSpec
from firmware_sim.units import YEAR_S, Floats


class Array:
    """The modules behind one regulator. Series have a value for each step of the year."""

    def __init__(self, surface: SurfaceSpec, available_w: Floats, trackable_w: Floats) -> None:
        self.surface = surface
        self._new_w = (available_w, trackable_w)
        self.available_w: list[float] = available_w.tolist()  # at the maximum power point
        self.trackable_w: list[float] = trackable_w.tolist()  # within the regulator's voltage window

    def degrade(self, env: simpy.Environment) -> Generator[simpy.Event, None, None]:
        """A process: output falls at each anniversary."""
        years_passed = 0
        while True:
            yield env.timeout(YEAR_S)
            years_passed += 1
            share = module_output_share(self.surface.module.degradation_per_year, years_passed)
            self.available_w, self.trackable_w = ((new_w * share).tolist() for new_w in self._new_w)


class Regulator:
    """An MPPT charge regulator with its array, standing for `count` that are all alike."""

    def __init__(self, spec: RegulatorSpec, array: Array, channel: Channel) -> None:
        self.array = array
        self.channel = channel
        self.count = channel.count
        self.output_w = 0.0  # of each, if the bus takes it all
        self._efficiency = spec.efficiency
        self._limit_w = spec.power_w

    def track(self, step: int) -> float:
        """Follow the array through a step, and offer its power to the bus."""
        self.output_w = regulator.output_w(self.array.trackable_w[step], self._efficiency, self._limit_w)
        return self.output_w * self.count
