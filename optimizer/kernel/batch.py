"""Run any number of designs through the compiled loop, on threads."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np

from firmware_sim.outcome import Outcome
from firmware_sim.physics import ageing, battery
from firmware_sim.physics.load import appliance_mean_w
from firmware_sim.specs import Part
from firmware_sim.system import System
from firmware_sim.units import HOUR_S, YEAR_S, Floats, Ints
from optimizer.designs import Designs
from optimizer.kernel import loop
from optimizer.kernel.compiler import announcing, compiled_loop
from optimizer.kernel.sunlight import KernelArray, SunlightTable


class Kernel:
    """Lifetime outcomes for designs of one system. Use it as a context manager, which owns the threads.

    No cost depends on how much is curtailed and how much lost, so only an `itemised` kernel spends
    time on those two.
    """

    def __init__(
        self,
        system: System,
        years: int,
        threads: int = 1,
        on_compile: Callable[[], None] = lambda: None,
        *,
        itemised: bool = False,
    ) -> None:
        self.design_hours = 0
        self.seconds = 0.0
        self._system = system
        self._years = years
        self._sunlight = SunlightTable(system)
        self._constants = _constants(system, itemised)
        self._slot_clock_s, self._clock_slot = np.unique(system.clock_s, return_inverse=True)
        self._lit_before = np.searchsorted(system.lit_steps, np.arange(system.year_steps + 1))
        self._output_share = np.array(
            [[ageing.module_output_share(rate, year) for rate in self._sunlight.degradations] for year in range(years)]
        )
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="kernel")
        self._on_compile = on_compile
        self._loaded = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def run(self, designs: Designs) -> Outcome:
        system = self._system
        first_array, arrays = self._arrays(designs)
        rated_wh = designs.batteries.astype(np.float64) * (system.bank.unit_energy_wh if system.bank else 0.0)
        rating_w = designs.inverters.astype(np.float64) * system.inverter.power_w
        appliance_w = appliance_mean_w(system.appliances, designs.starts_s, self._slot_clock_s, system.step_s)
        year = loop.Year(
            system.fixed_load.mean_w.copy(),  # writable and contiguous, so that one compilation serves
            self._clock_slot,
            self._lit_before,
            self._sunlight.module_w,
            self._sunlight.peak_w,
            self._output_share,
        )
        results = np.empty((len(designs), loop.WORN + 1, self._years))

        def arguments(first: int) -> tuple[object, ...]:
            rows = slice(first, first + loop.LANES)
            block = loop.Block(rated_wh[rows], rating_w[rows], appliance_w[rows], first_array[first:], arrays)
            return self._constants, year, block, _aligned_state(), results[rows]

        if not self._loaded:
            with announcing(self._on_compile):
                compiled_loop().compile(tuple(map(compiled_loop().typeof_pyval, arguments(0))))
            self._loaded = True
        began = time.perf_counter()
        list(self._pool.map(lambda first: compiled_loop()(*arguments(first)), range(0, len(designs), loop.LANES)))
        self.seconds += time.perf_counter() - began
        self.design_hours += len(designs) * self._years * YEAR_S // HOUR_S

        load_sum_w = system.fixed_load.mean_w.sum() + (appliance_w * np.bincount(self._clock_slot)).sum(axis=1)
        yearly_kwh = self._yearly_kwh(results, self._available_sum_w(first_array, arrays), load_sum_w, rated_wh)
        return self._with_wear(yearly_kwh, results)

    def _arrays(self, designs: Designs) -> tuple[Ints, Ints]:
        first_array = [0]
        arrays: list[KernelArray] = []
        for counts, tilts_deg in zip(designs.module_counts.tolist(), designs.tilts_deg.tolist(), strict=True):
            for surface, count in enumerate(counts):
                if count:
                    arrays += self._sunlight.arrays(surface, count, tilts_deg[surface])
            first_array.append(len(arrays))
        return np.array(first_array, dtype=np.int64), np.array(arrays, dtype=np.int64).reshape(-1, 4)

    def _available_sum_w(self, first_array: Ints, arrays: Ints) -> Floats:
        row, group, modules, regulators = arrays.T
        designs = len(first_array) - 1
        new_w = np.zeros((designs, self._output_share.shape[1]))
        owner = np.repeat(np.arange(designs), np.diff(first_array))
        np.add.at(new_w, (owner, group), self._sunlight.available_sum_w[row] * modules * regulators)
        aged_w: Floats = (new_w[:, None, :] * self._output_share).sum(axis=2)
        return aged_w

    def _yearly_kwh(
        self, results: Floats, available_sum_w: Floats, load_sum_w: Floats, rated_wh: Floats
    ) -> dict[str, Floats]:
        to_kwh = self._system.step_s / HOUR_S / 1000.0
        pv_dc = available_sum_w * to_kwh
        load = np.broadcast_to(load_sum_w[:, None] * to_kwh, pv_dc.shape)
        short, export = results[:, loop.SHORT] * to_kwh, results[:, loop.EXPORT] * to_kwh
        initial_wh = (self._constants.initial_soc - self._constants.min_soc) * rated_wh
        stored_change = np.diff(results[:, loop.USABLE], prepend=initial_wh[:, None]) / 1000.0
        nothing = np.zeros_like(pv_dc)
        yearly_kwh = {
            "pv_dc": pv_dc,
            "import": short if self._system.connection else nothing,
            "generator": nothing,
            "load": load,
            "unmet": nothing if self._system.connection else short,
            "export": export,
            "stored_change": stored_change,
        }
        if self._constants.in_full:
            refused_kwh = (results[:, loop.UNUSED] - results[:, loop.SOLAR]) * to_kwh
            yearly_kwh["curtailed"] = pv_dc * self._constants.regulator_efficiency + refused_kwh
            # The SimPy model adds up each component's losses, so comparing the two tests this balance.
            yearly_kwh["losses"] = pv_dc + short - load - export - yearly_kwh["curtailed"] - stored_change
        return yearly_kwh

    def _with_wear(self, yearly_kwh: dict[str, Floats], results: Floats) -> Outcome:
        replacements, life_left = calendar_wear(self._system, self._years)
        replacements["batteries"] = results[:, loop.REPLACED]
        if min(self._constants.life_years, self._constants.cycle_life) < math.inf:
            life_left["batteries"] = np.maximum(1.0 - results[:, loop.WORN, -1], 0.0)
        return Outcome(yearly_kwh, replacements, life_left)


def calendar_wear(system: System, years: int) -> tuple[dict[Part, Floats], dict[Part, Floats]]:
    """Each part's replacements by year, and its life left at the end, if it wears by age alone."""
    lives: dict[Part, float] = {
        "regulators": system.regulator.life_years,
        "inverters": system.inverter.life_years,
        "batteries": system.bank.life_years if system.bank else math.inf,
    }
    replacements, life_left = {}, {}
    for part, life_years in lives.items():
        life_s = min(ageing.life_s(life_years), years * YEAR_S)
        bought_s = np.arange(0.0, years * YEAR_S, life_s)
        replacements[part] = np.bincount((bought_s[1:] // YEAR_S).astype(np.int64), minlength=years).astype(float)
        life_left[part] = np.array(ageing.life_left(years * YEAR_S - bought_s[-1], life_years))
    return replacements, life_left


def _aligned_state() -> np.ndarray:
    """A zeroed `loop.STATE` on a cache line's edge, so that no vector straddles two lines."""
    memory = np.zeros(loop.STATE.itemsize + 64, dtype=np.uint8)
    offset = -memory.ctypes.data % 64
    return memory[offset : offset + loop.STATE.itemsize].view(loop.STATE)


def _constants(system: System, itemised: bool) -> loop.Constants:
    bank, inverter = system.bank, system.inverter
    conversion = (
        system.regulator.efficiency,
        system.regulator.power_w,
        inverter.idle_share,
        inverter.slope,
        inverter.bend,
        system.connection.export_limit_w if system.connection else 0.0,
    )
    if bank:
        rates = battery.rates(bank, system.step_s)
        storage = (
            *(bank.min_soc, bank.initial_soc, bank.max_charge_c, bank.max_discharge_c),
            *(bank.life_years, bank.cycle_life, bank.end_of_life_capacity),
        )
    else:
        rates = battery.Rates(0.0, 0.0, 0.0, 0.0, 0.0)
        storage = (0.0, 0.0, 0.0, 0.0, math.inf, math.inf, 1.0)
    return loop.Constants._make((*map(float, conversion + storage), rates, itemised or inverter.bend > 0.0))
