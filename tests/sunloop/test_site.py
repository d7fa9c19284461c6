"""Weather, clock and load together."""

import numpy as np
import pytest

import sunloop
from sunloop import InputError
from tests import weather_files as made
from tests.scenarios import BUILDING, IDEAL, imbalance, load
from tests.traces.tables import rows


@pytest.fixture
def at(tmp_path):
    def scenario(text, **overrides):
        (tmp_path / "year").write_text(text)
        return load(IDEAL, weather__file=tmp_path / "year", **overrides)

    return scenario


def sunniest_hour(result):
    return result.hourly.groupby(result.hourly.index.hour).pv_dc_w.sum().idxmax()


def test_utc_rows_in_the_south_line_up_with_the_local_load(at):
    text = made.nsrdb(made.year(-27.0, 143.0, offset_h=0), local_h=10)
    facing_north, facing_south = (sunloop.simulate(at(text, surfaces__roof__azimuth_deg=each)) for each in (0, 180))
    assert sunniest_hour(facing_north) == 12
    assert facing_north.hourly.index[0].isoformat() == "2029-01-01T00:00:00+10:00"
    assert facing_north.hourly.load_w.iloc[:3].tolist() == [250, 250, 0]
    assert facing_north.first_year["pv_dc_kwh"] > 1.4 * facing_south.first_year["pv_dc_kwh"]
    assert (facing_north.notes, "away from the sun" in facing_south.notes[0]) == ([], True)


def test_a_surface_faces_the_equator_by_default(at):
    roof = {"module": "panel", "area_m2": 9, "tilt_deg": 30}
    for latitude, azimuth_deg in ((45.0, 180), (-45.0, 0)):
        assert at(made.epw(made.year(latitude)), surfaces__roof=roof).system.surfaces[0].azimuth_deg == azimuth_deg


@pytest.mark.parametrize("sky", ["hdkr", "perez", "klucher"])
def test_a_polar_year_with_global_light_alone(at, sky):
    text = made.nsrdb(made.year(78.0, 15.0), columns=["ghi"])
    with pytest.raises(InputError, match=r"site\.min_temp_c"):
        at(text)
    hourly = sunloop.simulate(at(text, site__min_temp_c=-45, models__sky=sky)).hourly
    assert hourly.pv_dc_w.loc["2029-12"].sum() == 0
    assert hourly.pv_dc_w.loc["2029-06"].min() > 0
    assert hourly.pv_dc_w.max() < 1.2 * 12 * 335
    assert imbalance(hourly).abs().max() < 1e-6


@pytest.mark.parametrize(("columns", "true_h"), [(["ghi", "dni", "dhi", "air"], 0), (["ghi", "air"], -2)])
def test_a_wrong_clock_is_noticed_and_the_remedy_works(at, columns, true_h):
    right = made.nsrdb(made.year(offset_h=true_h), local_h=1, columns=columns)
    wrong = right.replace(f"8.0,{true_h},100", "8.0,1,100")
    assert f"weather.timezone = {true_h}" in at(wrong).notes[-1]
    assert np.array_equal(at(wrong, weather__timezone=true_h).system.sky.zenith_deg, at(right).system.sky.zenith_deg)


def test_a_missing_local_zone_is_assumed_aloud(at):
    text = made.pvgis_csv(made.year(offset_h=0))
    assert "UTC+1" in at(text).notes[0]
    assert at(text, site__timezone="Europe/Rome").notes == ()


def test_loads_follow_daylight_saving_and_the_sun_does_not():
    standard, saving = (
        sunloop.simulate(load(BUILDING, economics__years=1, **zone), start="07-01", days=30)
        for zone in ({}, {"site__timezone": "America/New_York"})
    )
    assert saving.hourly.index[0].isoformat() == "2029-07-01T00:00:00-04:00"
    assert saving.hourly.load_w.tolist() == standard.hourly.load_w.tolist()
    assert saving.hourly.pv_dc_w.iloc[1:].tolist() == standard.hourly.pv_dc_w.iloc[:-1].tolist()


def test_a_load_file_replaces_the_daily_load(tmp_path):
    (tmp_path / "load.csv").write_text("kW\n" + "0.5\n" * 8760)
    assert sunloop.simulate(load(IDEAL, load__file=tmp_path / "load.csv")).first_year["load_kwh"] == 4380


def test_one_pvgis_year_gives_one_yield_in_three_formats(shared):
    east = {"surfaces__roof__azimuth_deg": 90}
    years = [
        sunloop.simulate(load(IDEAL, weather__file=shared(f"data/weather/pvgis_tmy_45N_8E.{kind}"), **east)).first_year
        for kind in ("csv", "json", "epw")
    ]
    for flow in ("pv_dc_kwh", "import_kwh"):
        assert [year[flow] for year in years] == pytest.approx([years[0][flow]] * 3, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "ghi_kwh_m2"),
    [
        ("epw_greece_skiathos_tmyx.epw", 1707.0),
        ("pvgis_tmy_45N_8E.epw", 1435.9),
        ("nsrdb_himawari_tmy_brisbane_utc.csv", 1998.8),
        ("nsrdb_psm3_tmy_phoenix.csv", 2115.1),
        ("nsrdb_polar_tmy.csv", 959.2),
    ],
)
def test_a_flat_roof_gets_the_files_light_around_local_noon(shared, name, ghi_kwh_m2):
    flat = {"surfaces__roof__tilt_deg": 0, "site__min_temp_c": -45}
    result = sunloop.simulate(load(IDEAL, weather__file=shared(f"data/weather/{name}"), **flat))
    assert result.first_year["poa_kwh_m2"]["roof"] == pytest.approx(ghi_kwh_m2, rel=0.005)
    assert sunniest_hour(result) in (11, 12, 13)
    assert not any("fits the sun" in note for note in result.notes)


def test_in_plane_light_is_never_transposed_again(shared):
    on_plane = {"weather__file": shared("data/weather/pvgis_hourly_cyprus_2023.csv"), "surfaces__roof__tilt_deg": 28}
    assert sunloop.simulate(load(IDEAL, **on_plane)).first_year["poa_kwh_m2"]["roof"] == pytest.approx(2154.0, abs=0.06)
    with pytest.raises(InputError, match="already on a tilted plane"):
        load(IDEAL, **on_plane, surfaces__roof__azimuth_deg=170)


def test_the_scenario_has_the_readers_options_as_keys(tmp_path):
    lines = rows("when,a,b", [(7, 2 * (hour % 24 == 19)) for hour in range(8760)], "2023")
    (tmp_path / "meter.csv").write_text("\n".join(lines))
    keys = {"load__file": tmp_path / "meter.csv", "load__column": "b=load:kWh", "load__stamp": "end"}
    assert load(IDEAL, **keys).system.fixed_load.mean_w[17:20].tolist() == [0, 2000, 0]
