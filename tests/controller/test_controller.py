import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from controller import dispatch, stages
from controller.chemistry import CHEMISTRIES
from tests.scenarios import ROOT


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


@pytest.mark.parametrize("chemistry", CHEMISTRIES.values(), ids=CHEMISTRIES)
def test_targets_lie_in_order_and_idle_rests_at_float(chemistry):
    assert chemistry.lowest_mv < chemistry.float_mv < chemistry.absorption_mv < chemistry.highest_mv
    assert chemistry.target_mv(stages.IDLE) == chemistry.target_mv(stages.FLOAT) == chemistry.float_mv
    assert chemistry.target_mv(stages.BULK) == chemistry.target_mv(stages.ABSORPTION) == chemistry.absorption_mv


@pytest.mark.skipif(sys.platform != "linux", reason="the MicroPython interpreter is packaged for Linux")
def test_micropython_makes_the_same_decisions():
    script = """
import json
from controller import chemistry, dispatch, stages
rows = []
for surplus_w in range(-1000, 1001, 125):
    charge_w, discharge_w = dispatch.battery_flows_w(float(surplus_w), 500.0, 250.0)
    demand_w = dispatch.inverter_demand_w(900.0, 2000.0)
    output_w = dispatch.inverter_setpoint_w(demand_w + surplus_w - charge_w + discharge_w, 900.0, 2000.0, 300.0)
    stage = stages.charge_stage(surplus_w + 900.0, charge_w, 0.5 + surplus_w / 2000, 0.85)
    rows.append([dispatch.grid_flows_w(900.0, output_w), chemistry.GEL.target_mv(stage)])
print(json.dumps(rows))
"""
    micropython = shutil.which("micropython", path=Path(sys.executable).parent)
    ours, theirs = (
        json.loads(subprocess.run([*command, "-c", script], cwd=ROOT, capture_output=True, check=True).stdout)
        for command in ([sys.executable], [micropython, "-X", "heapsize=64K"])
    )
    assert len(ours) == 17
    assert ours == theirs
