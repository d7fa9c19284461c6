"""The compiled loop: a block of designs stepped side by side, one per vector lane.

No physics is written here. The functions of `STEP_FUNCTIONS` are those that the SimPy model calls,
and the loop calls them in the order of `Plant._balance`.
"""

from typing import Any, NamedTuple

import numpy as np

from controller import dispatch
from firmware_sim.physics import battery, inverter, regulator
from firmware_sim.units import YEAR_DAYS, Floats, Ints

LANES = 32

# Rows of a block's yearly results. Energies are sums of mean powers over the steps.
SHORT, EXPORT, UNUSED, SOLAR, USABLE, REPLACED, WORN = range(7)

# One record holds a block's state. Fields at fixed offsets cannot overlap, which the compiler must
# know before it will vectorise.
STATE = np.dtype(
    [
        (name, np.float64, (LANES,))
        for name in (
            *("rating_w", "idle_w", "bend_per_w", "rated_wh", "charge_limit_w", "discharge_limit_w"),
            *("usable_wh", "floor_wh", "span_wh", "drawn_wh", "age_days"),
            *("solar_sum_w", "short_sum_w", "export_sum_w", "unused_sum_w", "replaced"),
        )
    ]
)


class Constants(NamedTuple):
    """What all designs have in common."""

    regulator_efficiency: float
    regulator_limit_w: float
    inverter_idle_share: float
    inverter_slope: float
    inverter_bend: float
    export_limit_w: float
    min_soc: float
    initial_soc: float
    max_charge_c: float
    max_discharge_c: float
    life_years: float
    cycle_life: float
    end_of_life_capacity: float
    rates: battery.Rates
    in_full: bool


class Year(NamedTuple):
    """The year that repeats."""

    fixed_load_w: Floats  # [step]
    clock_slot: Ints  # [step], the column of `Block.appliance_w`
    lit_before: Ints  # [step, and one more], how many earlier steps have any light
    module_w: Floats  # [row, lit step], what a tracker gets from one new module
    module_peak_w: Floats  # [row]
    output_share: Floats  # [year, ageing group]


class Block(NamedTuple):
    """Up to `LANES` designs. Design d has the arrays from `first_array[d]` up to `first_array[d + 1]`."""

    rated_wh: Floats
    rating_w: Floats
    appliance_w: Floats  # [design, clock slot]
    first_array: Ints
    arrays: Ints  # [array], each (row of `module_w`, ageing group, modules each, regulators)


class Sunlight(NamedTuple):
    """The power that each lane's regulators offer, with new modules.

    Modules only weaken, so an array that is under its regulator's limit in some step stays under it,
    and its output just scales with age. Such arrays are added up once, for all years. The rest are
    "peaks", listed in order of time, which meet the limit afresh each year.
    """

    steady_w: Floats  # [ageing group, lit step × LANES + lane]
    steady_sum_w: Floats  # [ageing group, lane]
    first_peak: Ints  # [lit step]
    peak_places: Ints  # [peak], each (lit step × LANES + lane, ageing group, regulators)
    peak_w: Floats  # [peak], what each tracker gets


class Day(NamedTuple):
    """Scratch for the day being stepped."""

    solar_w: Floats  # [lit step of the day × LANES + lane], and a last step of zeros for the dark
    appliance_w: Floats  # [clock slot × LANES + lane]


