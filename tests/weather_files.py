"""A made-up year of weather, written in each format's own conventions."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pvlib


@cache
def year(latitude=45.0, longitude=8.0, offset_h=1, number=2021, sun_minute=30, step_min=60):
    """Rows start at their index, on a clock `offset_h` from UTC. Their light belongs to `sun_minute` later."""
    starts = pd.date_range(f"{number}-01-01", f"{number + 1}-01-01", freq=f"{step_min}min", inclusive="left")
    instants = (starts + pd.Timedelta(minutes=sun_minute - 60 * offset_h)).tz_localize("UTC")
    zenith = pvlib.solarposition.get_solarposition(instants, latitude, longitude)["apparent_zenith"].to_numpy()
    height = np.maximum(np.cos(np.radians(zenith)), 0)
    clearness = 0.55 + 0.45 * np.cos(starts.day_of_year.to_numpy() * 1.7)
    dni, dhi = np.round(950 * clearness * height**0.3), np.round(140 * height**0.7)
    air = np.round(12 - 10 * np.cos(2 * np.pi * starts.day_of_year.to_numpy() / 365) + 6 * height, 1)
    table = pd.DataFrame({"ghi": np.round(dni * height + dhi), "dni": dni, "dhi": dhi, "air": air}, index=starts)
    table.attrs = {"latitude": latitude, "longitude": longitude, "offset_h": offset_h, "sun_minute": sun_minute}
    return table


def epw(table, minute=60, zone_h=None, comment=""):
    site = table.attrs
    zone_h = site["offset_h"] if zone_h is None else zone_h
    head = [
        f"LOCATION,Somewhere,-,XXX,made up,0,{site['latitude']},{site['longitude']},{zone_h},100",
        "DESIGN CONDITIONS,0",
        "TYPICAL/EXTREME PERIODS,0",
        "GROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
        "COMMENTS 1,",
        f"COMMENTS 2,{comment}",
        "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
    ]
    return "\n".join(
        head
        + [
            f"{at.year},{at.month},{at.day},{at.hour + 1},{minute},?,{air},0,50,101000,0,0,0,{ghi:g},{dni:g},{dhi:g}"
            + ",0" * 19
            for at, ghi, dni, dhi, air in table.itertuples()
        ]
    )


def tmy3(table, midnight_is_24=True):
    site = table.attrs
    lines = [
        f'1,"SOME, WHERE",XX,{site["offset_h"]},{site["latitude"]},{site["longitude"]},100',
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),Dry-bulb (C)",
    ]
    for at, ghi, dni, dhi, air in table.itertuples():
        end = f"{at:%m/%d/%Y},{at.hour + 1:02}:00" if midnight_is_24 else f"{at + pd.Timedelta('1h'):%m/%d/%Y,%H:%M}"
        lines.append(f"{end},{ghi:g},{dni:g},{dhi:g},{air}")
    return "\n".join(lines)


def nsrdb(table, local_h=None, columns=("ghi", "dni", "dhi", "air")):
    site, names = table.attrs, {"ghi": "GHI", "dni": "DNI", "dhi": "DHI", "air": "Temperature"}
    local_h = site["offset_h"] if local_h is None else local_h
    lines = [
        "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
        f"NSRDB,{site['latitude']},{site['longitude']},{site['offset_h']},100,{local_h}",
        "Year,Month,Day,Hour,Minute," + ",".join(names[each] for each in columns),
    ]
    for at, *values in table[list(columns)].itertuples():
        cells = [at.year, at.month, at.day, at.hour, at.minute + site["sun_minute"], *values]
        lines.append(",".join(f"{cell:g}" for cell in cells))
    return "\n".join(lines)


def pvgis_csv(table):
    site = table.attrs
    head = [
        f"Latitude (decimal degrees): {site['latitude']}",
        f"Longitude (decimal degrees): {site['longitude']}",
        "Elevation (m): 100.0",
        f"Irradiance Time Offset (h): {site['sun_minute'] / 60:.4f}",
        "month,year",
        "1,2021",
        "time(UTC),T2m,G(h),Gb(n),Gd(h)",
    ]
    rows = [f"{at:%Y%m%d:%H%M},{air},{ghi},{dni},{dhi}" for at, ghi, dni, dhi, air in table.itertuples()]
    return "\n".join([*head, *rows, "", "T2m: air temperature"])


def pvgis_json(table):
    site = table.attrs
    location = {key: site[key] for key in ("latitude", "longitude")} | {
        "irradiance_time_offset": site["sun_minute"] / 60
    }
    hours = [
        {"time(UTC)": f"{at:%Y%m%d:%H%M}", "T2m": air, "G(h)": ghi, "Gb(n)": dni, "Gd(h)": dhi}
        for at, ghi, dni, dhi, air in table.itertuples()
    ]
    return json.dumps({"inputs": {"location": location}, "outputs": {"tmy_hourly": hours}})
