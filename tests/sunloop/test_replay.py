"""The commands on traces. Made-up recordings come from pvlib and from a battery worked out here."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import serial

import sunloop
from tests import weather_files as made
from tests.scenarios import BUILDING, CABIN, IDEAL
from tests.traces.tables import rows
from tests.traces.test_formats import CAPTURES

SITE = ("--set", "site.latitude_deg=45", "--set", "site.longitude_deg=8")
SERF = ("--set", "site.latitude_deg=39.742", "--set", "site.longitude_deg=-105.1727", "--column", "ac_power=pv:W")
LOSSLESS = ("--set", "regulator.efficiency=1", "--set", "inverter={power_w = 9000, efficiency = 1, price = 1}")


def write(lines, name="trace.csv"):
    Path(name).write_text("\n".join(lines), encoding="utf-8")
    return name


@cache
def array_days():
    """4.5 kW at 35° facing 215°, less 8 % and 5 %."""
    table = made.year().loc["2021-04-01":"2021-05-10"].tz_localize("Etc/GMT-1")
    sun = pvlib.solarposition.get_solarposition(table.index + pd.Timedelta("30min"), 45, 8).set_index(table.index)
    light = (sun.apparent_zenith, sun.azimuth, table.dni, table.ghi, table.dhi)
    poa = pvlib.irradiance.get_total_irradiance(35, 215, *light, 1367, albedo=0.2, model="perez").poa_global.fillna(0)
    dc_w = pvlib.pvsystem.pvwatts_dc(poa, pvlib.temperature.ross(poa, table.air, 45), 4500, -0.004)
    return table.assign(poa=poa, dc_w=dc_w * 0.92).rename(columns={"air": "air_temp_c", "dc_w": "pv_dc_w"})


def battery_days(columns=("PV DC (W)", "Load (W)", "Battery (W)", "Grid (W)", "SoC (%)"), inverter=1.0):
    """6 kWh, 95 % each way, between 10 % and full."""
    held_wh, steps = 3000.0, []
    for quarter in range(96 * 8):
        pv_w, load_w = max(0, (900 + 300 * (quarter // 96 % 3)) * np.sin((quarter % 96 - 24) / 48 * np.pi)), 330
        power_w = np.clip(pv_w - load_w / inverter, (600 - held_wh) * 4 * 0.95, (6000 - held_wh) * 4 / 0.95)
        steps.append(
            (round(pv_w), load_w, round(power_w), round(load_w + (power_w - pv_w) * inverter), round(held_wh / 60))
        )
        held_wh += power_w / 4 * (0.95 if power_w > 0 else 1 / 0.95)
    table = pd.DataFrame(steps, columns=battery_days.__defaults__[0])[list(columns)]
    return rows(",".join(["time", *columns]), list(table.itertuples(index=False, name=None)), step="15min")


def test_info_exits_0_on_what_is_open_and_the_others_name_the_option(cli):
    file = write(rows("time,\x1b[31m=cmd() consumption", [400] * 24))
    info = cli("trace", "info", file)
    assert (info.status, "states no unit" in info.out, "\x1b" in info.out) == (0, True, False)
    assert cli("trace", "info", file, "--json").json["totals"] == {}
    for command in (
        ("trace", "convert", file, "out.csv"),
        ("replay", file),
        ("simulate", IDEAL, "--set", f"load.file={file}"),
    ):
        run = cli(*command)
        assert (run.status, "column" in run.err, Path("out.csv").exists()) == (2, True, False)
    assert (
        cli(
            "trace", "convert", file, "out.csv", "--column", "consumption=load:W", "--timezone", "+2", "--step-min", 720
        ).status
        == 0
    )
    assert Path("out.csv").read_text().splitlines() == [
        "time,duration_s,load_w", "2023-06-21T00:00:00+02:00,43200,400.0", "2023-06-21T12:00:00+02:00,43200,400.0",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--column", "x"), "needs a name"),
        (("--column", "x=laod:W"), "not a role"),
        (("--column", "x=load:V"), "no unit of load"),
        (("--timezone", "Mars"), "not a time zone"),
    ],
)
def test_bad_options(cli, options, words):
    run = cli("trace", "info", write(rows("time,x", [1, 2])), *options)
    assert (run.status, words in run.err) == (2, True)


def test_replaying_the_models_own_steps_gives_them_back(cli):
    year = ("--set", "economics.years=1", "--set", "appliances={}")
    cli("simulate", IDEAL, *year, "--from", "03-01", "--days", 20, "--hourly", "steps.csv")
    compared = cli("replay", "steps.csv", "--scenario", IDEAL, "--json").json["compared"]
    assert compared["soc"]["rms_points"] < 0.5
    assert abs(compared["export"]["energy_error"]) < 0.01


def test_it_shows_where_model_and_measurement_part(cli):
    table = array_days().drop(columns="poa").copy()
    table.loc["2021-04-13", "pv_dc_w"] = 0
    table.loc["2021-04-20", "pv_dc_w"] = np.nan
    table.to_csv("trace.csv")
    roof = ("--set", "surfaces.roof={module = 'panel', area_m2 = 40, count = 15, tilt_deg = 35, azimuth_deg = 215}")
    report = cli("replay", "trace.csv", "--scenario", CABIN, *SITE, *roof, "--out", "steps.csv", "--json").json
    assert [each["start"][:10] for each in report["partings"]] == ["2021-04-13"]
    assert (report["step_s"], report["compared"]["pv"]["steps"]) == (3600, 39 * 24)
    day = report["days"][0]
    assert day["simulated"]["pv_kwh"] == pytest.approx(day["measured"]["pv_kwh"], rel=0.02)
    steps = pd.read_csv("steps.csv")
    gaps = steps.simulated_pv_w - steps.measured_pv_w
    assert (report["compared"]["pv"]["bias_w"], report["compared"]["pv"]["rms_w"]) == pytest.approx(
        (gaps.mean(), (gaps**2).mean() ** 0.5)
    )


def test_a_recorded_load_meets_a_typical_years_sun(cli):
    report = cli("replay", write(rows("time,load W", [200] * 48)), "--scenario", CABIN, "--json").json
    usual = sunloop.simulate(sunloop.load_scenario(CABIN, {"economics.years": 1}), start="06-21", days=2).first_year
    assert (report["sun"], report["compared"]) == ("typical year", {})
    assert 0.5 * usual["load_kwh"] < sum(day["simulated"]["pv_kwh"] for day in report["days"]) < usual["pv_dc_kwh"]


def test_calibration_recovers_an_array_and_writes_a_scenario_that_runs(cli):
    array_days().drop(columns="poa").to_csv("trace.csv")
    report = cli("calibrate", "trace.csv", "--scenario", CABIN, *SITE, "--out", "fitted.toml", "--json").json
    fitted = report["fitted"]
    assert (fitted["tilt_deg"], fitted["azimuth_deg"]) == pytest.approx((35, 215), abs=1.5)
    assert fitted["array_w"] * (1 - fitted["dc_loss"]) == pytest.approx(4500 * 0.92, rel=0.02)
    assert (report["days_left_out"], abs(report["left_out"]["pv"]["energy_error"]) < 0.01) == (10, True)
    assert {"losses", "battery"} <= set(report["undetermined"])
    assert "# An off-grid cabin" in Path("fitted.toml").read_text()
    assert cli("simulate", "fitted.toml", "--json").json["design"]["surfaces"]["roof"]["count"] == 15
    assert "would be lost" in cli("calibrate", "trace.csv", "--scenario", CABIN, *SITE, "--out", "fitted.toml").err


def test_in_plane_light_gives_the_losses_of_a_known_array_but_no_angles(cli):
    array_days()[["poa", "air_temp_c", "pv_dc_w"]].to_csv("trace.csv")
    known = ("--set", "surfaces.roof.area_m2=40", "--set", "surfaces.roof.count=18", "--keep", "size")
    report = cli("calibrate", "trace.csv", "--scenario", CABIN, *known, "--out", "fitted.toml", "--json").json
    assert report["fitted"]["dc_loss"] == pytest.approx(1 - 4500 * 0.92 / 5400, abs=0.01)
    assert {"tilt", "azimuth"} <= set(report["undetermined"])


@pytest.mark.parametrize("columns", [battery_days.__defaults__[0], ("PV DC (W)", "Load (W)", "SoC (%)")])
def test_calibration_recovers_a_battery(cli, columns):
    report = cli(
        "calibrate", write(battery_days(columns)), "--scenario", CABIN, *LOSSLESS, "--out", "fitted.toml", "--json"
    ).json
    assert report["fitted"] == pytest.approx({"battery_wh": 6000, "round_trip_efficiency": 0.9025}, rel=0.03)
    assert report["left_out"]["soc"]["rms_points"] < 1.5 < 5 < report["before"]["soc"]["rms_points"]
    assert "array" in report["undetermined"]


def test_calibration_recovers_an_inverters_efficiency_unless_it_is_kept(cli):
    command = ("calibrate", write(battery_days(inverter=0.93)), "--scenario", CABIN, *LOSSLESS, "--json")
    assert cli(*command, "--out", "a.toml").json["fitted"]["inverter_efficiency"] == pytest.approx(0.93, abs=0.002)
    assert "inverter.efficiency" not in cli(*command, "--out", "b.toml", "--keep", "inverter").json["changes"]


def test_with_nothing_to_fit_nothing_is_written(cli):
    run = cli("calibrate", write(rows("time,load W", [200] * 48)), "--scenario", CABIN, "--out", "fitted.toml")
    assert (run.status, "no PV power" in run.out, Path("fitted.toml").exists()) == (1, True, False)


def test_a_replay_needs_no_scenario(cli):
    assert cli("replay", write(battery_days()), "--json").json["compared"]["soc"]["rms_points"] < 5
    Path("capture").write_bytes(CAPTURES["raw"])
    assert "60 steps of 1 s" in cli("replay", "capture").out


def test_a_bench_recording_is_a_trace(cli):
    run = ("hil", "run", CABIN, "--device", "thingset", "--port", "virtual", "--hours", 6, "--speed", 18_000)
    measured_wh = cli(*run, "--record", "day.jsonl", "--json").json["load"]["measured_wh"]
    assert cli("trace", "info", "day.jsonl", "--json").json["totals"]["load_kwh"] > measured_wh / 2000
    assert cli("replay", "day.jsonl").status == 0


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_capture_is_played_out_as_it_was_sent(cli):
    Path("capture").write_bytes(CAPTURES["raw"])
    with subprocess.Popen(
        [sys.executable, "-m", "sunloop", "replay", "capture", "--serve", "--speed", "100"],
        stdout=subprocess.PIPE,
        text=True,
    ) as player:
        try:
            with serial.Serial(player.stdout.readline().strip(), timeout=20) as port:
                assert port.read(len(CAPTURES["raw"])) == CAPTURES["raw"]
            assert player.wait(20) == 0
        finally:
            player.kill()


def test_serf_east(cli, shared):
    power, weather = (shared(f"data/measured/nrel_serf_east_{each}.csv") for each in ("15min_ac_power", "psm3_weather"))
    report = cli(
        "calibrate",
        power,
        "--scenario",
        CABIN,
        *SERF,
        "--set",
        f"weather.file={weather}",
        "--set",
        "surfaces.roof.tilt_deg=15",
        "--out",
        "fitted.toml",
        "--json",
    ).json
    assert (report["fitted"]["tilt_deg"], report["fitted"]["azimuth_deg"]) == pytest.approx((45, 158), abs=7)
    assert abs(report["left_out"]["pv"]["energy_error"]) < 0.05


@pytest.mark.parametrize("days", [("03", "06"), ("06", "03")])
def test_givenergy(cli, shared, days):
    fitted_on, other = (shared(f"data/measured/givenergy_pv_battery_2025-06-{each}.json") for each in days)
    assert cli("calibrate", fitted_on, "--scenario", BUILDING, "--out", "fitted.toml").status == 0
    assert cli("replay", other, "--scenario", "fitted.toml", "--json").json["compared"]["soc"]["rms_points"] < 3
