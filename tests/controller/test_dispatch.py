import pytest

from controller import dispatch, stages


@pytest.mark.parametrize(
    ("surplus_w", "expected_w"), [(300, (300, 0)), (900, (500, 0)), (0, (0, 0)), (-100, (0, 100)), (-900, (0, 200))]
)
def test_the_battery_takes_and_gives_within_its_limits(surplus_w, expected_w):
    assert dispatch.battery_flows_w(surplus_w, 500, 200) == expected_w


@pytest.mark.parametrize(
    ("possible_w", "export_limit_w", "expected_w"),
    [(5000, float("inf"), 2000), (5000, 300, 1200), (5000, 0, 900), (400, 300, 400), (-20, 300, 0)],
)
def test_inverter_output_respects_its_rating_and_the_export_limit(possible_w, export_limit_w, expected_w):
    assert dispatch.inverter_setpoint_w(possible_w, 900, 2000, export_limit_w) == expected_w


@pytest.mark.parametrize(
    ("solar_w", "charge_w", "soc", "name"),
    [
        (0, 0, 1.0, "idle"),
        (1, 1, 0.849, "bulk"),
        (1, 1, 0.85, "absorption"),
        (1, 0, 0.9, "bulk"),
        (1, 1, 0.989, "absorption"),
        (1, 1, 0.99, "float"),
    ],
)
def test_stage_on_each_side_of_its_thresholds(solar_w, charge_w, soc, name):
    assert stages.STAGE_NAMES[stages.charge_stage(solar_w, charge_w, soc, 0.85)] == name
