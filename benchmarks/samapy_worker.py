"""Runs in SAMAPy's own environment. For each line read, prints the seconds per call of its `fitness`."""

import sys
import time
from contextlib import redirect_stdout

import numpy as np

CALLS = 500


def main() -> None:
    with redirect_stdout(sys.stderr):
        from samapy.core.Fitness import fitness
        from samapy.core.Input_Data import InData

    # Random designs within the bounds that its own swarm uses, on the case that it ships with.
    highest = InData.VarMax * [InData.PV, InData.WT, InData.Bat, InData.DG, 1]
    designs = np.random.default_rng(0).random((CALLS, len(highest))) * highest
    for design in designs[:20]:  # it compiles too
        fitness(design)
    for _ in sys.stdin:
        began = time.perf_counter()
        for design in designs:
            fitness(design)
        print((time.perf_counter() - began) / CALLS, flush=True)


if __name__ == "__main__":
    main()
