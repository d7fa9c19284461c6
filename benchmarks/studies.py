"""Our searches against pymoo's for equal evaluations, and a sweep on two workers against one."""

import subprocess
import sys
import tempfile
import time
from statistics import mean, median

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import sunloop
from benchmarks.reporting import BUILDING, HYBRID, Check, finish
from firmware_sim.units import Floats
from optimizer.building.problem import BuildingProblem
from optimizer.kernel.batch import Kernel
from optimizer.search.ledger import Ledger
from optimizer.search.methods import Search
from optimizer.search.swarm import decode, encode
from sunloop.scenario.choices import open_choices

_YEARS = 3
_POPULATION = Search().population
_MOST_TRIES = 2  # for each of our evaluations: a population that has settled proposes little that is new


class AsPymoo(Problem):  # type: ignore[misc]
    """Through our ledger, so that a design seen before costs pymoo no evaluation either."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.free = ledger, ledger.problem.sizes > 1
        super().__init__(n_var=int(self.free.sum()), n_obj=1, n_ieq_constr=1, xl=0.0, xu=1.0)

    def _evaluate(self, genes: Floats, out: dict[str, Floats]) -> None:
        positions = np.zeros((len(genes), len(self.free)))
        positions[:, self.free] = genes
        out["G"], out["F"] = self.ledger.score(decode(positions, self.ledger.problem.sizes))


def rivals(name: str, scenario: sunloop.Scenario, seeds: range) -> list[Check]:
    """All start from the design as written and a random population. pymoo stops at as many new designs as we tried."""
    costs: dict[str, list[float]] = {"ours": [], "PSO": [], "GA": []}
    with Kernel(scenario.system, scenario.settings.economics.years, threads=2) as kernel:
        problem = BuildingProblem(open_choices(scenario), scenario.appraiser, kernel)
        start, spent = problem.nearest_point(scenario.system.installable(scenario.requested))[None], []
        for seed in seeds:
            ledgers = {each: Ledger(problem) for each in costs}
            Search().run(ledgers["ours"], np.random.default_rng(seed), start)
            spent.append(ledgers["ours"].evaluations)
            for rival, algorithm in (("PSO", PSO), ("GA", GA)):
                wrapped, genes = AsPymoo(ledgers[rival]), np.random.default_rng(seed).random((_POPULATION, start.size))
                genes[0] = encode(start[0], problem.sizes)

                def stop(running: GA, ledger: Ledger = ledgers[rival]) -> None:
                    running.termination.force_termination = ledger.evaluations >= spent[-1]

                searcher = algorithm(pop_size=_POPULATION, sampling=genes[:, wrapped.free])
                minimize(wrapped, searcher, ("n_eval", _MOST_TRIES * spent[-1]), seed=seed, callback=stop)
            for each, ledger in ledgers.items():
                costs[each].append(np.inf if ledger.best_score[0] else ledger.best_score[1])
    ours = costs.pop("ours")
    return [
        Check(
            f"{name}: mean cost against pymoo's {rival}, in {median(spent):,.0f} evaluations",
            f"{mean(ours):,.1f} against {mean(theirs):,.1f}; "
            f"dearer on {sum(a > b + 0.01 for a, b in zip(ours, theirs, strict=True))} of {len(seeds)} seeds",
            "no higher",
            mean(ours) <= mean(theirs) + 0.01,
        )
        for rival, theirs in costs.items()
    ]


def sweep_s(workers: int) -> float:
    varied = ["--vary", "grid.buy_price=0.12,0.16,0.2,0.24,0.28", "--vary", "battery.price=100,150,200,250"]
    with tempfile.TemporaryDirectory() as folder:
        options = ["--cluster", "local", "--workers", str(workers), "--study", folder]
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "sunloop", "sweep", BUILDING, *varied, *options], check=True, capture_output=True
        )
        return time.perf_counter() - began


def search_checks(seeds: int = 20) -> list[Check]:
    return [
        check
        for name, path in (("Building", BUILDING), ("Hybrid", HYBRID))
        for check in rivals(name, sunloop.load_scenario(path, {"economics.years": _YEARS}), range(seeds))
    ]


def worker_checks() -> list[Check]:
    one_s, two_s = sweep_s(1), sweep_s(2)
    measured = f"{one_s / two_s:.2f}: {one_s:.0f} s against {two_s:.0f} s"
    return [Check("A sweep on two workers over one", measured, "≥ 1.7, on 60 s", one_s >= max(1.7 * two_s, 60))]


def checks() -> list[Check]:
    return search_checks() + worker_checks()


if __name__ == "__main__":
    finish(checks())
