"""Every protection, on both sides of its threshold. Figures are for 12 V and 100 Ah."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.signals import LOST
from tests.controller.desk import Desk


def test_low_voltage_disconnect_has_a_delay_hysteresis_and_a_rest():
    assert Desk().run(100, battery_mv=11_700).commands.load_on
    desk = Desk().run(5, battery_mv=11_699).run(battery_mv=11_700).run(5, battery_mv=11_699)
    assert desk.commands.load_on  # a good reading restarts the delay
    desk.run()
    assert (desk.trips, desk.commands.load_on, desk.commands.discharge_ma) == ({"low_voltage"}, False, 0)
    assert not desk.run(299, battery_mv=12_600).commands.load_on
    assert not desk.run(100, battery_mv=12_599).commands.load_on
    assert desk.run(battery_mv=12_600).commands.load_on


@pytest.mark.parametrize(("battery_mv", "on"), [(11_388, True), (11_387, False)])
def test_the_disconnect_allows_for_sag(battery_mv, on):
    # 7.8 mΩ × 40 A is 312 mV.
    assert Desk().run(10, battery_mv=battery_mv, battery_ma=-40_000).commands.load_on is on


def test_over_voltage():
    assert not Desk().sunrise().run(100, battery_mv=14_850).trips
    desk = Desk().sunrise().run(battery_mv=14_851)
    assert not desk.trips
    desk.run()
    assert (desk.trips, desk.stage, desk.commands.pv_mv, desk.commands.charge_ma) == ({"over_voltage"}, "idle", [0], 0)
    assert desk.commands.load_on
    assert desk.run(100, battery_mv=14_551).trips
    assert not desk.run(battery_mv=14_550).trips


@pytest.mark.parametrize(("battery_mv", "stage"), [(9600, "bulk"), (9599, "idle")])
def test_a_dead_battery_is_not_charged(battery_mv, stage):
    desk = Desk().sunrise(battery_mv=battery_mv)
    assert (desk.stage, "dead_battery" in desk.trips) == (stage, stage == "idle")


def test_charge_over_current():
    assert not Desk().sunrise().run(100, battery_ma=22_500).trips
    desk = Desk().sunrise().run(2, battery_ma=22_501)
    assert not desk.trips
    assert (desk.run().trips, desk.commands.pv_mv) == ({"charge_over_current"}, [0])
    assert desk.run(59, battery_ma=0).trips
    assert not desk.run().trips


def test_discharge_over_current():
    assert not Desk().run(100, battery_ma=-55_500).trips
    desk = Desk().run(5, battery_ma=-55_501)
    assert desk.commands.load_on
    assert (desk.run().trips, desk.commands.load_on) == ({"discharge_over_current"}, False)
    assert not desk.run(299, battery_ma=0).commands.load_on
    assert desk.run().commands.load_on


@pytest.mark.parametrize(("battery_ma", "on"), [(-111_000, True), (-111_001, False)])
def test_twice_that_current_trips_at_once(battery_ma, on):
    assert Desk().run(battery_ma=battery_ma).commands.load_on is on


@pytest.mark.parametrize(
    ("chemistry", "trip", "last_good_mc", "outward"),
    [
        ("lifepo4", "too_cold_to_charge", 0, -1),
        ("agm", "too_cold_to_charge", -10_000, -1),
        ("agm", "too_hot_to_charge", 50_000, 1),
    ],
)
def test_charging_stops_outside_its_temperatures_but_the_sun_still_feeds_the_load(
    chemistry, trip, last_good_mc, outward
):
    desk = Desk(chemistry).sunrise(battery_temp_mc=last_good_mc)
    assert desk.commands.charge_ma == 20_000
    desk.run(battery_temp_mc=last_good_mc + outward)
    assert (desk.trips, desk.stage, desk.commands.charge_ma) == ({trip}, "idle", 0)
    assert desk.commands.pv_mv[0] > 0
    assert desk.run(battery_temp_mc=last_good_mc - outward * 1999).commands.charge_ma == 0
    assert desk.run(battery_temp_mc=last_good_mc - outward * 2000).commands.charge_ma == 20_000


@pytest.mark.parametrize(("temp_mc", "allowed_ma"), [(-20_000, 50_000), (-20_001, 0), (60_000, 50_000), (60_001, 0)])
def test_discharge_stops_outside_its_temperatures(temp_mc, allowed_ma):
    assert Desk().run(battery_temp_mc=temp_mc).commands.discharge_ma == allowed_ma


def test_the_reserve_is_kept():
    # 1.2 Wh is a thousandth. At 12 V, 1 A draws that in 324 s, and stores it in 400 s.
    desk = Desk(min_soc_permille=498, shed_soc_permille=498).run(battery_mv=12_000).run(320, battery_ma=-1000)
    assert desk.commands.discharge_ma == 50_000
    assert (desk.run(10).trips, desk.commands.discharge_ma) == ({"reserve"}, 0)
    assert desk.run(3600, battery_ma=1000).commands.discharge_ma == 0
    assert desk.run(20).commands.discharge_ma == 50_000


@pytest.mark.parametrize(
    ("heatsink_mc", "output_ma", "trips"),
    [
        (70_000, 20_000, set()),
        (70_001, 20_000, {"heat_derating"}),
        (77_500, 10_000, {"heat_derating"}),
        (85_000, 0, {"heat_derating"}),
        (LOST, 10_000, {"heatsink_sensor"}),
    ],
)
def test_heat_derating(heatsink_mc, output_ma, trips):
    desk = Desk().sunrise(heatsink_mc=heatsink_mc)
    assert (desk.commands.output_ma, desk.trips) == ([output_ma], trips)


def test_pv_over_voltage():
    desk = Desk().run(4, pv_mv=150_000)
    assert desk.commands.pv_mv[0] > 0
    assert (desk.run(pv_mv=150_001).trips, desk.commands.pv_mv) == ({"pv_over_voltage"}, [0])
    assert desk.run(100, pv_mv=147_001).trips
    assert not desk.run(pv_mv=147_000).trips


@pytest.mark.parametrize(
    ("chemistry", "reading", "trip", "charges", "load_on"),
    [
        ("agm", "battery_mv", "voltage_sensor", False, False),
        ("agm", "battery_ma", "current_sensor", False, True),
        ("agm", "battery_temp_mc", "temperature_sensor", True, True),
        ("lifepo4", "battery_temp_mc", "temperature_sensor", False, True),
        ("agm", "pv_mv", "pv_sensor", False, True),
        ("agm", "pv_ma", "pv_sensor", False, True),
    ],
)
def test_a_lost_sensor_trips_at_once_and_is_trusted_again_after_ten_seconds(chemistry, reading, trip, charges, load_on):
    desk = Desk(chemistry).sunrise()
    good = getattr(desk.readings, reading)
    desk.run(**{reading: LOST})
    assert (desk.trips, desk.commands.charge_ma > 0, desk.commands.load_on) == ({trip}, charges, load_on)
    setattr(desk.readings, reading, good)
    assert desk.run(9).trips == {trip}
    assert (desk.run().trips, desk.stage) == (set(), "bulk")


@pytest.mark.parametrize(
    ("reading", "good", "bad"),
    [("battery_mv", 4800, 4799), ("battery_mv", 31_200, 31_201), ("battery_temp_mc", -45_000, -45_001)],
)
def test_an_impossible_reading_is_a_lost_sensor(reading, good, bad):
    assert not any("sensor" in trip for trip in Desk().run(**{reading: good}).trips)
    assert any("sensor" in trip for trip in Desk().run(**{reading: bad}).trips)


def test_a_voltage_that_ignores_the_current_is_stuck():
    # 30 mV is 3.85 A through 7.8 mΩ. The gauge is too large to move.
    def after(ticks, battery_ma):
        return Desk(stuck_mv=30, capacity_wh=10**6).run().run(ticks, battery_ma=battery_ma)

    assert not after(200, 3846).trips
    assert not after(59, 3847).trips
    desk = after(60, 3847)
    assert desk.trips == {"voltage_sensor"}
    assert not desk.run(10, battery_mv=12_830).trips


def test_a_regulated_voltage_is_not_stuck():
    assert not Desk(stuck_mv=30).absorbing(battery_ma=19_000).run(600, battery_ma=5000).trips


@pytest.mark.parametrize(("load_ma", "trips"), [(2999, set()), (3000, {"current_sensor"})])
def test_a_current_that_ignores_the_load_is_stuck(load_ma, trips):
    assert Desk(stuck_ma=1000).run(2, battery_ma=-2000, load_ma=2000).run(60, load_ma=load_ma).trips == trips


def test_sun_that_goes_straight_to_the_load_is_no_witness_against_the_current():
    # 400 W at the nominal 12 V would be 33 A, but after losses and at 13.8 V it is 28 A.
    desk = Desk(stuck_ma=1000, stuck_pv_ma=10**6).sunrise().run(70, pv_mv=32_000)
    assert not desk.run(5, pv_ma=12_500, load_ma=28_000).trips


def test_the_gauge_counts_the_load_while_the_current_sensor_is_lost():
    # 12.8 V × 9 A / 0.9 for an hour is 128 Wh of 1,200.
    desk = Desk().run().run(3600, battery_ma=LOST, load_ma=9000)
    assert desk.controller.gauge.soc_permille == 500 - 107


def test_a_low_voltage_disconnect_corrects_a_high_count():
    # 1.95 V a cell lies a sixth of the way from 4 % at 1.91 V to 100 % at 2.15 V.
    assert Desk().run(8, battery_mv=11_600).controller.gauge.soc_permille == 200


@pytest.mark.parametrize(("pv_ma", "trips"), [(1099, set()), (1100, {"pv_sensor"})])
def test_a_pv_voltage_that_ignores_the_current_under_a_ceiling_is_stuck(pv_ma, trips):
    assert Desk().sunrise(pv_ma=100).run(70).run(pv_ma=pv_ma).trips == trips


def test_a_pv_current_that_ignores_the_voltage_is_stuck():
    desk = Desk().sunrise().run(pv_ma=5000, pv_mv=32_000)
    assert not desk.run(100, pv_mv=35_924).trips  # a quarter of the window's 15.7 V is 3,925 mV
    assert desk.run(pv_mv=35_925).trips == {"pv_sensor"}


def test_host_setpoints_hold_for_a_minute():
    desk = Desk().sunrise()
    desk.host.charge_mv.ask(14_000)
    desk.host.charge_ma.ask(5000)
    assert (desk.run(59).commands.charge_mv, desk.commands.charge_ma) == (14_000, 5000)
    assert (desk.run().commands.charge_mv, desk.commands.charge_ma) == (14_400, 20_000)


def test_a_clock_that_steps_back_expires_them():
    desk = Desk().sunrise()
    desk.host.charge_ma.ask(5000)
    assert desk.run(tick_ms=-1).commands.charge_ma == 20_000


def test_a_host_cannot_outrank_a_limit_or_a_protection():
    desk = Desk("lifepo4").sunrise()
    desk.host.charge_mv.ask(20_000)
    desk.host.charge_ma.ask(90_000)
    assert (desk.run().commands.charge_mv, desk.commands.charge_ma) == (14_400, 20_000)
    assert desk.run(battery_temp_mc=-1000).commands.charge_ma == 0


def near(low, high):
    return st.one_of(st.integers(low, high), st.integers(low, high), st.just(LOST), st.integers(-(2**30), 2**30))


MOMENTS = st.tuples(
    st.fixed_dictionaries(
        {},
        optional={
            "battery_mv": near(9000, 16_000),
            "battery_ma": near(-60_000, 30_000),
            "battery_temp_mc": near(-30_000, 70_000),
            "pv_mv": near(0, 160_000),
            "pv_ma": near(0, 20_000),
            "heatsink_mc": near(0, 100_000),
            "load_ma": near(0, 50_000),
        },
    ),
    st.sampled_from([0, 100, 1000, 70_000, 600_000, -5]),
    st.one_of(st.none(), st.tuples(near(0, 20_000), near(0, 100_000))),
)


@settings(max_examples=200)
@given(st.sampled_from(["flooded", "lifepo4"]), st.lists(MOMENTS, max_size=30))
def test_no_readings_or_host_make_it_ask_for_more_than_the_battery_takes(chemistry, moments):
    lithium = chemistry == "lifepo4"
    changes = {} if lithium else {"equalise_mv": 15_000, "max_mv": 15_000, "equalise_every_s": 60}
    desk = Desk(chemistry, charge_w=260, **changes).sunrise()
    commands, readings = desk.commands, desk.readings
    for changed, tick_ms, asked in moments:
        if asked:
            desk.host.charge_mv.ask(asked[0])
            desk.host.charge_ma.ask(asked[1])
        desk.set(**changed)
        for _ in range(3):
            desk.run(1, tick_ms)
            assert 0 <= commands.charge_mv <= (14_400 if lithium else 15_000)
            assert 0 <= commands.charge_ma <= 20_000
            assert 0 <= commands.discharge_ma <= 50_000
            assert 0 <= commands.output_ma[0] <= 20_000
            assert 0 <= commands.pv_mv[0] <= 150_000
            if LOST in (readings.battery_mv, readings.battery_ma) or (lithium and readings.battery_temp_mc < 0):
                assert commands.charge_ma == 0
