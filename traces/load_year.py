"""A year of load on the model's calendar, from a record of any length."""

from dataclasses import dataclass

import numpy as np

from traces.calendar import YEAR_HOURS, Calendar, second_of_year
from traces.series import Series
from traces.sheet import DAY_S, HOUR_S, Floats
from traces.text import FileError
from traces.trace import Trace

_YEAR_DAYS = YEAR_HOURS // 24
_QUARTER_S = 900  # every zone's offset is a multiple
_DAY_QUARTERS = DAY_S // _QUARTER_S
_FEWEST_FOR_SEASONS = 300
# A day of the same weekday is preferred to any other within this many days.
_OTHER_WEEKDAY_DAYS = 10


@dataclass(frozen=True)
class LoadYear:
    mean_w: Floats  # in each step of the calendar
    peak_w: Floats  # the highest row in each of the local clock's 24 hours
    notes: tuple[str, ...]


def load_year(trace: Trace, calendar: Calendar) -> LoadYear:
    """Habits follow the wall clock, so each row goes to the step that shows its date and time."""
    load, notes = _consumption(trace)
    if load.step_s > HOUR_S:
        raise FileError(
            f"its rows are {load.step_s / HOUR_S:g} hours apart, which hides the time of day. Export it by the hour, "
            "or use load.daily_w."
        )
    quarters_w = _filled(_by_date_and_time(load, trace, notes), notes)
    step_s = second_of_year(calendar.starts.tz_localize(None).to_numpy("datetime64[s]"))
    quarters = (step_s // _QUARTER_S)[:, None] + np.arange(HOUR_S // _QUARTER_S)
    recent = load.take(load.end_s > load.end_s[-1] - 366 * DAY_S)
    peak_w = np.zeros(24)
    np.maximum.at(peak_w, trace.clock.wall_s(recent.start_s) % DAY_S // HOUR_S, recent.values)
    return LoadYear(
        quarters_w.ravel()[quarters % quarters_w.size].mean(axis=1), peak_w, (*trace.findings.assumptions, *notes)
    )


def _consumption(trace: Trace) -> tuple[Series, list[str]]:
    trace.require("load", "size", *(() if "load" in trace.series else ("import", "export", "pv", "charge")))
    load, notes = trace.series.get("load"), []
    if load is None and "import" in trace.series:
        load = trace.series["import"]
        notes.append(
            "WARNING: this is the grid import of a home that already has solar panels, not its consumption. "
            "What they supply "
            "directly is missing, so the load by day is too low. Add a column of the PV production to the file."
        )
    if load is None:
        names = ", ".join(
            f'"{each[:40]}"' for each in [*(choice.column.name for choice in trace.columns), *trace.unused][:12]
        )
        raise FileError(f'it has no column of consumption. Name one of {names}, as in load.column = "NAME=load:kWh".')
    if (negative := load.with_values(np.minimum(load.values, 0.0)).total_kwh) < -0.001 * load.total_kwh:
        notes.append(f"{-negative:,.1f} kWh of negative load were taken as zero.")
    return load.with_values(np.maximum(load.values, 0.0)), notes


def _by_date_and_time(load: Series, trace: Trace, notes: list[str]) -> Floats:
    """A row for each day and a column for each quarter of an hour, with NaN where nothing was recorded."""
    first_s = max(int(load.start_s[0]), int(load.end_s[-1]) - 10 * 366 * DAY_S) // _QUARTER_S * _QUARTER_S
    edges_s = np.arange(first_s, load.end_s[-1] + _QUARTER_S, _QUARTER_S)
    means_w = load.means(edges_s, least_share=0.2)
    places_s = second_of_year(trace.clock.wall_s(edges_s[:-1]).astype("datetime64[s]"))
    known = ~np.isnan(means_w)
    if (known & (places_s < 0)).any():
        notes.append("29 February was dropped.")
    if edges_s[-1] - edges_s[0] > 367 * DAY_S:
        notes.append("It spans more than a year. The latest record of each date and time was used.")
    known &= places_s >= 0
    places, latest = np.unique((places_s[known] // _QUARTER_S)[::-1], return_index=True)
    year_w = np.full(_YEAR_DAYS * _DAY_QUARTERS, np.nan)
    year_w[places] = means_w[known][::-1][latest]
    return year_w.reshape(_YEAR_DAYS, _DAY_QUARTERS)


def _filled(year_w: Floats, notes: list[str]) -> Floats:
    """Missing is never taken as zero."""
    missing = np.isnan(year_w)
    if missing.all(axis=0).any():
        raise FileError("it does not cover every time of day. Give a record of at least a week, and best of a year.")
    if not missing.any():
        return year_w
    days = np.arange(_YEAR_DAYS)
    apart = np.abs(days[:, None] - days)
    cost = np.minimum(apart, _YEAR_DAYS - apart) + _OTHER_WEEKDAY_DAYS * (apart % 7 != 0)
    recorded = np.flatnonzero(missing.mean(axis=1) < 0.5)
    filled_w = year_w.copy()
    for values_w, lacking in zip(filled_w.T, missing.T, strict=True):
        values_w[lacking] = values_w[np.where(lacking, np.inf, cost[lacking]).argmin(axis=1)]
    hours, recorded_days = missing.sum() * _QUARTER_S / HOUR_S, len(recorded)
    if recorded_days < _FEWEST_FOR_SEASONS:
        notes.append(
            f"WARNING: it covers only {recorded_days} days of the year. The rest repeat the nearest recorded week, so "
            "seasons are not represented, "
            f"and the year's {filled_w.mean() * YEAR_HOURS / 1000:,.0f} kWh is an estimate."
        )
    elif hours > 1:  # one is the hour that the clocks skip
        notes.append(f"{hours:g} h of gaps were filled from the same time on the nearest day of the same weekday.")
    elif hours:
        notes.append(f"{hours:g} h of gaps, or of a clock change, were filled from the week before or after.")
    return filled_w
