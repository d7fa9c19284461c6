"""What the benchmarks share: the templates, a timed command, and the table that they end with."""

import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from statistics import median
from typing import NamedTuple, NoReturn

from rich.console import Console
from rich.table import Table


def template(name: str) -> str:
    return str(files("sunloop").joinpath("templates", f"{name}.toml"))


BUILDING, CABIN, HYBRID = map(template, ("building", "cabin", "hybrid"))
EVERYTHING = Path(__file__).parent.parent / "tests" / "everything.toml"
CABIN = str(files("sunloop").joinpath("templates", "cabin.toml"))


class Check(NamedTuple):
    measure: str
    measured: str
    target: str
    met: bool


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run_command(*arguments: str) -> Run:
    """The whole of `sunloop`, in a new process. Linux and macOS only."""
    # Through a small go-between, since a child's peak memory starts at its parent's.
    measure = (
        "import resource, subprocess, sys, time; began = time.perf_counter(); subprocess.run(sys.argv[1:], "
        "check=True); "
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", measure, sys.executable, "-m", "sunloop", *arguments]
    output, _, usage = (
        subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip().rpartition("\n")
    )
    seconds, peak = map(float, usage.split())
    return Run(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, output)


def ratio_check(measure: str, pairs: list[tuple[float, float]], most: float) -> Check:
    ratios = [first / second for first, second in pairs]
    measured = (
        f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}): {median(first for first, _ in pairs):.2f} s"
    )
    return Check(measure, measured, f"≤ {most:g}", median(ratios) <= most)


def finish(checks: list[Check]) -> NoReturn:
    """Exits with 1 if any target is missed."""
    table = Table("Measure", "Measured", "Target", "")
    for check in checks:
        table.add_row(check.measure, check.measured, check.target, "met" if check.met else "MISSED")
    Console(width=120).print(table)
    raise SystemExit(0 if all(check.met for check in checks) else 1)
