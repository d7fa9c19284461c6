"""Search for the best design, then prove it in the SimPy model."""

import os
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import get_args

from firmware_sim.specs import Topology
from optimizer.building.planner import Method, Mode, Planner, choices_in_mode
from optimizer.kernel.batch import Kernel
from sunloop.errors import InputError, check_seed
from sunloop.plan_file import choose_design
from sunloop.result import Result
from sunloop.scenario.choices import open_choices
from sunloop.scenario.loading import Scenario
from sunloop.simulation import Progress, Setup, describe, live

COMPILING = "Compiling the planner, which only a first run needs"
MOST_THREADS = 256
# About ten minutes on two cores, at either limit.
MOST_ENUMERATED = 10_000_000
MOST_ENUMERATED_YEARS = 100_000_000


def plan(
    scenario: Scenario,
    *,
    mode: Mode = "size_and_schedule",
    method: Method = "pso",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The cheapest feasible design, or the nearest to feasible if there is none.

    The result does not depend on `threads`. Ctrl-C ends the search with the best design so far.
    """
    _check_options(mode, method, seed, threads)
    report = progress or (lambda _task, _done: None)
    notes = list(scenario.notes)
    # What cannot be installed is worth a note only if the preset sizes are kept.
    preset = choose_design(scenario, None, notes if mode in ("schedule_only", "neither") else [])
    choices = choices_in_mode(open_choices(scenario), preset, mode)
    years = scenario.settings.economics.years
    if method == "exhaustive" and choices.size > (most := min(MOST_ENUMERATED, MOST_ENUMERATED_YEARS // years)):
        count = f"{choices.size:,}" if choices.size < 10**18 else f"{Decimal(choices.size):.1e}"
        raise InputError(
            f"{scenario.source.path}: --method exhaustive: there are {count} designs, over the limit of {most:,} "
            f"for {years} years. Use --method pso, a narrower --mode, or narrower ranges."
        )
    with Kernel(scenario.system, years, threads or _usable_cores(), lambda: report(COMPILING, 0.0)) as kernel:
        found = Planner(scenario.appraiser, kernel, report).find(choices, preset, method, seed)
    if found.interrupted:
        notes.append(f"The search was interrupted: this is the best of the {found.evaluations:,} designs tried.")
    search = {
        "mode": mode,
        "method": method,
        "seed": int(seed),
        "evaluations": found.evaluations,
        "planned_cost": found.planned_cost,
        "design_hours": found.design_hours,
        "kernel_seconds": found.kernel_seconds,
        "proven_optimal": found.proven_optimal,
        "interrupted": found.interrupted,
        "convergence": [{"evaluations": tried, "cost": cost} for tried, cost in found.convergence],
    }
    if scenario.settings.faults:
        notes.append("A plan leaves out [faults]. To see what they do to it, run simulate with --plan.")
    return replace(describe(live(Setup(scenario, found.design, notes), progress)), search=search)


def compare(
    scenario: Scenario, *, seed: int = 0, threads: int | None = None, progress: Progress | None = None
) -> list[Result]:
    """A plan for each mode in each topology that the scenario has the tables for. Ctrl-C ends the list early."""
    results = []
    try:
        for result in _plan_each(scenario, seed, threads, progress):
            results.append(result)
            if result.search and result.search["interrupted"]:
                break
    except KeyboardInterrupt:
        if not results:
            raise
    return results


def cases(scenario: Scenario) -> list[tuple[Topology, Mode]]:
    topologies = [each for each in get_args(Topology) if not scenario.settings.lacking_table(each)]
    return [(topology, mode) for topology in topologies for mode in get_args(Mode)]


def _plan_each(scenario: Scenario, seed: int, threads: int | None, progress: Progress | None) -> Iterator[Result]:
    wanted = cases(scenario)

    def one(number: int, variant: Scenario, mode: Mode) -> Result:
        def report(task: str, _done: float) -> None:
            if progress:
                progress(task if task == COMPILING else f"Planning {variant.topology}, {mode}", number / len(wanted))

        result = plan(variant, mode=mode, seed=seed, threads=threads, progress=report)
        design = choose_design(variant, result, [])
        # Twelve lifetimes of hours are too much to hold, and rarely wanted: run again on demand.
        return replace(result, _make_hourly=lambda: describe(live(Setup(variant, design, []))).hourly)

    for number, (topology, mode) in enumerate(wanted):
        yield one(number, scenario.with_topology(topology), mode)


def _check_options(mode: str, method: str, seed: int, threads: int | None) -> None:
    for option, value, allowed in (("--mode", mode, get_args(Mode)), ("--method", method, get_args(Method))):
        if value not in allowed:
            raise InputError(f"{option}: {value!r} is not a choice. Use one of: {', '.join(allowed)}.")
    check_seed(seed)
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise InputError(f"--threads: {threads} is outside 1 to {MOST_THREADS}. Choose within that.")


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)
