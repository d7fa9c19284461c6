"""A scenario's year of sun and air."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from firmware_sim.physics import sun
from firmware_sim.units import HOUR_S, Floats
from sunloop.errors import place
from sunloop.scenario.common_schema import Common
from sunloop.scenario.site_schema import Site, Timing
from sunloop.scenario.source import Source
from traces.calendar import NOMINAL_YEAR, Calendar
from traces.options import ReadOptions
from traces.reader import LIMIT_MB
from traces.sheet import Site as FileSite
from traces.text import FileError, read_bytes
from traces.weather.reading import parse_weather
from traces.weather.year import WeatherYear

PVLIB_YEARS = ("723170TYA.CSV", "703165TY.csv", "12839.tm2")
COLD_MARGIN_K = 5.0
_NEARBY_DEG = 2.0
_FURTHEST_CLOCK_H = 3.2  # western China, on Beijing time, is about 3 h from its sun
_KEPT_YEARS = 4  # the cases of a study mostly share one


@dataclass(frozen=True)
class SkyYear:
    position: sun.Position
    calendar: Calendar
    sky: sun.Sky
    air_temp_c: Floats
    air_range_c: tuple[float, float]
    plane_deg: tuple[float, float] | None  # if its light is already on a tilted plane


def read_sky(settings: Common, source: Source, notes: list[str]) -> SkyYear:
    """Adds to `notes` whatever had to be assumed."""
    site, path = settings.site, weather_path(settings.weather.file, source)
    weather = _read_weather(settings, source, path)
    notes += [f"{path.name}: {note}" for note in weather.notes]
    position = _position(site, weather, notes)
    calendar = Calendar(_local_zone(site, weather, position, notes), weather.clock_offset_s)
    sky, error_h = _sky(weather, position, calendar.first_row)
    if error_h:
        notes.append(
            f"{path.name}: its light fits the sun much better {abs(error_h):g} h "
            f"{'later' if error_h > 0 else 'earlier'} than its clock says. Check the position, "
            f"or set weather.timezone = {weather.clock_offset_s / HOUR_S - error_h:g}."
        )

    if weather.air_temp_c is not None:
        air_temp_c = np.roll(weather.air_temp_c, -calendar.first_row)
    elif site.min_temp_c is None:
        raise source.error(
            "site.min_temp_c",
            f"{path.name} has no temperatures, and cold Voc depends on the lowest. "
            "Set this key to the coldest air on record at the site.",
        )
    else:
        air_temp_c = np.full(len(sky.ghi_w_m2), site.air_temp_c)
        notes.append(f"{path.name}: it has no temperatures, so the air is site.air_temp_c, {site.air_temp_c:g} °C.")
    coldest_c = float(air_temp_c.min()) - COLD_MARGIN_K if site.min_temp_c is None else site.min_temp_c
    if coldest_c > air_temp_c.min():
        notes.append(
            f"site.min_temp_c is {coldest_c:g} °C, but the weather falls to {air_temp_c.min():g} °C. "
            "A string's real cold Voc may damage its regulator."
        )
    hottest_c = float(air_temp_c.max()) if site.max_temp_c is None else site.max_temp_c
    return SkyYear(position, calendar, sky, air_temp_c, (coldest_c, hottest_c), weather.plane_deg)


@lru_cache(maxsize=_KEPT_YEARS)
def _sky(weather: WeatherYear, position: sun.Position, first_row: int) -> tuple[sun.Sky, float]:
    """Also the error of its clock, in hours."""
    instants = np.roll(weather.sun_instants, -first_row)
    light = [np.roll(each, -first_row) for each in (weather.ghi_w_m2, weather.dni_w_m2, weather.dhi_w_m2)]
    sky = sun.build_sky(position, instants, HOUR_S if weather.are_means else 0, *light)
    if weather.plane_deg:
        return replace(sky, in_plane=True), 0.0
    return sky, sun.clock_error_h(position, instants, *light)


def _position(site: Site, weather: WeatherYear, notes: list[str]) -> sun.Position:
    recorded = (weather.latitude_deg, math.remainder(weather.longitude_deg, 360.0))
    latitude_deg = recorded[0] if site.latitude_deg is None else site.latitude_deg
    longitude_deg = recorded[1] if site.longitude_deg is None else site.longitude_deg
    if max(abs(latitude_deg - recorded[0]), abs(math.remainder(longitude_deg - recorded[1], 360.0))) > _NEARBY_DEG:
        notes.append(
            f"The weather was recorded at latitude {recorded[0]:.1f}, longitude {recorded[1]:.1f}, far from [site]. "
            "Its light does not fit the sun there, so the yield cannot be trusted. Use a weather file for the site."
        )
    return sun.Position(latitude_deg, longitude_deg, weather.elevation_m)


def _local_zone(site: Site, weather: WeatherYear, position: sun.Position, notes: list[str]) -> tzinfo:
    solar_h = position.longitude_deg / 15.0
    if site.timezone:
        offset = datetime(NOMINAL_YEAR, 1, 1, tzinfo=site.timezone).utcoffset() or timedelta()
        if (apart_h := abs(math.remainder(offset / timedelta(hours=1) - solar_h, 24.0))) > _FURTHEST_CLOCK_H:
            notes.append(
                f"site.timezone is {apart_h:.0f} h from the sun's time at longitude {position.longitude_deg:.1f}, "
                "so loads and start times fall at the wrong time of day. Set it to the site's own zone."
            )
        return site.timezone
    if weather.local_offset_s is not None:
        return timezone(timedelta(seconds=weather.local_offset_s))
    notes.append(
        f"The weather file gives no local time zone, so loads follow UTC{round(solar_h):+d}, "
        "judged from the longitude. Set site.timezone."
    )
    return timezone(timedelta(hours=round(solar_h)))


def weather_path(name: str, source: Source, key: str = "weather.file") -> Path:
    if not name.startswith("pvlib:"):
        return source.file(key, name)
    for year in PVLIB_YEARS:
        if name.lower() == f"pvlib:{year}".lower():
            return Path(str(files("pvlib").joinpath("data", year)))
    raise source.error(key, f"pvlib has no weather year {name[6:]!r}. Use one of: {', '.join(PVLIB_YEARS)}.")


def timing_options(table: Timing, name: str) -> ReadOptions:
    interval_s = round(60 * table.interval_min) if table.interval_min else None
    return ReadOptions((), table.timezone, table.stamp, table.date_order, table.start, interval_s, table=name)


def weather_options(settings: Common) -> ReadOptions:
    options = timing_options(settings.weather, "weather")
    return replace(options, columns=settings.weather.column, likely_zone=settings.site.timezone)


def _read_weather(settings: Common, source: Source, path: Path) -> WeatherYear:
    site = FileSite(settings.site.latitude_deg, settings.site.longitude_deg)
    try:
        return _weather_in(read_bytes(path, LIMIT_MB), weather_options(settings), site)
    except FileError as error:
        raise source.error("weather.file", f"{place(path, error.line)}: {error}") from None


_weather_in = lru_cache(maxsize=_KEPT_YEARS)(parse_weather)
