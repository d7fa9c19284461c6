from dataclasses import replace

import pytest
from hil.charger import Reading, Setpoint
from hypothesis import given
from hypothesis import strategies as st

from controller.chemistry import AGM, CHEMISTRIES, LIFEPO4
from hil.errors import UnsafeError
from hil.safety import BatteryLimits, Guard, bank_v, check_chemistry
from tests.hil.chargers import PROFILE

LIMITS = BatteryLimits(AGM, 14.4, 10)
READING = Reading(battery_v=12.6, charge_a=0, pv_v=20, pv_w=0, stage="bulk")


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
        ({"max_current_a": float("nan")}, {}, 12.6, "--max-current"),
        ({"max_voltage_v": float("inf")}, {}, 12.6, "--max-voltage"),
    ],
)
def test_an_unsafe_bench_is_refused(limits, profile, battery_v, cause):
    with pytest.raises(UnsafeError, match=cause):
        Guard(replace(LIMITS, **limits), replace(PROFILE, **profile), replace(READING, battery_v=battery_v))


@given(st.floats(0, 1e9), st.floats(-1e9, 1e9))
def test_no_setpoint_passes_the_limits(voltage_v, current_a):
    clamped = Guard(LIMITS, PROFILE, READING).clamp(Setpoint(voltage_v, current_a))
    assert clamped.voltage_v <= 14.4
    assert 0 <= clamped.current_a <= 10


@pytest.mark.parametrize(("stage", "cause"), [("fault", "reports a fault"), ("external", "Something else")])
def test_a_charger_in_a_fault_or_under_other_control_is_refused(stage, cause):
    with pytest.raises(UnsafeError, match=cause):
        Guard(LIMITS, PROFILE, replace(READING, stage=stage))


def test_nan_is_never_sent():
    with pytest.raises(UnsafeError):
        Guard(LIMITS, PROFILE, READING).clamp(Setpoint(float("nan"), 1))


@pytest.mark.parametrize(
    ("reading", "breached"),
    [
        ({"stage": "fault"}, True),
        ({"stage": "external"}, False),
        ({"battery_v": 14.5}, False),
        ({"battery_v": 14.6}, True),
        ({"charge_a": 10.7}, False),
        ({"charge_a": 10.9}, True),
    ],
)
def test_readings_beyond_the_limits(reading, breached):
    assert bool(Guard(LIMITS, PROFILE, READING).breach(replace(READING, **reading))) == breached
