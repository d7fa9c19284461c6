from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.core import TRACKERS, Controller
from firmware_sim.commissioning import commission, one_regulator
from firmware_sim.faults import Fault, channels
from firmware_sim.rig.tracker_trials import Trials
from firmware_sim.specs import SensorSpec
from tests.scenarios import (
    BUILDING,
    CABIN,
    TOPOLOGIES,
    changed,
    imbalance,
    load,
    random_design,
    random_faults,
    random_system,
    rig_steps,
    seeds,
    steps,
)

HOUR = 3600
SUNNY = 175 * 24  # 25 June


@cache
def cabin():
    return load(CABIN, models__module="single_diode", firmware__step_s=10)


@pytest.mark.parametrize(
    ("path", "topology", "month", "day", "flows"),
    [
        (BUILDING, "grid_battery", 6, 21, ["export_w"]),
        (BUILDING, "grid_battery", 1, 15, ["import_w", "export_w"]),
        (CABIN, "off_grid", 1, 1, ["unmet_w"]),
    ],
    ids=["summer", "winter", "off grid"],
)
def test_the_fidelities_agree_over_three_days(path, topology, month, day, flows):
    smaller = {"battery__count": 2} if path is CABIN else {}
    scenario = load(path, topology=topology, models__module="single_diode", **smaller)
    first = scenario.calendar.first_step_on(month, day)
    hours = steps(scenario.system, scenario.requested, 72, first)
    seconds, _ = rig_steps(scenario.system, scenario.requested, 72, first)
    assert all(hours[flow].mean() > 0.01 * hours.load_w.mean() for flow in flows)
    for flow in ("import_w", "export_w", "unmet_w"):
        assert seconds[flow].mean() == pytest.approx(hours[flow].mean(), abs=0.03 * hours.load_w.mean())
    assert seconds.load_w.mean() == pytest.approx(hours.load_w.mean())
    assert seconds.pv_dc_w.mean() == pytest.approx(hours.pv_dc_w.mean(), rel=0.005)
    assert max(imbalance(seconds).abs().max(), imbalance(hours).abs().max()) < 1e-6


@settings(max_examples=12)
@given(seeds, st.sampled_from(TOPOLOGIES))
def test_energy_balances_and_the_battery_stays_within_its_limits_whatever_fails(seed, topology):
    system = changed(random_system(seed, topology), rig={"step_s": 10})
    design = random_design(seed, system)
    table, rig = rig_steps(system, design, 12, seed % 365 * 24 + 5, random_faults(seed, 12))
    assert imbalance(table).abs().max() < 1e-6
    assert table.drop(columns=["stored_change_w", "battery_a", "battery_temp_c"]).min().min() > -1e-6
    limits = rig.firmware.settings
    assert table.soc.max() <= 1
    assert table.battery_v.max() <= limits.max_mv / 1000 + 1e-6
    assert table.battery_a.between(-limits.max_discharge_ma / 1000 - 1e-6, limits.max_charge_ma / 1000 + 1e-6).all()


@pytest.mark.parametrize("chemistry", ["agm", "lifepo4"])
@pytest.mark.parametrize("sensors", [(10, 5, 0, 0), (1, 1, 0, 0), (100, 100, 0, 0), (10, 5, 100, 100)], ids=str)
def test_sound_sensors_trip_nothing_through_a_whole_charge(chemistry, sensors):
    scenario = load(CABIN, battery__chemistry=chemistry, battery__unit_voltage_v=12, battery__initial_soc=0.7)
    system = changed(scenario.system, rig={"step_s": 10, "sensors": SensorSpec(*sensors)})
    _, rig = rig_steps(system, scenario.requested, 30, SUNNY)
    assert [each.name for each in rig.log.events][:3] == ["bulk", "absorption", "float"]
    assert {each.kind for each in rig.log.events} == {"stage"}


def test_noise_follows_the_seed():
    first, again, other = (rig_steps(cabin().system, cabin().requested, 1, SUNNY + 9, seed=n)[0] for n in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_frozen_lithium_takes_no_charge_until_it_has_thawed():
    table, rig = rig_steps(
        cabin().system, cabin().requested, 6, SUNNY + 8, [Fault("f", "cold_battery", 0, HOUR, temp_c=-5)]
    )
    assert table.battery_a[table.battery_temp_c < -0.2].max() <= 1e-9
    assert table.unmet_w.max() == 0
    # From −5 °C in a 20 °C room, with a lag of 3 h, it reaches 2 °C in 3 h × ln(25/18).
    cleared = next(each for each in rig.log.events if each.kind == "trip" and not each.begins)
    assert cleared.time_s == pytest.approx(HOUR * (1 + 3 * np.log(25 / 18)), abs=200)


@pytest.mark.parametrize(
    ("sensor", "trip"),
    [
        ("battery_voltage", "voltage_sensor"),
        ("battery_current", "current_sensor"),
        ("pv_current", "pv_sensor"),
        ("pv_voltage", "pv_sensor"),
    ],
)
def test_a_stuck_sensor_is_found_while_charging(sensor, trip):
    fault = Fault("f", "sensor", HOUR, sensor=sensor, failure="stuck")
    table, rig = rig_steps(cabin().system, cabin().requested, 3, SUNNY + 7, [fault])
    first = next(each for each in rig.log.events if each.kind == "trip")
    assert first.name == trip
    assert HOUR < first.time_s < 1.5 * HOUR
    assert table.battery_a.iloc[-1] <= 0


def test_a_hot_room_derates_the_regulator():
    system = changed(cabin().system, rig={"room_temp_c": 60.0}, battery={"initial_soc": 0.2})
    system = changed(system, topology="grid_only", grid=load(BUILDING).system.grid)
    _, rig = rig_steps(system, system.installable(cabin().requested), 3, SUNNY + 10)
    assert "heat_derating" in {each.name for each in rig.log.events}
    assert 70 < rig.converters[0].heatsink_c < 85


@cache
def harvest(tracker):
    system, design = cabin().system, cabin().requested
    channel = one_regulator(channels(system, design))
    trials = Trials(system, channel, lambda: commission(system, design, [channel]), seed=0)
    return trials.run(partial(Controller, tracker=TRACKERS[tracker]))


@pytest.mark.parametrize("tracker", ["perturb_observe", "incremental_conductance", "global_scan"])
def test_trackers_harvest_enough_in_every_light_and_only_the_scan_finds_the_higher_peak(tracker):
    assert 0.995 <= min(harvest(tracker).steady.values()) <= 1
    assert 0.98 <= min(harvest(tracker).ramps.values()) <= 1
    third_in_shade = harvest(tracker).shade[1 / 3, 0.3]
    assert third_in_shade > 0.99 if tracker == "global_scan" else third_in_shade < 0.6
