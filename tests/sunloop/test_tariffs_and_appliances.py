from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sunloop
from tests.scenarios import EVERYTHING, HYBRID, IDEAL, load

IDLE = {"load__daily_w": [0] * 24, "topology": "grid_only"}


def test_periods_follow_the_local_clock_the_weekday_and_the_season():
    scenario = load(EVERYTHING)
    price = pd.Series(scenario.system.grid.tariff.buy_price, scenario.calendar.starts)
    expected = {"07-02 16:00": 0.45, "07-02 21:00": 0.26, "07-07 16:00": 0.26, "10-01 16:00": 0.26, "01-05 02:00": 0.09}
    assert {when: price[f"2029-{when}"] for when in expected} == expected
    assert price["2029-07-02 23:00"] == pytest.approx((0.26 + 0.09) / 2)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        (
            "grid.periods.night.hours",
            "20:00-05:30",
            "peak: it overlaps night, first on Mondays in June from 20:00 to 21:00",
        ),
        ("grid.periods.day", None, "night, peak leave a gap, first on Mondays in January from 05:30 to 23:30"),
        ("grid.periods.night.rest", True, "day: it overlaps night"),
        ("grid.periods.peak.months", "sumer", "one of summer, winter"),
        ("grid.periods.peak.days", "tues-frid, funday", "'funday' names no day"),
        ("grid.periods.peak.hours", "16", "not a span of hours"),
        ("grid.periods.peak.price", 1, "Did you mean buy_price?"),
        ("grid.tiers_kwh", [600, 900], "it has 2 prices, but tiers_kwh makes 3"),
        ("grid.tiers_kwh", [600, 100], "above the one before"),
        ("seasons.winter", "sep-may", "September is in both summer and winter"),
        ("seasons.winter", "nov-may", "October is in no season"),
        ("appliances.car.energy_kwh", 60, "car.ready_by: a run of 16.2 h cannot fit the 13 h from 18:00 to 07:00"),
        ("appliances.car.start", "06:00", "must start from 18:00 to 04:34"),
        ("appliances.car.duration_h", 2, "either this or energy_kwh"),
        ("appliances.washer.after", "dryer", "circular: washer after dryer after washer"),
        ("appliances.car.after", "car", "circular: car after car"),
        ("appliances.dryer.after", "wash", "Did you mean washer?"),
        (
            "appliances.dryer",
            {"power_w": 900, "duration_h": 1, "start": "08:00", "after": "washer"},
            "cannot fit its window",
        ),
        ("appliances.dryer.start", "09:00", "must wait for washer.summer, which ends at 09:30"),
        ("appliances.washer.power_w", 5, "the profile already gives it"),
        ("battery.cycle_life_curve", [[50, 9000], [80, 5000]], "depths as shares"),
        ("battery.cycle_life_curve", [[0.5, 900], [0.8, 5000]], "Check it against the data sheet"),
        ("generator.power_w", 5, "not kW"),
        ("strategy", {"peak_soc": 0.5}, "no effect without peak_limit_w"),
        ("outage.year", 21, "ends after 20 years"),
        ("surfaces.roof.module_options", ["larg"], "module_options: no module is called 'larg'"),
    ],
)
def test_bad_input_is_refused_by_name(key, value, words):
    with pytest.raises(sunloop.InputError) as error:
        sunloop.load_scenario(EVERYTHING, {key: value})
    assert words in str(error.value)


def price_file(heading, text, minutes=60, separator=","):
    stamps = pd.date_range("2024-01-01", "2025-01-01", freq=f"{minutes}min", inclusive="left")
    rows = (f"{stamp:%Y-%m-%d %H:%M}{separator}{text(stamp.hour - 3)}" for stamp in stamps)
    Path("prices.csv").write_text("\n".join([f"time{separator}{heading}", *rows]), encoding="utf-8")


@pytest.mark.parametrize(
    ("heading", "text", "details"),
    [
        ("Day-ahead price [EUR/MWh]", lambda cents: 10 * cents, {}),
        ("Preis ct/kWh", lambda cents: f"{cents},0", {"minutes": 15, "separator": ";"}),
        ("Unit rate (p/kWh)", str, {"minutes": 30}),
        ("price", lambda cents: f"${cents / 100:.2f}" if cents >= 0 else f"(${-cents / 100:.2f})", {}),
        ("price", lambda cents: f"{abs(cents) / 100:.2f}{'-' * (cents < 0)} €".replace(".", ","), {"separator": ";"}),
        ("volume,price", lambda cents: f"500,{cents / 100}", {}),
    ],
)
def test_price_files_in_their_usual_units(cli, heading, text, details):
    price_file(heading, text, **details)
    tariff = load(
        IDEAL, grid={"price_file": {"file": "prices.csv", "sell_factor": 0.5}, "buy_price": 0.1}
    ).system.grid.tariff
    market = (np.arange(8760) % 24 - 3) / 100
    assert tariff.buy_price == pytest.approx(market + 0.1)
    assert tariff.sell_price == pytest.approx(market / 2)


def test_a_damaged_first_price_is_not_taken_for_the_heading(cli):
    price_file("price (EUR/MWh)", lambda cents: 10 * cents)
    Path("prices.csv").write_text(Path("prices.csv").read_text().replace(",-30\n", ",#DIV/0!\n", 1))
    scenario = load(IDEAL, grid={"price_file": {"file": "prices.csv"}})
    assert scenario.system.grid.tariff.buy_price.max() == pytest.approx(0.2)
    assert "#DIV/0!" in " ".join(scenario.notes)


def test_a_column_of_money_is_never_the_load(cli):
    price_file("flat,amount", lambda cents: f"0.5,${cents}")
    assert load(IDEAL, load={"file": "prices.csv", "unit": "kW"}).system.fixed_load.mean_w == pytest.approx(500)


