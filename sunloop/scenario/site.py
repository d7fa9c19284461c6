"""The site's year: weather and load on one calendar."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone, tzinfo
from importlib.resources import files
from pathlib import Path
from typing import Literal

import numpy as np

from firmware_sim.physics import sun
from firmware_sim.physics.load import FixedLoad, repeat_day
from firmware_sim.units import HOUR_S, Floats, Ints
from sunloop.errors import place
from sunloop.scenario.schema import Settings
from sunloop.scenario.site_schema import Reading, Site, Timing
from sunloop.scenario.source import Source
from traces.calendar import NOMINAL_YEAR, Calendar
from traces.load_year import load_year
from traces.options import ReadOptions
from traces.reader import read_trace
from traces.roles import Meaning
from traces.sheet import Site as FileSite
from traces.text import FileError
from traces.units import parse_unit
from traces.weather.reading import read_weather
from traces.weather.year import WeatherYear

PVLIB_YEARS = ("723170TYA.CSV", "703165TY.csv", "12839.tm2")
COLD_MARGIN_K = 5.0
_NEARBY_DEG = 2.0
_FURTHEST_CLOCK_H = 3.2  # western China, on Beijing time, is about 3 h from its sun


@dataclass(frozen=True)
class SiteYear:
    position: sun.Position
    calendar: Calendar
    step_s: int
    clock_s: Ints
    sky: sun.Sky
    air_temp_c: Floats
    air_range_c: tuple[float, float]
    fixed_load: FixedLoad


def read_site(settings: Settings, source: Source, notes: list[str]) -> SiteYear:
    """Adds to `notes` whatever had to be assumed."""
    site, path = settings.site, weather_path(settings.weather.file, source)
    weather = _read_weather(settings, source, path)
    notes += [f"{path.name}: {note}" for note in weather.notes]
    position = _position(site, weather, notes)
    calendar = Calendar(_local_zone(site, weather, position, notes), weather.clock_offset_s)
    instants = np.roll(weather.sun_instants, -calendar.first_row)
    light = [np.roll(each, -calendar.first_row) for each in (weather.ghi_w_m2, weather.dni_w_m2, weather.dhi_w_m2)]
    if not weather.plane_deg and (error_h := sun.clock_error_h(position, instants, *light)):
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
        air_temp_c = np.full(len(instants), site.air_temp_c)
        notes.append(f"{path.name}: it has no temperatures, so the air is site.air_temp_c, {site.air_temp_c:g} °C.")
    coldest_c = float(air_temp_c.min()) - COLD_MARGIN_K if site.min_temp_c is None else site.min_temp_c
    if coldest_c > air_temp_c.min():
        notes.append(
            f"site.min_temp_c is {coldest_c:g} °C, but the weather falls to {air_temp_c.min():g} °C. "
            "A string's real cold Voc may damage its regulator."
        )
    return SiteYear(
        position=position,
        calendar=calendar,
        step_s=HOUR_S,
        clock_s=calendar.clock_s,
        sky=replace(
            sun.build_sky(position, instants, HOUR_S if weather.are_means else 0, *light),
            in_plane=bool(weather.plane_deg),
        ),
        air_temp_c=air_temp_c,
        air_range_c=(coldest_c, float(air_temp_c.max()) if site.max_temp_c is None else site.max_temp_c),
        fixed_load=_fixed_load(settings, source, calendar, notes),
    )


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


def read_options(settings: Settings, name: Literal["weather", "load"]) -> ReadOptions:
    table: Reading = getattr(settings, name)
    columns = table.column
    if name == "load" and (unit := settings.load.unit and parse_unit(settings.load.unit)):
        columns = tuple(
            (each, meaning._replace(unit=meaning.unit or unit)) for each, meaning in columns or [("", Meaning("load"))]
        )
    likely_role = "load" if name == "load" else None
    options = timing_options(table, name)
    return replace(options, columns=columns, likely_zone=settings.site.timezone, likely_role=likely_role)


def timing_options(table: Timing, name: str) -> ReadOptions:
    interval_s = round(60 * table.interval_min) if table.interval_min else None
    return ReadOptions((), table.timezone, table.stamp, table.date_order, table.start, interval_s, table=name)


def _read_weather(settings: Settings, source: Source, path: Path) -> WeatherYear:
    try:
        weather = read_weather(
            path, read_options(settings, "weather"), FileSite(settings.site.latitude_deg, settings.site.longitude_deg)
        )
    except FileError as error:
        raise source.error("weather.file", f"{place(path, error.line)}: {error}") from None
    if weather.plane_deg:
        _check_on_plane(settings, source, weather)
    return weather


def _check_on_plane(settings: Settings, source: Source, weather: WeatherYear) -> None:
    """In-plane light is never transposed a second time."""
    tilt_deg, azimuth_deg = weather.plane_deg or (0.0, 0.0)
    for name, surface in settings.surfaces.items():
        facing_deg = (
            (180.0 if weather.latitude_deg >= 0 else 0.0) if surface.azimuth_deg is None else surface.azimuth_deg
        )
        tilts_deg = {surface.tilt_deg, *(surface.tilt_range_deg or ())}
        if tilts_deg != {tilt_deg} or math.remainder(facing_deg - azimuth_deg, 360.0):
            raise source.error(
                f"surfaces.{name}",
                "the weather's light is already on a tilted plane, with no GHI. "
                f"Give this surface tilt_deg = {tilt_deg:g}, "
                f"azimuth_deg = {azimuth_deg:g} and no tilt_range_deg, or download the site's typical year.",
            )


def _fixed_load(settings: Settings, source: Source, calendar: Calendar, notes: list[str]) -> FixedLoad:
    if settings.load.file is None:
        return repeat_day(
            [each * settings.load.scale for each in settings.load.daily_w or []], calendar.clock_s, HOUR_S
        )
    path = source.file("load.file", settings.load.file)
    try:
        year = load_year(read_trace(path, replace(read_options(settings, "load"), likely_zone=calendar.zone)), calendar)
    except FileError as error:
        raise source.error("load.file", f"{place(path, error.line)}: {error}") from None
    notes += [f"{path.name}: {note}" for note in year.notes]
    return FixedLoad(year.mean_w * settings.load.scale, year.peak_w * settings.load.scale)
