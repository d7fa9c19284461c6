"""Time and memory at ten times the years, the surfaces and the appliances."""

import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

import sunloop
from benchmarks.reporting import CABIN, Check, ratio_check
from optimizer.building.problem import BuildingProblem
from optimizer.kernel.batch import Kernel
from sunloop.scenario.choices import open_choices

SMALL = {"years": 5, "surfaces": 3, "appliances": 4}
ROUNDS, DESIGNS = 5, 256
MOST_GROWTH = 12


def house(years: int, surfaces: int, appliances: int) -> sunloop.Scenario:
    """No two surfaces or appliances are alike, so that none can share another's work."""
    roof = {"module": "panel", "area_m2": 20, "count": 6, "tilt_deg": 30}
    run = {"duration_h": 1, "start": "09:00", "earliest_start": "08:00", "latest_start": "18:00"}
    tables = {
        "economics.years": years,
        "surfaces": {f"roof{at}": roof | {"azimuth_deg": 90 + 6 * at} for at in range(surfaces)},
        "appliances": {f"load{at}": run | {"power_w": 50 + at} for at in range(appliances)},
    }
    return sunloop.load_scenario(CABIN, tables)


def batch(scenario: sunloop.Scenario) -> None:
    with Kernel(scenario.system, scenario.settings.economics.years, threads=1) as kernel:
        problem = BuildingProblem(open_choices(scenario), scenario.appraiser, kernel)
        kernel.run(
            problem.designs(np.random.default_rng(0).integers(problem.sizes, size=(DESIGNS, len(problem.sizes))))
        )


def seconds(work: Callable[[sunloop.Scenario], object], size: dict[str, int]) -> float:
    scenario = house(**size)
    began = time.perf_counter()
    work(scenario)
    return time.perf_counter() - began


def peak_mb(work: Callable[[sunloop.Scenario], object], size: dict[str, int]) -> float:
    scenario = house(**size)
    tracemalloc.start()
    work(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def checks() -> Iterator[Check]:
    for name, work in (("simulate", sunloop.simulate), ("The kernel", batch)):
        seconds(work, SMALL)  # imports and compiles
        for grown in SMALL:
            large = SMALL | {grown: 10 * SMALL[grown]}
            times = [(seconds(work, large), seconds(work, SMALL)) for _ in range(ROUNDS)]
            yield ratio_check(f"{name}: time for ten times the {grown}", times, MOST_GROWTH)
            memory = [(peak_mb(work, large), peak_mb(work, SMALL))]
            yield ratio_check(f"{name}: memory for ten times the {grown}", memory, MOST_GROWTH, "MB")
