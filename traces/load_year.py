"""A year of load: a column of values, with or without a column of stamps."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from traces import gaps, stamps, table
from traces.calendar import HOUR_S, YEAR_HOURS, Calendar, Ints, second_of_year
from traces.table import Floats, Row
from traces.text import FileError, read_text

LIMIT_MB = 64
_YEAR_S = YEAR_HOURS * HOUR_S
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,\s]*(?:[eE][-+]?\d+)?")
_PLAUSIBLE_KWH = (20.0, 200_000.0)


@dataclass(frozen=True)
class LoadYear:
    mean_w: Floats  # in each step of the calendar
    peak_w: Floats  # the highest row in each of the local clock's 24 hours
    notes: tuple[str, ...]


def read_load_year(path: Path, calendar: Calendar, unit: str | None = None) -> LoadYear:
    """`unit` is W, kW, Wh or kWh. Without it, the heading must state one."""
    text = read_text(path, LIMIT_MB)
    if text.lstrip().startswith(("<", "{")):
        raise FileError("it is XML or JSON. Give a CSV file with a column of stamps and one of consumption.")
    if 2 * text.count(":") > text.strip().count("\n"):
        rows = table.split_rows(text)
        data, stamp_column, column = _stamped_rows(rows)
    else:
        # With one column, a comma can only be part of a number, or a separator left at the end.
        rows = table.split_rows(re.sub(r",+$", "", text, flags=re.MULTILINE), ";")
        data, stamp_column, column = _bare_rows(rows), None, 0
    headings = [cell for row in rows if row.line < data[0].line for cell in row.cells]
    values = table.numbers(data, column, "the load")
    if (bad := np.flatnonzero((values < 0.0) | np.isinf(values))).size:
        raise FileError(
            f"the load is {values[bad[0]]:g}. Give the consumption, which is never negative, "
            "not the flow through the meter of a home that has solar panels.",
            data[bad[0]].line,
        )

    if stamp_column is None:
        start_s, length_s, notes = _counted_times(len(data))
    else:
        start_s, length_s, notes = _stamped_times(data, stamp_column, calendar)
    unit = (unit or _stated_unit(headings)).lower()
    power_w = values * (1000.0 if unit.startswith("k") else 1.0) * (HOUR_S / length_s if unit.endswith("h") else 1.0)
    kept = (start_s >= 0) & ~np.isnan(power_w)
    start_s, power_w = start_s[kept], power_w[kept]
    # Steps start off the hour where the site's clock is half an hour from the weather's.
    hourly_w = _hourly_means(start_s - int(calendar.clock_s[0]), length_s, power_w)
    if missing := np.count_nonzero(np.isnan(hourly_w)):
        notes.append(f"{missing} h of gaps were filled from the same hour of the nearest days.")
    hourly_w = gaps.fill(hourly_w, "the load")
    peak_w = np.zeros(24)
    np.maximum.at(peak_w, calendar.clock_s[start_s // HOUR_S % YEAR_HOURS] // HOUR_S, power_w)
    if not _PLAUSIBLE_KWH[0] <= hourly_w.sum() / 1000.0 <= _PLAUSIBLE_KWH[1]:
        notes.append(
            f"the load adds up to {hourly_w.sum() / 1000.0:,.0f} kWh a year, which is unusual for a building. "
            "If the unit is wrong, set load.unit."
        )
    return LoadYear(hourly_w, peak_w, tuple(notes))


def _stamped_rows(rows: list[Row]) -> tuple[list[Row], int, int]:
    """The data, its column of stamps and its one column of numbers. Columns of text are passed over."""
    sample = rows[len(rows) // 2 :][:100]
    stamp_column = next((column for column, cell in enumerate(sample[0].cells) if ":" in cell), 0)
    numeric = {column for row in sample for column, cell in enumerate(row.cells) if _NUMBER.fullmatch(cell)}
    if len(numeric) != 1:
        raise FileError(
            f"it has {len(numeric)} columns of numbers. Give one column of stamps, and one of consumption.",
            sample[0].line,
        )
    data, column = table.data_rows(rows, stamp_column), numeric.pop()
    table.check_width(data, column + 1, len(sample[0].cells))
    return data, stamp_column, column


def _bare_rows(rows: list[Row]) -> list[Row]:
    """All rows from the first number on: without stamps, skipping one would shift the rest."""
    first = next((index for index, row in enumerate(rows) if _NUMBER.fullmatch(row.cells[0])), None)
    if first is None:
        raise FileError("it has no column of plain numbers. Give the consumption alone, or after a column of stamps.")
    if any(rows[first].cells[1:]) or rows[len(rows) // 2].cells[0].count(",") > 2:
        raise FileError("it has several columns and no stamps. Keep only the consumption.", rows[first].line)
    return rows[first:]


def _stated_unit(headings: list[str]) -> str:
    found = {unit.lower() for unit in re.findall(r"(?<![a-z])(k?wh?)(?![a-z])", " ".join(headings), re.IGNORECASE)}
    if len(found) != 1:
        raise FileError('its heading does not state one unit. Set load.unit to "W", "kW", "Wh" or "kWh".')
    return str(found.pop())


def _counted_times(rows: int) -> tuple[Ints, int, list[str]]:
    for year, hours in (("2029", YEAR_HOURS), ("2028", YEAR_HOURS + 24)):
        if rows % hours == 0 and HOUR_S % (rows // hours) == 0:
            length_s = HOUR_S * hours // rows
            start_s = second_of_year(np.datetime64(year, "s") + np.arange(rows) * length_s)
            notes = ["the rows have no stamps, so they were taken to run evenly from 1 January 00:00."]
            return start_s, length_s, notes + ["29 February was dropped."] * (hours != YEAR_HOURS)
    raise FileError(
        f"it has {rows:,} values and no stamps. Give a whole year (8,760 hours, 35,040 quarters and so on), "
        "or put a column of stamps first."
    )


def _stamped_times(data: list[Row], column: int, calendar: Calendar) -> tuple[Ints, int, list[str]]:
    written, offset_s = stamps.parse(data, [row.cells[column] for row in data])
    length_s = int(np.median(np.diff(np.unique(written)).astype(np.int64))) if len(set(written)) > 1 else 0
    if not 0 < length_s <= HOUR_S or HOUR_S % length_s:
        raise FileError(f"its rows are {length_s / 60:g} minutes apart. Use an hour, or an even part of one.")
    notes = ["each stamp was taken as the start of its interval."]
    if not np.isnan(offset_s).any():
        utc = pd.DatetimeIndex(written - offset_s.astype("timedelta64[s]"), tz="UTC")
        written = utc.tz_convert(calendar.zone).tz_localize(None).to_numpy(dtype="datetime64[s]")
    if written.max() - written.min() >= np.timedelta64(366, "D"):
        notes.append("it spans more than a year, so hours that occur twice were averaged.")
    wall_s = second_of_year(written)
    if (wall_s < 0).any():
        notes.append("29 February was dropped.")
    # Habits follow the wall clock, so each row goes to the step that shows its date and time.
    step_wall_s = np.maximum.accumulate(second_of_year(calendar.starts.tz_localize(None).to_numpy("datetime64[s]")))
    step = np.maximum(np.searchsorted(step_wall_s, wall_s, side="right") - 1, 0)
    start_s = step * HOUR_S + int(calendar.clock_s[0]) + wall_s - step_wall_s[step]
    return np.where(wall_s < 0, -1, start_s), length_s, notes


def _hourly_means(start_s: Ints, length_s: int, power_w: Floats) -> Floats:
    """Share each row between the one or two hours that it overlaps. NaN for hours with no row."""
    hour, into_s = np.divmod(start_s % _YEAR_S, HOUR_S)
    first_s = np.minimum(length_s, HOUR_S - into_s)
    hours = np.concatenate([hour, (hour + 1) % YEAR_HOURS])
    weights_s = np.concatenate([first_s, length_s - first_s])
    covered_s = np.bincount(hours, weights_s, YEAR_HOURS)
    energy_ws = np.bincount(hours, weights_s * np.tile(power_w, 2), YEAR_HOURS)
    means: Floats = energy_ws / np.where(covered_s > 0, covered_s, np.nan)
    return means
