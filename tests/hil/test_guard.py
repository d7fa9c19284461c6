from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.chemistry import AGM, CHEMISTRIES, LIFEPO4
from hil.errors import UnsafeError
from hil.safety.guard import Guard, check_chemistry
from hil.safety.limits import BatteryLimits, BenchSpec, bank_v
from hil.values import Profile, PvCurve, Reading, Setpoint

PROFILE = Profile(system_v=12, absorption_v=14.4, float_v=13.8, max_current_a=10)
LIMITS = BatteryLimits(AGM, 14.4, 10, min_voltage_v=11, max_discharge_a=20, temp_range_c=(0, 40))
READING = Reading(battery_v=12.6, charge_a=0, pv_v=20, pv_w=0, stage="bulk")


def guard(limits=LIMITS, profile=PROFILE, reading=READING):
    return Guard(BenchSpec({}, limits, max_pv_v=75, max_pv_a=15), profile, reading)


def test_voltages_scale_per_cell():
    assert [bank_v(AGM, 2400, system_v) for system_v in (12, 24, 48)] == [14.4, 28.8, 57.6]
    assert bank_v(LIFEPO4, 3550, 24) == 28.4


def test_lead_acid_is_agm_and_nothing_else():
    check_chemistry(CHEMISTRIES["lead_acid"], LIMITS)
    for other in ("gel", "flooded", "lifepo4"):
        with pytest.raises(UnsafeError, match=other):
            check_chemistry(CHEMISTRIES[other], LIMITS)


@pytest.mark.parametrize(
    ("limits", "profile", "battery_v", "cause"),
    [
        ({"max_voltage_v": 57.6}, {}, 12.6, "does not suit the measured 12.60 V"),
        ({}, {}, 14.41, "already measures"),
        ({}, {}, 25.2, "set for 12 V but measures"),
        ({}, {}, 0.0, "set for 12 V but measures"),
        ({"max_voltage_v": 28.8}, {"system_v": 24}, 12.6, "set for 24 V but measures"),
        ({}, {"system_v": 0}, 12.6, "system voltage of 0"),
        ({}, {"absorption_v": 14.41}, 12.6, "absorption is 14.41"),
        ({}, {"float_v": 14.5}, 12.6, "float is 14.5"),
        ({}, {"equalise_v": 16.2}, 12.6, "equalisation is 16.2"),
        ({}, {"max_current_a": 10.1}, 12.6, "current is 10.1"),
        ({"min_voltage_v": 9.5}, {}, 12.6, "would ruin"),
        ({"min_voltage_v": 13}, {}, 12.6, "already outside"),
        ({"max_current_a": float("nan")}, {}, 12.6, "--max-current"),
        ({"max_voltage_v": float("inf")}, {}, 12.6, "--max-voltage"),
    ],
)
def test_an_unsafe_bench_is_refused(limits, profile, battery_v, cause):
    with pytest.raises(UnsafeError, match=cause):
        guard(replace(LIMITS, **limits), replace(PROFILE, **profile), replace(READING, battery_v=battery_v))


@given(st.floats(0, 1e9), st.floats(-1e9, 1e9))
def test_no_setpoint_passes_the_limits(voltage_v, current_a):
    clamped = guard().clamp(Setpoint(voltage_v, current_a))
    assert clamped.voltage_v <= 14.4
    assert 0 <= clamped.current_a <= 10


@pytest.mark.parametrize(("stage", "cause"), [("fault", "reports a fault"), ("external", "Something else")])
def test_a_charger_in_a_fault_or_under_other_control_is_refused(stage, cause):
    with pytest.raises(UnsafeError, match=cause):
        guard(reading=replace(READING, stage=stage))


def test_nan_is_never_sent():
    with pytest.raises(UnsafeError):
        guard().clamp(Setpoint(float("nan"), 1))


@pytest.mark.parametrize(
    ("reading", "breached"),
    [
        ({"stage": "fault"}, True),
        ({"stage": "external"}, False),
        ({"battery_v": 14.5}, False),
        ({"battery_v": 14.6}, True),
        ({"charge_a": 10.7}, False),
        ({"charge_a": 10.9}, True),
        ({"battery_v": 10.9}, False),
        ({"battery_v": 10.88}, True),
        ({"charge_a": -21.2}, False),
        ({"charge_a": -21.4}, True),
        ({"pv_v": 75.1}, True),
        ({"battery_temp_c": 40}, False),
        ({"battery_temp_c": 40.1}, True),
        ({"battery_temp_c": -0.1}, True),
    ],
)
def test_readings_beyond_the_limits(reading, breached):
    assert bool(guard().breach(replace(READING, **reading))) == breached


def test_a_load_on_the_battery_counts_although_the_controller_cannot_see_it():
    assert "22.0 A" in guard().breach(replace(READING, charge_a=3), outside_load_a=25)


@given(st.floats(1, 1e6), st.floats(0.01, 1e6), st.floats(-1e9, 1e9))
def test_no_curve_or_load_reaches_the_instruments_trips(v_oc_v, i_sc_a, load_a):
    curve = guard().clamp_curve(PvCurve(v_oc_v, i_sc_a, 0.8 * v_oc_v, 0.9 * i_sc_a))
    assert curve.v_oc_v < guard().trips("source")["over_v"] < 75
    assert curve.i_sc_a < guard().trips("source")["over_a"] < 15
    assert (curve.v_mp_v / curve.v_oc_v, curve.i_mp_a / curve.i_sc_a) == pytest.approx((0.8, 0.9))
    assert 0 <= guard().clamp_load_a(load_a) < guard().trips("load")["over_a"] < 20
