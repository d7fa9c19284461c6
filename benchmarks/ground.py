"""The searches of `field` and `plant`, against evaluating the same candidates one at a time with pvlib."""

import json
import timeit
from statistics import median

import pvlib
from pvlib.bifacial import infinite_sheds

import sunloop
from benchmarks.reporting import CABIN, Check, run_command, template

HECTARE = "field.polygon_m=[[0,0],[110,0],[125,60],[60,110],[0,85]]"
TREE = "field.obstacles.oak={at_m=[20,-6],radius_m=4,height_m=14}"
EFFORT = "search={population=70,iterations=200}"


def pvlib_s() -> float:
    """One year of one cross-section, with the sun already placed. It has no layout, ageing, failures or cost."""
    system = sunloop.load_scenario(CABIN).system
    sky = system.sky

    def evaluate() -> None:
        light = (sky.ghi_w_m2, sky.dhi_w_m2, sky.dni_w_m2, 0.2)
        poa = infinite_sheds.get_irradiance_poa(25, 180, sky.zenith_deg, sky.azimuth_deg, 0.45, 1.5, 8.0, *light)
        temp_c = pvlib.temperature.ross(poa["poa_global"], system.air_temp_c, noct=45)
        pvlib.inverter.pvwatts(pvlib.pvsystem.pvwatts_dc(poa["poa_global"], temp_c, 25_000, -0.003), 21_000).sum()

    return median(timeit.repeat(evaluate, number=5, repeat=5)) / 5


def checks() -> list[Check]:
    found = []
    for name, kind, settings in (
        ("Both plants and all three objectives, each at 70 × 200", "plant", [EFFORT]),
        ("A plot of 1.08 ha", "field", [HECTARE]),
        ("The same with a tree", "field", [HECTARE, TREE]),
    ):
        run = run_command(kind, template(kind), *(f"--set={each}" for each in settings), "--json")
        tried = json.loads(run.output)["search"]["evaluations"]
        ratio = run.seconds / (tried * pvlib_s())
        measured = f"{run.seconds:.1f} s, {run.megabytes:.0f} MB; {tried:,} candidates in {ratio:.2f} of pvlib's time"
        found.append(Check(name, measured, "< 30 s, 1 GB", run.seconds < 30 and run.megabytes < 1000))
    return found
