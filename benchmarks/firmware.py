"""The firmware fidelity: its speed, its memory, and its agreement with the hourly model."""

import time
import tracemalloc
from collections import deque
from collections.abc import Iterator
from itertools import islice
from statistics import median

import sunloop
from benchmarks.reporting import BUILDING, CABIN, Check
from firmware_sim.rig.model import Rig
from firmware_sim.units import DAY_S

ROUNDS = 7
SEASONS = ("01-15", "06-21", "07-15", "12-21")
CASES = ((CABIN, "off_grid"), (BUILDING, "grid_battery"), (BUILDING, "grid_only"), (BUILDING, "off_grid"))


def midsummer_rig(scenario: sunloop.Scenario) -> Rig:
    """The longest day is the slowest to run."""
    return Rig(scenario.system, scenario.requested, scenario.calendar.first_step_on(6, 21))


def speeds() -> Iterator[Check]:
    for name, path, target in (("cabin", CABIN, 30_000), ("building", BUILDING, 8000)):
        scenario, ratios = sunloop.load_scenario(path), []
        step_s = scenario.system.rig.step_s
        for _ in range(ROUNDS):
            began = time.perf_counter()
            deque(islice(midsummer_rig(scenario).steps(), DAY_S // step_s), maxlen=0)
            ratios.append(DAY_S / (time.perf_counter() - began))
        yield Check(
            f"The {name}'s day over real time, in steps of {step_s} s",
            f"{median(ratios):,.0f} ({min(ratios):,.0f} to {max(ratios):,.0f})",
            f"≥ {target:,}",
            median(ratios) >= target,
        )


def memory() -> Check:
    """Held at the same time of day, after one day and after four."""
    steps = midsummer_rig(sunloop.load_scenario(CABIN)).steps()
    tracemalloc.start()
    held = []
    for days in (1, 3):
        deque(islice(steps, days * DAY_S), maxlen=0)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    per_step = (held[1] - held[0]) / (3 * DAY_S)
    # Keeping so much as one pointer for each step would take 8 bytes.
    return Check("Growth in memory, with events but no record", f"{per_step:.2f} bytes a step", "< 1", per_step < 1)


def agreement() -> Iterator[Check]:
    for path, topology in CASES:
        overrides = {"topology": topology, "models.module": "single_diode", "economics.years": 1}
        scenario, gaps = sunloop.load_scenario(path, overrides), []
        for start in SEASONS:
            hours = sunloop.simulate(scenario, start=start, days=3).first_year
            seconds = sunloop.simulate(scenario, start=start, days=3, fidelity="firmware").first_year
            gaps += [
                abs(seconds[key] - hours[key]) / hours["load_kwh"] for key in ("import_kwh", "export_kwh", "unmet_kwh")
            ]
        yield Check(
            f"{scenario.name}, {topology}: largest gap", f"{max(gaps):.2%} of the load", "≤ 3 %", max(gaps) <= 0.03
        )


def checks() -> list[Check]:
    return [*speeds(), memory(), *agreement()]
