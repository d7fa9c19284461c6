"""What the benchmarks and the validation share: the templates, a timed command, and their tables of results."""

import argparse
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.resources import files
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import NamedTuple, NoReturn

from rich.console import Console
from rich.table import Column, Table


def template(name: str) -> str:
    return str(files("sunloop").joinpath("templates", f"{name}.toml"))


BUILDING, CABIN, HYBRID = map(template, ("building", "cabin", "hybrid"))
ROOT = Path(__file__).parent.parent
EVERYTHING = ROOT / "tests" / "everything.toml"


class Check(NamedTuple):
    """A figure with no target is only reported."""

    measure: str
    measured: str
    target: str = ""
    met: bool | None = None


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run_command(*arguments: str) -> Run:
    """The whole of `sunloop`, in a new process. Linux and macOS only."""
    # Through a small go-between, since a child's peak memory starts at its parent's.
    measure = (
        "import resource, subprocess, sys, time; began = time.perf_counter(); subprocess.run(sys.argv[1:], "
        "check=True); print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", measure, sys.executable, "-m", "sunloop", *arguments]
    output, _, usage = (
        subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip().rpartition("\n")
    )
    seconds, peak = map(float, usage.split())
    return Run(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, output)


def peak_mb(work: Callable[[], object]) -> float:
    """The most that `work` holds at once, in this process."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def ratio_check(measure: str, pairs: list[tuple[float, float]], most: float, unit: str = "s") -> Check:
    ratios = [first / second for first, second in pairs]
    measured = (
        f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}): {median(first for first, _ in pairs):.2f} "
        f"{unit}"
    )
    return Check(measure, measured, f"≤ {most:g}", median(ratios) <= most)


def run_parts(package: str, parts: Sequence[str]) -> NoReturn:
    """The command of a package whose modules each have `checks()`. It exits with 1 if any target is missed."""
    parser = argparse.ArgumentParser(f"python -m {package}", description=import_module(package).__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}. Default: all.")
    chosen = parser.parse_args().parts or parts
    if unknown := [each for each in chosen if each not in parts]:
        parser.error(f"there is no part called {unknown[0]!r}. Choose from: {', '.join(parts)}.")
    console, verdicts = Console(width=None if sys.stdout.isatty() else 150, markup=False), []
    for part in chosen:
        # A process each, so that none inherits another's memory or caches.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            checks = process.submit(_checks_of, f"{package}.{part}").result()
        console.print(_table(part, checks))
        verdicts += [each.met for each in checks if each.met is not None]
    if verdicts:
        console.print(f"{sum(verdicts)} of {len(verdicts)} targets are met.")
    raise SystemExit(0 if all(verdicts) else 1)


def _checks_of(module: str) -> list[Check]:
    return list(import_module(module).checks())


def _table(title: str, checks: Iterable[Check]) -> Table:
    table = Table("Measure", "Measured", "Target", Column(no_wrap=True), title=title)
    for check in checks:
        table.add_row(*check[:3], "" if check.met is None else "met" if check.met else "MISSED")
    return table