def run_block(constants: Constants, year: Year, block: Block, state: Any, results: Floats) -> None:
    """Fill `results[design, quantity, year]`. `state` is scratch: an array of one `STATE`."""
    lanes = state[0]
    designs, slots = block.appliance_w.shape
    sunlight = _gather_sunlight(constants, year, block)
    day = Day(np.zeros((len(year.fixed_load_w) // YEAR_DAYS + 1) * LANES), np.zeros(slots * LANES))
    for lane in range(LANES):
        design = min(lane, designs - 1)  # spare lanes still need sane values
        _install(constants, lanes, lane, block.rated_wh[design], block.rating_w[design])
        for slot in range(slots):
            day.appliance_w[slot * LANES + lane] = block.appliance_w[design, slot]
    for index in range(len(year.output_share)):
        _run_year(constants, year, sunlight, day, lanes, index)
        for lane in range(designs):
            for group in range(year.output_share.shape[1]):
                lanes.solar_sum_w[lane] += sunlight.steady_sum_w[group, lane] * year.output_share[index, group]
            _close_year(constants, lanes, lane, results[lane, :, index])


def _run_year(constants: Constants, year: Year, sunlight: Sunlight, day: Day, lanes: Any, index: int) -> None:
    day_steps = len(year.fixed_load_w) // YEAR_DAYS
    for first_step in range(0, len(year.fixed_load_w), day_steps):
        if index or first_step:
            _age_banks(constants, lanes)
        first_lit, end_lit = year.lit_before[first_step], year.lit_before[first_step + day_steps]
        _offer_sunlight(constants, sunlight, first_lit, end_lit, year.output_share[index], day.solar_w, lanes)
        for step in range(first_step, first_step + day_steps):
            lit = year.lit_before[step]
            solar_w = day.solar_w[(lit - first_lit if year.lit_before[step + 1] > lit else day_steps) * LANES :]
            appliance_w = day.appliance_w[year.clock_slot[step] * LANES :]
            if constants.in_full:
                _step_lanes(constants, lanes, solar_w, year.fixed_load_w[step], appliance_w, True)
            else:
                _step_lanes(constants, lanes, solar_w, year.fixed_load_w[step], appliance_w, False)


def _gather_sunlight(constants: Constants, year: Year, block: Block) -> Sunlight:
    efficiency, limit_w = constants.regulator_efficiency, constants.regulator_limit_w
    groups, lit_steps = year.output_share.shape[1], year.module_w.shape[1]
    steady_w, steady_sum_w = np.zeros((groups, lit_steps * LANES)), np.zeros((groups, LANES))
    lane_w, peaks = np.empty((groups, lit_steps)), np.zeros(lit_steps, np.int64)
    for lane in range(len(block.rated_wh)):
        lane_w[:] = 0.0
        for array in range(block.first_array[lane], block.first_array[lane + 1]):
            row, group, modules, regulators = block.arrays[array]
            for lit in range(lit_steps):
                output_w = regulator.output_w(year.module_w[row, lit] * modules, efficiency, limit_w)
                lane_w[group, lit] += output_w * regulators if output_w < limit_w else 0.0
                peaks[lit] += output_w >= limit_w
        for group in range(groups):
            sum_w = 0.0
            for lit in range(lit_steps):
                steady_w[group, lit * LANES + lane] = lane_w[group, lit]
                sum_w += lane_w[group, lit]
            steady_sum_w[group, lane] = sum_w
    first_peak = np.zeros(lit_steps + 1, np.int64)
    for lit in range(lit_steps):
        first_peak[lit + 1] = first_peak[lit] + peaks[lit]
    sunlight = Sunlight(
        steady_w, steady_sum_w, first_peak, np.empty((first_peak[-1], 3), np.int64), np.empty(first_peak[-1])
    )
    _list_peaks(constants, year, block, sunlight)
    return sunlight


def _list_peaks(constants: Constants, year: Year, block: Block, sunlight: Sunlight) -> None:
    efficiency, limit_w = constants.regulator_efficiency, constants.regulator_limit_w
    next_peak = sunlight.first_peak.copy()
    for lane in range(len(block.rated_wh)):
        for array in range(block.first_array[lane], block.first_array[lane + 1]):
            row, group, modules, regulators = block.arrays[array]
            if regulator.output_w(year.module_peak_w[row] * modules, efficiency, limit_w) < limit_w:
                continue
            for lit in range(year.module_w.shape[1]):
                if regulator.output_w(year.module_w[row, lit] * modules, efficiency, limit_w) >= limit_w:
                    place = sunlight.peak_places[next_peak[lit]]
                    place[0], place[1], place[2] = lit * LANES + lane, group, regulators
                    sunlight.peak_w[next_peak[lit]] = year.module_w[row, lit] * modules
                    next_peak[lit] += 1


def _offer_sunlight(
    constants: Constants,
    sunlight: Sunlight,
    first_lit: int,
    end_lit: int,
    output_share: Floats,
    solar_w: Floats,
    lanes: Any,
) -> None:
    """Fill `solar_w` for a day's lit steps. One long loop vectorises, where a loop over lanes is unrolled."""
    for group in range(len(output_share)):
        steady_w, share = sunlight.steady_w[group, first_lit * LANES : end_lit * LANES], output_share[group]
        for index in range(len(steady_w)):
            solar_w[index] = steady_w[index] * share + (solar_w[index] if group else 0.0)
    for peak in range(sunlight.first_peak[first_lit], sunlight.first_peak[end_lit]):
        place, group, regulators = sunlight.peak_places[peak]
        power_w = regulators * regulator.output_w(
            sunlight.peak_w[peak] * output_share[group], constants.regulator_efficiency, constants.regulator_limit_w
        )
        solar_w[place - first_lit * LANES] += power_w
        lanes.solar_sum_w[place % LANES] += power_w


def _install(constants: Constants, lanes: Any, lane: int, rated_wh: float, rating_w: float) -> None:
    lanes.rating_w[lane] = rating_w
    lanes.idle_w[lane] = constants.inverter_idle_share * rating_w
    lanes.bend_per_w[lane] = constants.inverter_bend / rating_w
    lanes.rated_wh[lane] = rated_wh
    lanes.charge_limit_w[lane] = battery.power_limit_w(rated_wh, constants.max_charge_c)
    lanes.discharge_limit_w[lane] = battery.power_limit_w(rated_wh, constants.max_discharge_c)
    lanes.usable_wh[lane] = (constants.initial_soc - constants.min_soc) * rated_wh
    lanes.floor_wh[lane], lanes.span_wh[lane] = battery.window_wh(
        rated_wh, 0.0, constants.end_of_life_capacity, constants.min_soc
    )


def _step_lanes(
    constants: Constants, lanes: Any, solar_w: Floats, fixed_w: float, appliance_w: Floats, in_full: bool
) -> None:
    """One step. Unless `in_full`, the compiler drops the inverter's bend and the sum of unused power."""
    fill_per_h, drain_per_h, stored_h, drawn_h, leak_share = constants.rates
    slope = constants.inverter_slope
    for lane in range(LANES):
        load_w, rating_w, idle_w = fixed_w + appliance_w[lane], lanes.rating_w[lane], lanes.idle_w[lane]
        usable_wh, span_wh = lanes.usable_wh[lane], lanes.span_wh[lane]
        bend_per_w = lanes.bend_per_w[lane] if in_full else 0.0

        demand_w = dispatch.inverter_demand_w(load_w, rating_w)
        needed_w = inverter.input_w(demand_w, idle_w, slope, bend_per_w)
        surplus_w = solar_w[lane] - needed_w
        acceptance_w = battery.acceptance_w(usable_wh, span_wh, lanes.charge_limit_w[lane], fill_per_h)
        reserve_w = battery.reserve_w(usable_wh, lanes.discharge_limit_w[lane], drain_per_h)
        charge_w, discharge_w = dispatch.battery_flows_w(surplus_w, acceptance_w, reserve_w)
        unsettled_wh = usable_wh + charge_w * stored_h - discharge_w * drawn_h
        spare_w = surplus_w - charge_w + discharge_w
        possible_w = inverter.possible_output_w(demand_w, spare_w, slope, bend_per_w, in_full)
        output_w = dispatch.inverter_setpoint_w(possible_w, load_w, rating_w, constants.export_limit_w)
        export_w, short_w = dispatch.grid_flows_w(load_w, output_w)

        lanes.usable_wh[lane] = battery.settled_wh(unsettled_wh, lanes.floor_wh[lane], span_wh, leak_share)
        lanes.drawn_wh[lane] += discharge_w * drawn_h
        lanes.export_sum_w[lane] += export_w
        lanes.short_sum_w[lane] += short_w
        if in_full:
            drawn_w = inverter.input_w(output_w, idle_w, slope, bend_per_w)
            lanes.unused_sum_w[lane] += inverter.unused_w(spare_w, needed_w, drawn_w)


def _wear(constants: Constants, lanes: Any, lane: int) -> float:
    """Wear at the end of the day that was last stepped."""
    return battery.wear(
        lanes.age_days[lane] + 1.0,
        lanes.drawn_wh[lane],
        lanes.rated_wh[lane],
        constants.life_years,
        constants.cycle_life,
    )


def _age_banks(constants: Constants, lanes: Any) -> None:
    for lane in range(LANES):
        worn = _wear(constants, lanes, lane)
        kept = 1.0 if worn < 1.0 else 0.0
        lanes.replaced[lane] += 1.0 - kept
        lanes.age_days[lane] = (lanes.age_days[lane] + 1.0) * kept
        lanes.drawn_wh[lane] *= kept
        lanes.floor_wh[lane], lanes.span_wh[lane] = battery.window_wh(
            lanes.rated_wh[lane], worn * kept, constants.end_of_life_capacity, constants.min_soc
        )
        lanes.usable_wh[lane] = min(lanes.usable_wh[lane], lanes.span_wh[lane])


def _close_year(constants: Constants, lanes: Any, lane: int, results: Floats) -> None:
    results[SHORT] = lanes.short_sum_w[lane]
    results[EXPORT] = lanes.export_sum_w[lane]
    results[UNUSED] = lanes.unused_sum_w[lane]
    results[SOLAR] = lanes.solar_sum_w[lane]
    results[USABLE] = lanes.usable_wh[lane]
    results[REPLACED] = lanes.replaced[lane]
    results[WORN] = _wear(constants, lanes, lane)
    lanes.short_sum_w[lane] = lanes.export_sum_w[lane] = lanes.unused_sum_w[lane] = 0.0
    lanes.solar_sum_w[lane] = lanes.replaced[lane] = 0.0


STEP_FUNCTIONS = (
    dispatch.inverter_demand_w,
    dispatch.battery_flows_w,
    dispatch.inverter_setpoint_w,
    dispatch.grid_flows_w,
    regulator.output_w,
    inverter.input_w,
    inverter.possible_output_w,
    inverter.unused_w,
    battery.power_limit_w,
    battery.acceptance_w,
    battery.reserve_w,
    battery.settled_wh,
    battery.wear,
    battery.window_wh,
)
LOOP_FUNCTIONS = (_install, _run_year, _offer_sunlight, _step_lanes, _wear, _age_banks, _close_year)
ALLOCATING_FUNCTIONS = (run_block, _gather_sunlight, _list_peaks)
