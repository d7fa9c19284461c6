"""The files that go onto a board: the firmware's source, and a design's settings and schedule."""

from importlib.resources import files
from pathlib import Path

import controller
from controller import circuit
from controller.settings import Settings
from controller.settings_file import to_dict
from controller.signals import LOST
from firmware_sim.commissioning import commission, one_regulator
from sunloop import outputs
from sunloop.errors import InputError
from sunloop.plan_file import PlanSource, choose_design, surface_channels
from sunloop.scenario.loading import Scenario
from sunloop.scenario.tuning import naming_keys

_MAIN = "from controller.board_rp2040 import main\n\nmain()\n"


def board_settings(scenario: Scenario, plan: PlanSource | None, surface: str | None, notes: list[str]) -> Settings:
    scenario.require_dc_coupling()
    scenario, design = choose_design(scenario, plan, notes)
    if not design.batteries:
        raise InputError(
            f"{scenario.source.path}: the design has no battery, so there is nothing to charge. "
            "Use topology grid_battery or off_grid, with at least one string of batteries."
        )
    channel = one_regulator(surface_channels(scenario, design, surface))
    with naming_keys(scenario.source):
        settings = commission(scenario.system, design, [channel])
    settings.initial_soc_permille = LOST  # a real battery is not at the scenario's
    regulators = sum(layout.regulators for layout in scenario.system.layouts(design))
    if regulators > 1:
        settings.charge_ma //= regulators
        settings.charge_w = max(settings.charge_w // regulators, 1)
        notes.append(
            f"The design has {regulators} regulators, and a board runs one. "
            f"So that together they keep to the battery's limit, each is given 1/{regulators} of the charge current: "
            f"{settings.charge_ma / 1000:.1f} A. Unlike in the plan, that also caps what it gives the load."
        )
    if partly := [each.name for each in scenario.system.appliances if not each.is_daily]:
        notes.append(f"A board has no calendar, so it switches on {', '.join(partly)} every day of the year.")
    if scenario.system.is_managed(design):
        notes.append("A board runs a regulator. Set the generator and the strategy in the inverter's own controller.")
    if misfits := circuit.misfits(settings):
        notes.append(
            f"The example circuit cannot switch or measure {', '.join(misfits)}, so the board would refuse to start. "
            "Enter your circuit's ranges in controller/circuit.py."
        )
    return settings


def write_board_files(folder: Path, settings: Settings) -> list[Path]:
    """Into a new or empty folder, since the board's file is one that people edit."""
    sources = Path(str(files(controller)))
    texts = {
        Path("controller", path.relative_to(sources)): path.read_text(encoding="utf-8")
        for path in sorted(sources.rglob("*.py"))
    }
    texts |= {Path("main.py"): _MAIN, Path("settings.json"): outputs.as_json(to_dict(settings))}
    outputs.create_folder(folder, texts)
    return list(texts)
