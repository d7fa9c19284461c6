"""Dates and times as people and spreadsheets spell them."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from traces.table import Floats, Row
from traces.text import FileError

Stamps = NDArray[np.datetime64]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PACKED = re.compile(r"(\d{4})(\d\d)(\d\d)[:T ]?(\d\d):?(\d\d)(?::?\d\d)?")
_STAMP = re.compile(
    r"(\d{1,4})[-/. ]+(\d{1,2}|[a-z]{3})[a-z]*[-/., ]+(\d{1,4})[t, ]+(\d{1,2})[:.](\d\d)(?:[:.]\d\d(?:\.\d+)?)?"
    r" *([ap]m)? *(z|utc|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def from_parts(lines: Sequence[int], year: Floats, month: Floats, day: Floats, minutes: Floats) -> Stamps:
    """Stamps from calendar dates and minutes after midnight, of which 1440 is the next midnight."""
    days: dict[tuple[float, float, float], date] = {}
    keys = list(zip(year.tolist(), month.tolist(), day.tolist(), strict=True))
    for line, key, minute in zip(lines, keys, minutes.tolist(), strict=True):
        try:
            if key not in days:
                days[key] = date(_full_year(int(key[0])), int(key[1]), int(key[2]))
        except (ValueError, OverflowError):
            raise FileError(
                "year {:g}, month {:g}, day {:g} is not a date. Correct the row.".format(*key), line
            ) from None
        if not 0 <= minute <= 1440:
            raise FileError("the time of day is missing, or outside 00:00 to 24:00. Correct the row.", line)
    midnights = np.array([days[key] for key in keys], dtype="datetime64[D]")
    stamps: Stamps = midnights + np.round(minutes * 60).astype("timedelta64[s]")
    return stamps


def parse(rows: Sequence[Row], texts: Sequence[str]) -> tuple[Stamps, Floats]:
    """Each stamp as written, and its UTC offset in seconds (NaN where it gives none).

    Whether the day or the month comes first is settled once for the column, by any day past the 12th.
    """
    parts = np.array([_fields(text, row.line) for row, text in zip(rows, texts, strict=True)])
    first, second, third, minutes, offset_s = parts.T
    if first.min() > 31:
        year, month, day = first, second, third
    elif first.max() > 12:
        day, month, year = first, second, third
    elif second.max() > 12:
        month, day, year = first, second, third
    else:
        raise FileError("no date shows whether the day or the month comes first. A whole year is needed.")
    return from_parts([row.line for row in rows], year, month, day, minutes), offset_s


def _full_year(year: int) -> int:
    if year < 100:
        return year + (1900 if year >= 50 else 2000)
    if not 1800 <= year <= 2200:
        raise ValueError(year)
    return year


def _fields(text: str, line: int) -> tuple[int, int, int, int, float]:
    if packed := _PACKED.fullmatch(text):
        year, month, day, hour, minute = map(int, packed.groups())
        return year, month, day, hour * 60 + minute, np.nan
    found = _STAMP.fullmatch(text.lower())
    if not found or not (found[2].isdigit() or found[2] in _MONTHS):
        raise FileError(f"{text[:40]!r} is not a date and time. Write it like 2024-06-21 13:00.", line)
    middle = int(found[2]) if found[2].isdigit() else _MONTHS.index(found[2]) + 1
    hour = int(found[4]) % 12 + 12 * (found[6] == "pm") if found[6] else int(found[4])
    zone, offset_s = found[7], np.nan
    if zone:
        offset_s = 0 if zone.isalpha() else int(zone[:3]) * 3600 + int(zone[0] + zone[-2:]) * 60
    return int(found[1]), middle, int(found[3]), hour * 60 + int(found[5]), offset_s
