"""Where a scenario lets the planner move each value."""

import math

from optimizer.building.problem import Choices
from sunloop.scenario.loading import Scenario
from sunloop.scenario.schema import Appliance, Surface


def open_choices(scenario: Scenario) -> Choices:
    """A value with no range stays as written. One inside its range is always among the choices."""
    settings = scenario.settings
    low, high = settings.inverter.count_range or [settings.inverter.count] * 2
    return Choices(
        module_counts=[stringing.counts for stringing in scenario.system.stringings],
        tilts_deg=[_tilts_deg(surface) for surface in settings.surfaces.values()],
        batteries=_battery_counts(scenario),
        inverters=range(low, high + 1),
        starts_s=[_starts_s(appliance) for appliance in settings.appliances.values()],
    )


def _tilts_deg(surface: Surface) -> list[float]:
    low, high = surface.tilt_range_deg or [surface.tilt_deg] * 2
    tilts = {low, high, surface.tilt_deg, *map(float, range(math.ceil(low), math.floor(high) + 1))}
    return sorted(tilt for tilt in tilts if low <= tilt <= high)


def _battery_counts(scenario: Scenario) -> list[int]:
    table, bank = scenario.settings.battery, scenario.system.bank
    if table is None or bank is None or table.count_range is None:
        return [scenario.system.installable(scenario.requested).batteries]
    (low, high), series = table.count_range, bank.units_in_series
    return list(range(math.ceil(low / series) * series, high + 1, series))


def _starts_s(appliance: Appliance) -> list[int]:
    earliest_s, latest_s = appliance.window_s
    starts = {appliance.start, latest_s, *range(earliest_s, latest_s, appliance.start_step_min * 60)}
    return sorted(start_s for start_s in starts if earliest_s <= start_s <= latest_s)
