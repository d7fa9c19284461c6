"""The figures by which the cases of a study are told apart."""

from collections.abc import Mapping
from typing import Any

from sunloop.reports.parts import Column

Solved = Mapping[str, Any]


def objective(case: Solved) -> tuple[Column, str, float]:
    """What its search made the best of: the column, the dotted key and the value."""
    return Column("Lifetime cost", case["currency"], 0), "cost.total", case["cost"]["total"]


def design_figures(case: Solved) -> dict[Column, float]:
    design = case["design"]
    counts = {
        "Modules": sum(each["count"] for each in design["surfaces"].values()),
        "Batteries": design["batteries"],
        "Inverters": design["inverters"],
    }
    engine = {Column("Generator", "kW", 1): design["generator"]["power_w"] / 1000} if "generator" in design else {}
    return {Column(name, "", 0): count for name, count in counts.items()} | engine


def risk_columns(case: Solved) -> dict[str, Column]:
    columns = {
        "cost": Column("Lifetime cost", case["currency"], 0),
        "npv": Column("Net present value", case["currency"], 0),
        "first_year_solar_kwh": Column("Solar, first year", "kWh", 0),
        "lifetime_solar_kwh": Column("Solar, whole life", "kWh", 0),
        "unmet_share": Column("Unmet load", "%", 3),
    }
    return {key: column for key, column in columns.items() if key in case["uncertainty"]}
