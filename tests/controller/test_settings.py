import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.chemistry import CHEMISTRIES
from controller.core import Controller
from controller.fixed_point import decimal, milli_product, milli_quotient
from controller.plausibility import check
from controller.settings import Appliance, Settings, SettingsError
from controller.settings_file import from_dict, to_dict
from tests.controller.desk import preset


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize("blocks", [1, 2, 4])
def test_every_preset_is_plausible_and_charges_at_the_customary_voltage(chemistry, blocks):
    settings = Settings(chemistry, CHEMISTRIES[chemistry].cells_per_12_v * blocks, 200_000)
    check(settings)
    assert settings.absorption_mv == (14_200 if chemistry == "lifepo4" else 14_400) * blocks


@pytest.mark.parametrize(
    ("chemistry", "name", "good", "bad"),
    [
        ("agm", "float_mv", 14_400, 14_401),
        ("agm", "absorption_mv", 14_700, 14_701),
        ("agm", "max_mv", 15_600, 15_601),
        ("lifepo4", "max_mv", 14_600, 14_601),
        ("lifepo4", "equalise_mv", 0, 14_300),
        ("flooded", "equalise_mv", 14_400, 14_399),
        ("flooded", "equalise_mv", 14_700, 14_701),
        ("agm", "recharge_mv", 13_800, 13_801),
        ("agm", "recharge_mv", 12_100, 12_099),
        ("agm", "disconnect_mv", 10_000, 9999),
        ("agm", "reconnect_mv", 12_100, 12_099),
        ("agm", "reconnect_mv", 13_800, 13_801),
        ("agm", "charge_ma", 20_000, 20_001),
        ("agm", "tail_ma", 10_000, 10_001),
        ("lifepo4", "coldest_charge_mc", 0, -1),
        ("lifepo4", "compensation_uv_per_k", 0, -3000),
        ("agm", "compensation_uv_per_k", 0, 1),
        ("agm", "hottest_charge_mc", 60_000, 60_001),
        ("agm", "derate_to_mc", 70_001, 70_000),
        ("agm", "pv_high_mv", 150_000, 150_001),
        ("agm", "host_timeout_s", 600, 601),
        ("agm", "tracker", "pwm", "magic"),
    ],
)
def test_an_implausible_setting_is_refused_by_name(chemistry, name, good, bad):
    Controller(preset(chemistry, **{name: good}))
    with pytest.raises(SettingsError) as refusal:
        Controller(preset(chemistry, **{name: bad}))
    assert refusal.value.args[0] == name


def test_settings_survive_their_file():
    settings = preset("gel", float_mv=13_700, rated_ma=[1000, 2000], appliances=[Appliance("pump", 3600, 600, 2)])
    again = from_dict(json.loads(json.dumps(to_dict(settings))))
    assert (again.chemistry.name, again.float_mv, again.appliances[0].duration_s) == ("gel", 13_700, 600)
    assert to_dict(again) == to_dict(settings)


def test_a_format_1_file_may_leave_settings_to_the_preset():
    assert from_dict({"format": 1, "chemistry": "lifepo4", "cells": 8, "capacity_mah": 100_000}).float_mv == 27_000


@pytest.mark.parametrize(
    ("name", "value"),
    [("format", 2), ("flot_mv", 1), ("float_mv", 13.8), ("cells", 0), ("chemistry", "nicd"), ("appliances", [[1]])],
)
def test_a_bad_file_is_refused_by_name(name, value):
    with pytest.raises(SettingsError) as refusal:
        from_dict(to_dict(preset()) | {name: value})
    assert refusal.value.args[0] == name


@given(st.integers(-(10**9), 10**9), st.integers(1, 10**6))
def test_split_arithmetic_is_exact(first, second):
    assert milli_product(first, second) == first * second // 1000
    assert milli_quotient(first, second) == first * 1000 // second


@pytest.mark.parametrize(
    ("value", "places", "text"), [(12_904, 2, "12.90"), (-3135, 2, "-3.14"), (-4, 2, "0.00"), (9960, 1, "10.0")]
)
def test_decimals(value, places, text):
    assert decimal(value, places) == text
