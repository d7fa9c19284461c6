"""The report on one design: the recommendation, and then the evidence."""

from collections.abc import Sequence
from typing import Any

from sunloop.display.results import TOPOLOGY_WORDS, module_count, replacement_sentence, verdict
from sunloop.display.terminal import counted, whole
from sunloop.plan_file import StoredSearch
from sunloop.reports import energy, equipment, money, provenance
from sunloop.reports.parts import Column, Document, Figure, Headline
from sunloop.result import Result
from sunloop.simulation import Life


def design_document(
    life: Life, result: Result, analysis: dict[str, Any], search: StoredSearch | None, command: Sequence[str]
) -> Document:
    sections = [
        equipment.materials(life, result),
        equipment.timetable(life, result),
        money.cash_flow(result, analysis),
        energy.months(result, analysis),
        energy.losses(analysis),
        energy.days(life),
        energy.battery(life, result, analysis),
        money.convergence(result, search),
        provenance.inputs(life.scenario, command, result),
    ]
    return Document(
        result.name,
        f"A solar system {TOPOLOGY_WORDS[result.topology]}, simulated hour by hour for {counted(result.years, 'year')}",
        _answer(life, result, analysis),
        _headlines(result, analysis),
        list(filter(None, sections)),
        result.notes,
        is_warning=not result.feasible or _loses(result),
    )


def _loses(result: Result) -> bool:
    return result.topology != "off_grid" and result.cost["total"] > result.cost["baseline"]


def _answer(life: Life, result: Result, analysis: dict[str, Any]) -> list[str]:
    design, year, surfaces = result.design, result.first_year, life.scenario.system.surfaces
    array_w = sum(count * each.module.p_mp_w for count, each in zip(life.design.module_counts, surfaces, strict=True))
    parts = [f"{counted(module_count(result), 'solar module')} ({array_w / 1000:,.1f} kW)"]
    if (battery := life.scenario.system.bank) and design["batteries"]:
        bank_kwh = design["batteries"] * battery.unit_energy_wh / 1000
        parts.append(f"{counted(design['batteries'], 'battery', 'batteries')} ({bank_kwh:,.1f} kWh)")
    goods = (
        f"{', '.join(parts)} and {counted(design['inverters'], 'inverter')}, for "
        f"{whole(result.cost['equipment'])} {result.currency}"
    )
    if not result.feasible:
        words = [
            "Do not build this design: it falls short of the load.",
            f"It has {goods}.",
            *result.reliability["lacks"],
        ]
    elif _loses(result):
        words = ["This design does not pay for itself.", f"It has {goods}."]
    else:
        words = [f"Install {goods}."]
    payback = analysis["payback_years"]
    words.append(verdict(result) + (f" It has paid for itself after {payback:.1f} years." if payback else ""))
    if (share := analysis["self_sufficiency"]) is not None:
        sold = f", and {whole(year['export_kwh'])} kWh are sold" if year["export_kwh"] >= 0.5 else ""
        words.append(
            f"In the first year it supplies {100 * share:.1f} % of the {whole(year['load_kwh'])} kWh used{sold}."
        )
    if hours := result.reliability["unmet_hours"]:
        words[-1] += (
            f" The power fails in {counted(round(hours), 'hour')} of its life: {hours / result.years:,.1f} a year."
        )
    return [*words, f"{replacement_sentence(result)} Installation, mounting, cables and fuses are not costed."]


def _headlines(result: Result, analysis: dict[str, Any]) -> list[Headline]:
    found = [
        Headline(Column(name, result.currency, 0), Figure(result.cost[key], f"cost.{key}"))
        for key, name in (("equipment", "Equipment"), ("total", f"Cost over {counted(result.years, 'year')}"))
    ]
    if result.cost["baseline"] is not None:
        payback = analysis["payback_years"]
        found.append(
            Headline(
                Column("Payback", "years", 1), "none" if payback is None else Figure(payback, "report.payback_years")
            )
        )
    found.append(
        Headline(Column("Solar, first year", "kWh", 0), Figure(result.first_year["pv_dc_kwh"], "first_year.pv_dc_kwh"))
    )
    if (share := analysis["self_sufficiency"]) is not None:
        found.append(Headline(Column("Load supplied", "%", 1), Figure(share, "report.self_sufficiency")))
    return found
