"""Weather years, recognised by content.

pvlib has a reader for most of these formats. They assume a fixed count of header lines, one separator
and one encoding, and name no line when they fail, so the rows are read here. The tests check the
result against those readers.
"""

from pathlib import Path

from traces import table
from traces.text import FileError, read_text
from traces.weather import epw, nsrdb, pvgis, tmy
from traces.weather.records import Records
from traces.weather.year import WeatherYear, assemble

__all__ = ["WeatherYear", "read_weather"]

LIMIT_MB = 64


def read_weather(path: Path, clock_offset_s: int | None = None) -> WeatherYear:
    """`clock_offset_s` overrides the UTC offset that the file states for its rows."""
    return assemble(_recognise(read_text(path, LIMIT_MB)), clock_offset_s)


def _recognise(text: str) -> Records:
    if records := pvgis.read_json(text) or tmy.read_tmy2(text):
        return records
    rows = table.split_rows(text)
    for read in (epw.read, tmy.read_tmy3, nsrdb.read, pvgis.read_csv):
        if records := read(rows):
            return records
    raise FileError(
        "it is not a weather year in a known format. Use EPW, TMY3, TMY2, NSRDB or a PVGIS typical year, "
        "with its header lines."
    )