def test_a_price_of_unknown_unit_is_asked_about(cli):
    price_file("price", lambda cents: 10 * cents)
    grid = {"price_file": {"file": "prices.csv"}}
    with pytest.raises(sunloop.InputError, match=r"Set grid\.price_file\.unit"):
        load(IDEAL, grid=grid)
    assert load(IDEAL, grid=grid, grid__price_file__unit="per_mwh").system.grid.tariff.buy_price.max() == 0.2


def test_profiles_keep_to_their_days_and_months():
    washer = {"profile": [[30, 2000], [60, 200]], "start": "23:45", "days": "sat", "months": "feb"}
    hourly = sunloop.simulate(load(IDEAL, **IDLE, appliances={"washer": washer})).hourly
    on = hourly.load_w[hourly.load_w > 0]
    assert on.tolist() == pytest.approx([500, 650, 50] * 4)
    assert f"{on.index[0]:%a %d %b %H}, {on.index[-1]:%a %d %b %H}" == "Sat 03 Feb 23, Sun 25 Feb 01"


def test_a_car_is_charged_in_the_cheap_hours_after_midnight_and_the_plan_replays():
    car = {"power_w": 7000, "energy_kwh": 17.5, "earliest_start": "18:00", "ready_by": "06:30", "days": "fri"}
    grid = {"periods": {"cheap": {"hours": "4-9", "buy_price": 0.1}, "other": {"rest": True, "buy_price": 0.3}}}
    scenario = load(IDEAL, **IDLE, appliances={"car": car}, grid=grid, surfaces__roof__count=0)
    planned = sunloop.plan(scenario, mode="schedule_only")
    assert planned.design["starts"] == {"car": "04:00"}
    assert planned.cost["energy"] == pytest.approx(52 * 17.5 * 0.1)
    assert set(planned.hourly.query("load_w > 0").index.day_name()) == {"Saturday"}
    assert sunloop.simulate(scenario, plan=planned.to_dict()).cost == planned.cost


def test_each_season_gets_its_own_start_and_the_order_holds():
    window = {"power_w": 1000, "duration_h": 2, "earliest_start": "06:00", "latest_start": "20:00", "per_season": True}
    cheap = {
        name: {"months": name, "hours": hours, "buy_price": 0.1}
        for name, hours in (("warm", "8-12"), ("cold", "16-20"))
    }
    scenario = load(
        IDEAL,
        **IDLE,
        seasons={"warm": "apr-sep", "cold": "oct-mar"},
        appliances={"dryer": window | {"after": "washer", "start": "09:00"}, "washer": window},
        grid={"periods": cheap | {"other": {"rest": True, "buy_price": 0.3}}},
        surfaces__roof__count=0,
    )
    plan = sunloop.plan(scenario, mode="schedule_only").to_dict()
    expected = {"washer.warm": "08:00", "dryer.warm": "10:00", "washer.cold": "16:00", "dryer.cold": "18:00"}
    assert plan["design"]["starts"] == expected
    plan["design"]["starts"]["dryer.cold"] = "17:00"
    with pytest.raises(sunloop.InputError, match=r"must wait for washer\.cold"):
        sunloop.simulate(scenario, plan=plan)


def test_the_plan_picks_the_better_module_and_battery_and_replays_with_them():
    written = load(IDEAL).source.document
    scenario = load(
        IDEAL,
        topology="off_grid",
        reliability__max_unmet_share=0.1,
        modules__bargain=written["modules"]["panel"] | {"price": 100},
        modules__dear=written["modules"]["panel"] | {"price": 900},
        surfaces__roof__module_options=["dear", "bargain"],
        batteries={name: written["battery"] | {"price": price} for name, price in (("cheap", 50), ("gold", 500))},
    )
    planned = sunloop.plan(scenario)
    assert (planned.design["surfaces"]["roof"]["module"], planned.design["battery"]) == ("bargain", "cheap")
    assert planned.search["planned_cost"] == pytest.approx(planned.cost["total"])
    assert sunloop.simulate(scenario, plan=planned.to_dict()).cost == planned.cost
    with pytest.raises(sunloop.InputError, match=r"it uses \[modules\.bargain\]"):
        sunloop.simulate(load(IDEAL), plan=planned)


@pytest.mark.parametrize("path", [EVERYTHING, HYBRID], ids=lambda path: path.stem)
def test_a_plan_with_every_feature_replays_and_reaches_the_report_and_the_monitor(cli, path):
    short = ["--set", "economics.years=2", "--set", "search={population=32,iterations=5,polish=false}"]
    plan = cli("plan", path, *short, "--out", "plan.json", "--json").json
    assert plan["search"]["planned_cost"] == pytest.approx(plan["cost"]["total"], abs=1e-6)
    assert cli("simulate", path, *short, "--plan", "plan.json", "--json").json["cost"] == plan["cost"]
    assert cli("report", path, *short, "--out", "report.xlsx").status == 0
    sheets = set(pd.ExcelFile("report.xlsx").sheet_names)
    assert sheets >= ({"The generator"} if path == HYBRID else {"Tariff and bill", "Outages"})
    lines = cli("watch", path, *short, "--days", "3", "--set", "battery.count=1").out
    assert all(
        each in lines for each in (["generator: starts"] if path == HYBRID else ["tariff: day", "price 0.09", "backup"])
    )


def test_a_charge_controller_cannot_stand_for_ac_coupling(cli):
    refused = cli("simulate", IDEAL, "--set", "coupling=ac", "--fidelity", "firmware", "--days", "1")
    assert (refused.status, "coupling" in refused.err) == (2, True)
