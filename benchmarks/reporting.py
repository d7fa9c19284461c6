"""The table that each benchmark ends with."""

from importlib.resources import files
from pathlib import Path
from statistics import median
from typing import NamedTuple, NoReturn

from rich.console import Console
from rich.table import Table

BUILDING = str(files("sunloop").joinpath("templates", "building.toml"))
HYBRID = str(files("sunloop").joinpath("templates", "hybrid.toml"))
EVERYTHING = Path(__file__).parent.parent / "tests" / "everything.toml"
CABIN = str(files("sunloop").joinpath("templates", "cabin.toml"))


class Check(NamedTuple):
    measure: str
    measured: str
    target: str
    met: bool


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
