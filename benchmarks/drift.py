"""What generators, tariffs and strategies cost a design that uses none of them."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.reporting import ROOT, Check, ratio_check

PLAIN_ONLY = "fa9f436"  # the last commit whose kernel had none of them
_TIMING = "from benchmarks.speed import *; print(kernel_s_per_hour(sunloop.load_scenario(BUILDING))['one'])"


def kernel_ns(checkout: Path) -> float:
    return 1e9 * float(subprocess.check_output([sys.executable, "-c", _TIMING], cwd=checkout))


def checks() -> list[Check]:
    archive = subprocess.run(["git", "archive", PLAIN_ONLY], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise SystemExit(f"This part needs a clone whose history reaches commit {PLAIN_ONLY}.")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        pairs = [(kernel_ns(ROOT), kernel_ns(Path(folder))) for _ in range(7)]
    return [ratio_check("The plain building's kernel, over one with no other features", pairs, 1.1, "ns")]
