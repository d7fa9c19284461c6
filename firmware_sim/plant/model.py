"""One design as a SimPy model. The clock counts seconds from the start of the run."""

from collections import deque
from collections.abc import Generator, Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np
import simpy
from simpy.util import start_delayed

from controller import dispatch
from controller.stages import charge_stage
from firmware_sim.physics import inverter, load, regulator
from firmware_sim.plant.ac_side import Grid, Inverters, Loads
from firmware_sim.plant.renewal import Renewal
from firmware_sim.plant.solar import Array, Regulator
from firmware_sim.plant.storage import Bank
from firmware_sim.specs import Design, Part
from firmware_sim.system import System
from firmware_sim.units import Floats

# Ageing acts just inside a step, so that it never ties with the balance at a step's end.
_AGEING_DELAY_S = 0.5


class Step(NamedTuple):
    """Mean powers over a step, in the order of `outcome.FLOWS`, and the state at its end."""

    pv_dc_w: float
    import_w: float
    generator_w: float
    load_w: float
    unmet_w: float
    export_w: float
    curtailed_w: float
    losses_w: float
    stored_change_w: float
    soc: float
    stage: int


class Plant:
    """The components of a design, new, at step `first_step` of the year."""

    def __init__(self, system: System, design: Design, first_step: int = 0) -> None:
        self.system = system
        self.env = simpy.Environment()
        self.poa_w_m2: dict[str, Floats] = {}
        self.regulators: list[Regulator] = []
        self.bank = Bank(system.bank, design.batteries, system.step_s) if system.bank and design.batteries else None
        self.inverters = Inverters(system.inverter, design.inverters)
        self.grid = Grid(system.connection)
        self.loads = Loads(self.env, np.roll(system.fixed_load.mean_w, -first_step), system.step_s)
        self._first_step = first_step
        self._lit: list[bool] = (self._from_start(np.ones(len(system.lit_steps))) > 0.0).tolist()
        self._taken_share = 0.0
        self._finished: deque[Step] = deque()
        self._mount_arrays(design)

        self.wearing: dict[Part, Bank | Renewal] = {"inverters": Renewal(system.inverter.life_years)}
        if self.regulators:
            self.wearing["regulators"] = Renewal(system.regulator.life_years)
        if self.bank:
            self.wearing["batteries"] = self.bank
        for part in self.wearing.values():
            start_delayed(self.env, part.age(self.env), _AGEING_DELAY_S)
        clock_s = np.roll(system.clock_s, -first_step)
        for appliance, start_s in zip(system.appliances, design.starts_s, strict=True):
            runs_s = load.runs_s(start_s, appliance.duration_s, clock_s, system.step_s)
            self.env.process(self.loads.appliance(appliance.power_w, runs_s))
        self.env.process(self._balance())

    def steps(self) -> Iterator[Step]:
        """Run the model for as long as steps are taken from it."""
        advance, finished = self.env.step, self._finished
        while True:
            while not finished:
                advance()
            yield finished.popleft()

    def delivered_w(self, one: Regulator) -> float:
        """What one regulator gave in the last step. When the bus is full, all back off alike."""
        return one.output_w * self._taken_share

    def _from_start(self, lit_values: Floats) -> Floats:
        return np.roll(self.system.through_year(lit_values), -self._first_step)

    def _mount_arrays(self, design: Design) -> None:
        system = self.system
        for surface, tilt_deg, layout in zip(system.surfaces, design.tilts_deg, system.layouts(design), strict=True):
            poa_w_m2, point = system.exposure(surface, tilt_deg)
            self.poa_w_m2[surface.name] = self._from_start(poa_w_m2)
            for spec in layout.arrays:
                tracked_w = regulator.tracked_w(surface.module, point, spec.series, system.regulator.mpp_window_v)
                array = Array(
                    surface,
                    self._from_start(point.p_mp_w * spec.modules_each),
                    self._from_start(tracked_w * spec.modules_each),
                )
                start_delayed(self.env, array.degrade(self.env), _AGEING_DELAY_S)
                self.regulators.append(Regulator(system.regulator, array, spec.regulators))

    def _balance(self) -> Generator[simpy.Event, None, None]:
        """The process that closes each step, and alone decides the order of things within it."""
        bank, inverters, grid = self.bank, self.inverters, self.grid
        efficiency, step_s = self.system.regulator.efficiency, self.system.step_s
        absorption_soc = bank.spec.absorption_soc if bank else 1.0
        charge_w = discharge_w = stored_change_w = bank_loss_w = soc = 0.0
        for step, lit in cycle(enumerate(self._lit)):
            yield self.env.timeout(step_s)
            pv_dc_w = solar_w = 0.0
            if lit:
                for each in self.regulators:
                    pv_dc_w += each.array.available_w[step] * each.count
                    solar_w += each.track(step)

            load_w = self.loads.read_w(step)
            demand_w = dispatch.inverter_demand_w(load_w, inverters.rating_w)
            needed_w = inverters.input_w(demand_w)
            surplus_w = solar_w - needed_w
            if bank:
                acceptance_w, reserve_w = bank.limits_w()
                charge_w, discharge_w = dispatch.battery_flows_w(surplus_w, acceptance_w, reserve_w)
                stored_change_w, bank_loss_w = bank.exchange(charge_w, discharge_w)
                soc = bank.soc
            spare_w = surplus_w - charge_w + discharge_w
            possible_w = inverters.possible_output_w(demand_w, spare_w)
            output_w = dispatch.inverter_setpoint_w(possible_w, load_w, inverters.rating_w, grid.export_limit_w)
            unused_w = inverter.unused_w(spare_w, needed_w, inverters.input_w(output_w))
            import_w, export_w, unmet_w = grid.settle_w(load_w, output_w)

            self._taken_share = 1.0 - unused_w / solar_w if solar_w else 0.0
            curtailed_w = pv_dc_w * efficiency - solar_w + unused_w
            inverter_loss_w = needed_w + spare_w - unused_w - output_w
            self._finished.append(
                Step(
                    pv_dc_w,
                    import_w,
                    0.0,
                    load_w,
                    unmet_w,
                    export_w,
                    curtailed_w if curtailed_w > 1e-9 else 0.0,  # less is rounding, of either sign
                    pv_dc_w * (1.0 - efficiency) + bank_loss_w + inverter_loss_w,
                    stored_change_w,
                    soc,
                    charge_stage(solar_w, charge_w, soc, absorption_soc),
                )
            )
