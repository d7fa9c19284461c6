"""A sweep on two workers against one."""

import tempfile

from benchmarks.reporting import BUILDING, Check, run_command


def sweep_s(workers: int) -> float:
    varied = ["--vary", "grid.buy_price=0.12,0.16,0.2,0.24,0.28", "--vary", "battery.price=100,150,200,250"]
    with tempfile.TemporaryDirectory() as folder:
        options = ["--cluster", "local", "--workers", str(workers), "--study", folder]
        return run_command("sweep", BUILDING, *varied, *options).seconds


def checks() -> list[Check]:
    one_s, two_s = sweep_s(1), sweep_s(2)
    measured = f"{one_s / two_s:.2f}: {one_s:.0f} s against {two_s:.0f} s"
    return [Check("A sweep on two workers over one", measured, "≥ 1.7, on 60 s", one_s >= max(1.7 * two_s, 60))]
