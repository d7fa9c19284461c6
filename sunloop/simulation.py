"""Run one design in the SimPy model, and report on it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from controller.stages import STAGE_NAMES
from firmware_sim.outcome import FLOWS
from firmware_sim.plant.lifetime import History, run_lifetime
from firmware_sim.plant.model import Plant, Step
from firmware_sim.specs import Design
from firmware_sim.units import DAY_S, HOUR_S, YEAR_DAYS, YEAR_S, Floats
from optimizer.building.appraisal import unmet_share
from optimizer.designs import Designs
from sunloop.errors import InputError
from sunloop.plan_file import PlanSource, choose_design, describe_design
from sunloop.result import Result
from sunloop.scenario.doubts import design_doubts
from sunloop.scenario.loading import Scenario
from traces.calendar import NOMINAL_YEAR, Calendar

Progress = Callable[[str, float], None]

_UNMET = Step._fields.index("unmet_w")


def simulate(
    scenario: Scenario,
    plan: PlanSource | None = None,
    *,
    start: str | None = None,
    days: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run the scenario's own design, or a plan's, for the life of the system.

    `plan` is a result, its dictionary or its file. The run begins on `start` ("MM-DD"). With `days`,
    `first_year` and `hourly` cover only that many days. `progress` gets a task and the share of it done.
    """
    years = scenario.settings.economics.years
    if days is not None and not 1 <= days <= years * YEAR_DAYS:
        raise InputError(
            f"--days: {days} is outside 1 to {years * YEAR_DAYS:,}, the days in economics.years. Choose within that."
        )
    notes = list(scenario.notes)
    design = choose_design(scenario, plan, notes)
    return run_design(scenario, design, notes, first_step(scenario.calendar, start), days, progress)


def first_step(calendar: Calendar, start: str | None) -> int:
    if start is None:
        return 0
    found = re.fullmatch(r"(\d\d?)-(\d\d?)", start.strip())
    try:
        day = date(NOMINAL_YEAR, *(map(int, found.groups()) if found else (0, 0)))
    except ValueError:
        raise InputError(
            f"--from: {start!r} is not a day of the model's 365-day year. Write it as MM-DD, such as 06-21."
        ) from None
    return calendar.first_step_on(day.month, day.day)


def run_design(
    scenario: Scenario, design: Design, notes: list[str], start: int, days: int | None, progress: Progress | None
) -> Result:
    system, money = scenario.system, scenario.settings.economics
    plant = Plant(system, design, start)
    history = run_lifetime(
        plant, money.years, lambda done: progress("Simulating", done / money.years) if progress else None
    )
    run = _Run(scenario, design, history, start)
    period_steps = (days or YEAR_DAYS) * DAY_S // system.step_s
    shown = history.steps[:period_steps].copy() if days else history.steps
    poa_kwh_m2 = {name: run.kwh(np.resize(each, period_steps)) for name, each in plant.poa_w_m2.items()}
    reliability = run.reliability()
    calendar = scenario.calendar
    return Result(
        name=scenario.name,
        topology=system.topology,
        currency=money.currency,
        years=money.years,
        feasible=not reliability["lacks"],
        design=describe_design(system, design),
        first_year=run.energies_kwh(history.steps[:period_steps]) | {"poa_kwh_m2": poa_kwh_m2},
        lifetime=run.energies_kwh(history.steps),
        cost=run.cost(),
        period={"start": calendar.starts[start].isoformat(), "days": days or YEAR_DAYS},
        stringing=run.stringing(),
        replacements=run.replacements(),
        reliability=reliability,
        notes=[*notes, *design_doubts(system, design)],
        search=None,
        _make_hourly=lambda: _frame(shown, calendar.stamps(start, len(shown))),
    )


def _frame(steps: Floats, starts: pd.DatetimeIndex) -> pd.DataFrame:
    frame = pd.DataFrame(steps[:, :-1], index=starts, columns=list(Step._fields[:-1]))
    frame["stage"] = pd.Categorical.from_codes(steps[:, -1].astype(np.int8), categories=pd.Index(STAGE_NAMES))
    return frame


@dataclass(frozen=True)
class _Run:
    """The parts of a result, as plain values."""

    scenario: Scenario
    design: Design
    history: History
    start: int

    def kwh(self, power_w: Floats) -> float:
        return float(power_w.sum()) * self.scenario.system.step_s / HOUR_S / 1000.0

    def energies_kwh(self, steps: Floats) -> dict[str, Any]:
        return {f"{flow}_kwh": self.kwh(steps[:, column]) for column, flow in enumerate(FLOWS)}

    def cost(self) -> dict[str, float | None]:
        appraiser = self.scenario.appraiser
        cost = appraiser.cost(Designs.of([self.design]), self.history.outcome)
        baseline = appraiser.baseline(self.history.outcome)
        return {
            **{line.name: getattr(cost, line.name).item() for line in fields(cost)},
            "fuel": 0.0,  # only a generator burns any
            "total": cost.total.item(),
            "baseline": None if baseline is None else baseline.item(),
        }

    def stringing(self) -> dict[str, list[dict[str, Any]]]:
        system = self.scenario.system
        return {
            surface.name: [
                {
                    "regulators": array.regulators,
                    "strings": array.strings,
                    "series": array.series,
                    "cold_v_oc_v": array.series * stringing.cold_v_oc_v,
                    "hot_v_mp_v": array.series * stringing.hot_v_mp_v,
                }
                for array in layout.arrays
            ]
            for surface, stringing, layout in zip(
                system.surfaces, system.stringings, system.layouts(self.design), strict=True
            )
        }

    def replacements(self) -> list[dict[str, Any]]:
        step_s, calendar = self.scenario.system.step_s, self.scenario.calendar
        return [
            {
                "part": part,
                "after_years": time_s / YEAR_S,
                "date": calendar.stamps(self.start + int(time_s // step_s), 1)[0].date().isoformat(),
            }
            for time_s, part in sorted(
                (each, part) for part, times in self.history.replaced_s.items() for each in times
            )
        ]

    def reliability(self) -> dict[str, Any]:
        appraiser, system, designs = self.scenario.appraiser, self.scenario.system, Designs.of([self.design])
        unmet_kwh, share = self.kwh(self.history.steps[:, _UNMET]), float(unmet_share(self.history.outcome))
        unmet_hours = int(np.count_nonzero(self.history.steps[:, _UNMET] > 1e-6)) * system.step_s / HOUR_S
        peak_w, rating_w = appraiser.peak_load_w(designs).item(), self.design.inverters * system.inverter.power_w
        shortfall = appraiser.shortfall(designs, self.history.outcome)
        lacks = []
        if shortfall.excess_peak_share.item():
            lacks.append(
                f"The load peaks at {peak_w:,.0f} W, but the inverters carry {rating_w:,.0f} W. "
                "It needs more or larger inverters, or appliances that do not run together."
            )
        if shortfall.excess_unmet_share.item():
            remedy = (
                "If that remains with enough inverters, it" if lacks else "It"
            ) + " needs more modules (area_m2) or batteries (count_range), or a higher reliability.max_unmet_share."
            lacks.append(
                f"It leaves {unmet_kwh:,.1f} kWh unmet in {unmet_hours:,.0f} hours of its life: "
                f"{100 * share:.3g} % of the load, where {100 * appraiser.max_unmet_share:g} % is allowed. {remedy}"
            )
        return {
            "unmet_share": share,
            "unmet_hours": unmet_hours,
            "peak_load_w": peak_w,
            "inverter_w": rating_w,
            "lacks": lacks,
        }
