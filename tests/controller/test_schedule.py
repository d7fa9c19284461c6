import pytest

from controller.settings import Appliance
from controller.signals import LOST
from tests.controller.desk import Desk

HOUR = 3600
PUMP, WASHER, HEATER = 1, 2, 4
ALL = PUMP | WASHER | HEATER


def desk(**changes):
    appliances = [
        Appliance("pump", 23 * HOUR, 2 * HOUR, 9),
        Appliance("washer", 22 * HOUR, 2 * HOUR, 0),
        Appliance("heater", 22 * HOUR, 2 * HOUR, 5),
    ]
    return Desk(appliances=appliances, **changes).run(clock_s=23 * HOUR)


@pytest.mark.parametrize(
    ("clock_s", "on"),
    [(22 * HOUR - 1, 0), (22 * HOUR, WASHER | HEATER), (23 * HOUR, ALL), (HOUR - 1, PUMP), (HOUR, 0), (LOST, 0)],
)
def test_appliances_run_at_their_times(clock_s, on):
    assert desk().run(clock_s=clock_s).commands.appliances == on


@pytest.mark.parametrize(
    ("soc_permille", "on"), [(601, ALL), (600, PUMP | HEATER), (501, PUMP | HEATER), (500, PUMP), (401, PUMP), (400, 0)]
)
def test_priorities_share_out_the_band_above_the_reserve(soc_permille, on):
    off_grid = desk(min_soc_permille=300, shed_soc_permille=600, initial_soc_permille=soc_permille)
    assert off_grid.commands.appliances == on
    assert off_grid.run(grid_ok=True).commands.appliances == ALL


def test_a_shed_appliance_returns_two_points_higher():
    shed = desk(min_soc_permille=300, shed_soc_permille=600, initial_soc_permille=600)
    # 12 V × 10 A × 0.9 stores 2 % of 1,200 Wh in 800 s.
    assert shed.run(799, battery_mv=12_000, battery_ma=10_000).commands.appliances == PUMP | HEATER
    assert shed.run().commands.appliances == ALL


def test_an_overload_sheds_from_the_bottom_and_restores_from_the_top():
    overloaded = desk()
    assert overloaded.run(overloaded=True).commands.appliances == ALL
    assert overloaded.run().commands.appliances == PUMP | HEATER
    assert overloaded.run(2).commands.appliances == PUMP
    assert overloaded.run(300, overloaded=False).commands.appliances == PUMP
    assert overloaded.run().commands.appliances == PUMP | HEATER
    assert overloaded.run(301).commands.appliances == ALL


def test_a_disconnected_load_takes_the_appliances_with_it():
    assert desk().run(6, battery_mv=11_000).commands.appliances == 0
