"""A result in words and tables, the answer first."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from sunloop.display.backup import generator_words, strategy_words, survival_words
from sunloop.display.firmware import show_events, show_firmware_run
from sunloop.display.terminal import counted, say, show_table, whole
from sunloop.result import Result

TOPOLOGY_WORDS = {
    "grid_battery": "on the grid, with a battery",
    "grid_only": "on the grid, with no battery",
    "off_grid": "off grid",
}
MODE_WORDS = {
    "size_and_schedule": "choosing sizes and start times",
    "size_only": "choosing sizes",
    "schedule_only": "choosing start times",
    "neither": "as written",
}
COST_LINES = {
    "equipment": "Equipment",
    "upkeep": "Upkeep",
    "replacements": "Replacements",
    "energy": "Energy bought, less sold",
    "fuel": "Fuel",
    "salvage": "Value left at the end",
    "total": "Total",
    "baseline": "Buying all the load instead",
}
EXTRAS = {"installation": "installation", "subsidy": "subsidy", "displaced": "roofing saved"}
BILL_LINES = {
    "bought": "Energy bought",
    "sold": "Energy sold",
    "demand": "Demand charges",
    "standing": "Standing charges",
    "total": "Total",
}
_FLOWS = {
    "pv_dc_kwh": "From the modules",
    "import_kwh": "Bought",
    "generator_kwh": "From the generator",
    "load_kwh": "Load",
    "unmet_kwh": "  of which unmet",
    "export_kwh": "Sold",
    "curtailed_kwh": "Curtailed",
    "losses_kwh": "Lost in conversion and storage",
    "stored_change_kwh": "Change in the battery",
}


def show_result(result: Result) -> None:
    say(f"{result.name}, {TOPOLOGY_WORDS[result.topology]}", "bold")
    if result.feasible:
        say(verdict(result))
    else:
        nearest = "No feasible design was found. This is the nearest."
        say(nearest if result.search else "This design falls short.", "bold red")
        for lack in result.reliability["lacks"]:
            say(lack)
    _show_design(result)
    costs = [[label, whole(result.cost[key])] for key, label in cost_lines(result).items()]
    costs[1:1] = [
        [f"  of which {words}", whole(result.purchase[key])] for key, words in EXTRAS.items() if result.purchase[key]
    ]
    show_table(f"Cost over {counted(result.years, 'year')}, at today's value", [result.currency], costs, "lr")
    say()
    say(returns_sentence(result))
    _show_bill(result)
    days = result.period["days"]
    show_table(
        "Energy, kWh",
        ["First year" if days == 365 else counted(days, "day"), counted(result.years, "year")],
        (
            [label, f"{round(result.first_year[key], 1) + 0.0:,.1f}", whole(result.lifetime[key])]
            for key, label in _FLOWS.items()
            if result.generator or key != "generator_kwh"
        ),
        "lrr",
    )
    if emissions := emissions_sentence(result):
        say()
        say(emissions)
    if result.firmware:
        show_firmware_run(result)
    show_events(result)
    if result.search:
        say()
        say(search_summary(result.search), "dim")


def verdict(result: Result) -> str:
    total, baseline = result.cost["total"], result.cost["baseline"]
    years, currency = counted(result.years, "year"), result.currency
    if total < 0:
        words = f"Over {years} it earns {whole(-total)} {currency} more than it costs."
    else:
        words = f"Over {years} it costs {whole(total)} {currency}."
    if baseline is None:
        return words
    gap = f"{whole(abs(round(baseline) - round(total)))} {currency} {'better' if total <= baseline else 'worse'} off"
    advice = (
        " At these prices it is cheaper to install nothing."
        if total > baseline and result.topology != "off_grid"
        else ""
    )
    instead = "A generator alone" if is_against_generator(result) else "Buying all the electricity"
    return f"{words} {instead} would cost {whole(baseline)} {currency}, so you are {gap}.{advice}"


def is_against_generator(result: Result) -> bool:
    return result.generator is not None and result.topology == "off_grid"


def cost_lines(result: Result) -> dict[str, str]:
    """Those that this result has."""
    lines = COST_LINES | ({"baseline": "A generator alone instead"} if is_against_generator(result) else {})
    return {
        key: label
        for key, label in lines.items()
        if result.cost[key] is not None and (result.generator or key != "fuel")
    }


def returns_sentence(result: Result) -> str:
    cost, parts = result.cost, []
    if cost["npv"] is not None:
        parts.append(f"The net present value is {whole(cost['npv'])} {result.currency}")
        parts += [] if cost["irr"] is None else [f"the internal rate of return {100 * cost['irr']:z.1f} %"]
        parts += [f"payback takes {cost['payback_years']:.1f} years"] if cost["payback_years"] else []
    words = [f"{', and '.join(', '.join(parts).rsplit(', ', 1))}."] if parts else []
    words += [] if cost["per_kwh"] is None else [f"Each kWh used costs {cost['per_kwh']:z,.3f} {result.currency}."]
    return " ".join(words)


def emissions_sentence(result: Result) -> str:
    own_kg, baseline_kg = result.emissions["co2_kg"], result.emissions["baseline_co2_kg"]
    if not baseline_kg:
        return ""
    return (
        f"Running it emits {own_kg / 1000:,.1f} t of CO2 over its life, against {baseline_kg / 1000:,.1f} t without it."
    )


def _show_bill(result: Result) -> None:
    if result.bill:
        own, before = result.bill["system"], result.bill["baseline"]
        rows = [
            [label, whole(own[key]), whole(before[key])] for key, label in BILL_LINES.items() if own[key] or before[key]
        ]
        show_table(f"The first year's bill, {result.currency}", ["With it", "Without"], rows, "lrr")


def cheapest(results: Sequence[Result]) -> Result | None:
    return min((each for each in results if each.feasible), key=lambda each: round(each.cost["total"], 6), default=None)


def comparison_verdict(results: Sequence[Result]) -> str:
    if best := cheapest(results):
        return f"The cheapest is {TOPOLOGY_WORDS[best.topology]}, {MODE_WORDS[_mode(best)]}. {verdict(best)}"
    return "No feasible design was found in any topology or mode."


def show_comparison(results: Sequence[Result]) -> None:
    first = results[0]
    say(first.name, "bold")
    say(comparison_verdict(results), "" if cheapest(results) else "bold red")
    show_table(
        "Topology",
        ["Mode", "Modules", "Batt.", "Inv.", "Equipment", f"Total, {first.currency}"],
        (
            [
                result.topology,
                _mode(result),
                whole(module_count(result)),
                whole(result.design["batteries"]),
                whole(result.design["inverters"]),
                whole(result.cost["equipment"]),
                whole(result.cost["total"]) if result.feasible else "infeasible",
            ]
            for result in results
        ),
        "llrrrrr",
    )
    for sentence in scheduling_gains(results):
        say()
        say(sentence)


def scheduling_gains(results: Sequence[Result]) -> Iterator[str]:
    by_case = {(result.topology, _mode(result)): result for result in results if result.feasible}
    for (topology, mode), joint in by_case.items():
        if mode == "size_and_schedule" and (sized := by_case.get((topology, "size_only"))):
            saved, *running = (
                round(sized.cost[line]) - round(joint.cost[line]) for line in ("total", "energy", "fuel")
            )
            if saved:
                lines = ((running[0], "energy"), (running[1], "fuel"), (saved - sum(running), "equipment"))
                parts = " and ".join(
                    f"{abs(gain):,} {'less' if gain > 0 else 'more'} on {line}" for gain, line in lines if gain
                )
                what = "times and settings" if {"strategy", "generator"} & set(joint.design) else "start times"
                where = TOPOLOGY_WORDS[topology].capitalize()
                yield f"{where}, choosing the {what} too saves {saved:,} {joint.currency}: {parts}."


def module_count(result: Result) -> int:
    return sum(surface["count"] for surface in result.design["surfaces"].values())


def replacement_sentence(result: Result) -> str:
    years = defaultdict(list)
    for each in result.replacements:
        years[each["part"]].append(f"{round(each['after_years'], 1):g}")
    alike = defaultdict(list)
    for part, times in years.items():
        when = f"after {' and '.join(times)} years" if len(times) <= 3 else f"{len(times)} times"
        alike[when].append("inverter" if part == "inverters" and result.design["inverters"] == 1 else part)
    parts = [f"the {' and '.join(', '.join(names).rsplit(', ', 1))} {when}" for when, names in alike.items()]
    return f"Expect to replace {'; '.join(parts)}." if parts else "Nothing needs replacing."


def outage_sentence(result: Result) -> str:
    hours, share = result.reliability["unmet_hours"], result.reliability["unmet_share"]
    often = (
        f"about {counted(round(hours / result.years), 'hour')} a year"
        if hours >= result.years
        else counted(round(hours), "hour")
    )
    return f"Over its life the power fails in {often}, leaving {100 * share:.2g} % of the load unmet."


def _mode(result: Result) -> str:
    return str(result.search["mode"]) if result.search else ""


def _show_design(result: Result) -> None:
    design, reliability = result.design, result.reliability
    rows = []
    for name, surface in design["surfaces"].items():
        head = [
            f"{name}: {surface['module']}" if "module" in surface else name,
            whole(surface["count"]),
            f"{surface['tilt_deg']:g}°",
        ]
        for array in result.stringing[name]:
            wiring = f"{counted(array['strings'], 'string')} of {array['series']}"
            rows.append([*head, whole(array["regulators"]), wiring, f"{array['cold_v_oc_v']:.0f} V"])
            head = ["", "", ""]
        if not surface["count"]:
            rows.append([*head, "0", "", ""])
    show_table("Surface", ["Modules", "Tilt", "Regulators", "On each", "Cold Voc"], rows, "lrrrlr")
    say()
    kind = f" ({design['battery']})" if "battery" in design else ""
    say(
        f"{counted(design['batteries'], 'battery', 'batteries')}{kind}, and {counted(design['inverters'], 'inverter')} "
        f"giving {whole(reliability['inverter_w'])} W. The load peaks at {whole(reliability['peak_load_w'])} W."
    )
    for words in filter(None, (generator_words(result), strategy_words(result), survival_words(result))):
        say(words)
    say(replacement_sentence(result))
    if result.feasible and reliability["unmet_hours"]:
        say(outage_sentence(result))
    if design["starts"]:
        show_table("Appliance", ["Start"], map(list, design["starts"].items()), "lr")


def search_summary(search: dict[str, Any]) -> str:
    proof = "proven the best" if search["proven_optimal"] else f"the best found, with seed {search['seed']}"
    return f"Of {counted(search['evaluations'], 'design')} tried, this is {proof}."
