"""Faults in the hourly model, against hand calculations, and beside the firmware fidelity."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim.faults import Fault, Timeline
from tests.scenarios import (
    BUILDING,
    TOPOLOGIES,
    building,
    changed,
    imbalance,
    load,
    random_design,
    random_faults,
    random_system,
    replace,
    rig_steps,
    seeds,
    steps,
)

HOUR = 3600
NOON = 175 * 24 + 12  # on a clear 25 June
# Five regulators, each with two strings of three.
ROOF = replace(building().requested, module_counts=(30, 0, 0, 0, 0, 0, 0), inverters=10)


def noon(*faults, system=None):
    return steps(system or building().system, ROOF, 2, NOON, faults)


def test_a_timeline_splits_an_interval_at_each_edge():
    early, late = Fault("early", "inverter", -5, 30), Fault("late", "inverter", 20)
    assert list(Timeline([early, late]).parts(0, 100)) == [(0.2, (early,)), (0.1, (early, late)), (0.7, (late,))]
    assert [Timeline([early]).calm_until_s(each) for each in (-9, 0, 30)] == [-5, 0, math.inf]


@pytest.mark.parametrize(("count", "left"), [(1, 0.9), (3, 0.7), (99, 0)])
def test_failed_strings_take_their_share(count, left):
    assert noon(Fault("f", "string", 0, count=count)).pv_dc_w[0] == pytest.approx(left * noon().pv_dc_w[0])


def test_a_failed_regulator_curtails_its_array_for_its_part_of_the_hour():
    clear, faulty = noon(), noon(Fault("f", "regulator", 0.5 * HOUR, 1.25 * HOUR, surface="roof", count=2))
    assert list(faulty.pv_dc_w) == pytest.approx(list(clear.pv_dc_w))
    assert list(faulty.curtailed_w) == pytest.approx(list(clear.pv_dc_w * 0.95 * 0.4 * [0.5, 0.25]))


def test_a_fault_on_another_surface_changes_nothing():
    elsewhere = noon(Fault("f", "string", 0, surface="east_wall"), Fault("g", "shade", 0, surface="east_wall"))
    assert elsewhere.to_numpy() == pytest.approx(noon().to_numpy())


def test_shade_on_a_third_costs_a_third_and_the_diodes_drop():
    assert noon(Fault("f", "shade", 0, shaded_share=1 / 3)).pv_dc_w[0] / noon().pv_dc_w[0] == pytest.approx(
        0.65, abs=0.01
    )
    assert noon(Fault("f", "shade", 0, light_share=0)).pv_dc_w[0] == 0


def test_failed_inverters_lower_the_rating():
    row = noon(Fault("f", "inverter", 0, count=9), system=changed(building().system, topology="grid_only")).iloc[0]
    assert row.export_w == pytest.approx(2000 - row.load_w)


@pytest.mark.parametrize(("topology", "unmet_share"), [("grid_battery", 0), ("grid_only", 1)])
def test_an_outage_islands_a_battery_and_shuts_down_the_rest(topology, unmet_share):
    row = noon(Fault("f", "grid_outage", 0), system=changed(building().system, topology=topology)).iloc[0]
    assert (row.import_w, row.export_w, row.unmet_w) == (0, 0, unmet_share * row.load_w)


@pytest.mark.parametrize(("temp_c", "charges"), [(-10, True), (-10.1, False)])
def test_a_cold_battery_takes_no_charge(temp_c, charges):
    row = noon(Fault("f", "cold_battery", 0, temp_c=temp_c)).iloc[0]
    assert (row.stored_change_w > 0, row.stage > 0) == (charges, charges)


@settings(max_examples=25)
@given(seeds, st.sampled_from(TOPOLOGIES))
def test_energy_balances_whatever_fails(seed, topology):
    system = random_system(seed, topology)
    table = steps(system, random_design(seed, system), 48, seed % 8760, random_faults(seed, 48))
    assert imbalance(table).abs().max() < 1e-6
    assert table.drop(columns="stored_change_w").min().min() > -1e-6


def test_the_fidelities_agree_on_a_day_of_faults():
    system = load(BUILDING, models__module="single_diode", firmware__step_s=3).system
    faults = [
        Fault("outage", "grid_outage", 2 * HOUR, 11.5 * HOUR),
        Fault("tree", "shade", 8 * HOUR, 10 * HOUR, surface="roof", shaded_share=0.2),
        Fault("string", "string", 9 * HOUR, surface="roof", count=3),
        Fault("regulator", "regulator", 12 * HOUR, surface="roof", count=3),
        Fault("inverters", "inverter", 3 * HOUR, 8.5 * HOUR, count=10),
    ]
    hours, (seconds, _) = steps(system, ROOF, 24, NOON - 12, faults), rig_steps(system, ROOF, 24, NOON - 12, faults)
    assert hours.unmet_w.sum() == pytest.approx(400 + 100 / 2)
    for flow in ("pv_dc_w", "import_w", "export_w", "unmet_w"):
        assert seconds[flow].mean() == pytest.approx(hours[flow].mean(), abs=0.03 * hours.load_w.mean()), flow
