"""How quickly the command starts, what the monitor costs while it runs, and what a report adds to a simulation."""

import os
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from benchmarks.reporting import BUILDING, CABIN, Check, ratio_check

ROUNDS = 5
SUNLOOP = (sys.executable, "-m", "sunloop")
WATCHED_S = 30
YEAR_SPEED = 400_000  # a year in 79 s, with the screen redrawn all the while


def seconds(*command: str | Path) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def start_up() -> Check:
    pairs = [(seconds(*SUNLOOP, "--help"), seconds(sys.executable, "-c", "import pvlib")) for _ in range(ROUNDS)]
    return ratio_check("sunloop --help over import pvlib", pairs, 0.5)


def reports(folder: Path) -> Iterator[Check]:
    for label, scenario in (("building", BUILDING), ("cabin", CABIN)):
        design = (scenario, "--plan", str(folder / "plan.json"))
        seconds(*SUNLOOP, "plan", scenario, "--out", design[-1])
        for name in ("report.html", "report.xlsx"):
            pairs = [
                (seconds(*SUNLOOP, "report", *design, "--out", folder / name), seconds(*SUNLOOP, "simulate", *design))
                for _ in range(ROUNDS)
            ]
            yield ratio_check(f"The {label}'s {name} over simulate", pairs, 2)


class Watched:
    def __init__(self, pid: int, screen: int) -> None:
        self.process, self._screen = psutil.Process(pid), screen

    def wait(self, most_s: float, until: bytes = b"") -> bool:
        """Takes what it draws, as a terminal would. Returns whether `until` came."""
        end_s, drawn = time.monotonic() + most_s, b""
        while time.monotonic() < end_s and not (until and until in drawn):
            if select.select([self._screen], [], [], 0.1)[0]:
                drawn = drawn[-100:] + os.read(self._screen, 1 << 16)
        return bool(until) and until in drawn


@contextmanager
def watching(*arguments: str) -> Iterator[Watched]:
    screen, line = os.openpty()
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "160", "LINES": "48"}
    with subprocess.Popen(
        [*SUNLOOP, "watch", *arguments], stdin=line, stdout=line, stderr=line, env=environment
    ) as process:
        try:
            watched = Watched(process.pid, screen)
            if not watched.wait(60, b"Events"):
                raise SystemExit("The monitor did not open.")
            yield watched
        finally:
            process.kill()
            os.close(screen)
            os.close(line)


def processor_share(label: str, *arguments: str) -> Check:
    with watching(*arguments, "--from", "06-21") as watched:
        watched.wait(30 if "firmware" in arguments else 2)  # until the sun is up, when the firmware works hardest
        watched.process.cpu_percent()
        watched.wait(WATCHED_S)
        share = watched.process.cpu_percent()
    return Check(f"The monitor's share of a core: {label}", f"{share:.1f} %", "< 25 %", share < 25)


def memory() -> Check:
    with watching(BUILDING, "--speed", str(YEAR_SPEED)) as watched:
        watched.wait(90 * 86_400 / YEAR_SPEED)
        early_mb = watched.process.memory_info().rss / 1e6
        if not watched.wait(300, b"ENDED"):
            raise SystemExit("The monitor did not finish its year.")
        late_mb = watched.process.memory_info().rss / 1e6
    measured = f"{late_mb - early_mb:+.1f} MB on {early_mb:.0f} MB"
    return Check("The monitor's memory, from April to December", measured, "< +2 %", late_mb < 1.02 * early_mb)


def checks() -> Iterator[Check]:
    yield start_up()
    yield processor_share("hourly", BUILDING)
    yield processor_share("firmware", BUILDING, "--fidelity", "firmware")
    yield processor_share("a virtual bench", CABIN, "--device", "victron", "--port", "virtual", "--days", "3")
    yield memory()
    with tempfile.TemporaryDirectory() as temporary:
        yield from reports(Path(temporary))
