"""Ageing by the calendar."""

import math

from firmware_sim.units import YEAR_S


def module_output_share(degradation_per_year: float, years_passed: int) -> float:
    """Each year a module loses a fixed share of the previous year's output."""
    return (1.0 - degradation_per_year) ** years_passed


def life_s(life_years: float) -> float:
    """A life in whole seconds, so that one that divides the project's length ends exactly with it."""
    return life_years if math.isinf(life_years) else float(round(life_years * YEAR_S))


def life_left(age_s: float, life_years: float) -> float:
    """The share of life remaining. A part that never wears out has none to sell."""
    return 0.0 if math.isinf(life_years) else 1.0 - age_s / life_s(life_years)
