"""A year of import and export against PySAM's detailed battery model, which follows cell voltage and heat."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import PySAM.Battery
from PySAM import BatteryTools

import sunloop
from benchmarks.reporting import Check
from firmware_sim.units import Floats
from validation.sites import BUNDLED, IDEAL

_SELF_CONSUMPTION = 5
_BUS_V, _CONVERTER_EFFICIENCY = 48.0, 0.96


class Chemistry(NamedTuple):
    in_sam: str
    min_soc: float
    c_rate: float


CHEMISTRIES = {"agm": Chemistry("leadacid", 0.5, 0.2), "lifepo4": Chemistry("lfpgraphite", 0.1, 0.5)}


class Gaps(NamedTuple):
    """Import and export, ours less PySAM's, as shares of the load."""

    matched: Floats  # our cells given the round trip that PySAM's had
    by_default: Floats
    round_trip: float


def gaps(file: str, chemistry: str, bank_kwh: float) -> Gaps:
    """Taper, self-discharge and wear are each tool's own."""
    kind = CHEMISTRIES[chemistry]
    peer = _peer(kind, bank_kwh)
    bank_ah = 1000.0 * peer.BatterySystem.batt_computed_bank_capacity / _BUS_V
    battery = {"chemistry": chemistry, "bus_voltage_v": _BUS_V, "unit_voltage_v": _BUS_V, "count": 1, "price": 1}
    limits = {"min_soc": kind.min_soc, "initial_soc": 0.6, "max_charge_c": kind.c_rate, "max_discharge_c": kind.c_rate}

    def ours(**efficiencies: float) -> pd.DataFrame:
        settings = {
            "weather.file": file,
            "coupling": "ac",
            "regulator.efficiency": _CONVERTER_EFFICIENCY,
            "battery": battery | limits | efficiencies | {"unit_capacity_ah": bank_ah},
            "inverter.power_w": 10_000,
            "inverter.efficiency": _CONVERTER_EFFICIENCY,
        }
        return sunloop.simulate(sunloop.load_scenario(IDEAL, settings)).hourly

    usual = ours()
    peer.SystemOutput.gen = (usual.pv_dc_w * _CONVERTER_EFFICIENCY / 1000.0).tolist()
    peer.Load.load = (usual.load_w / 1000.0).tolist()
    peer.execute()
    sent_w = 1000.0 * np.array(peer.Outputs.grid_power)
    theirs_wh = np.array([np.maximum(-sent_w, 0.0).sum(), np.maximum(sent_w, 0.0).sum()])
    one_way = min(math.sqrt(peer.Outputs.average_battery_roundtrip_efficiency / 100.0) / _CONVERTER_EFFICIENCY, 1.0)
    matched, by_default = (
        (np.array([run.import_w.sum(), run.export_w.sum()]) - theirs_wh) / run.load_w.sum()
        for run in (ours(charge_efficiency=one_way, discharge_efficiency=one_way), usual)
    )
    return Gaps(matched, by_default, one_way**2)


def _peer(kind: Chemistry, bank_kwh: float) -> Any:
    model = PySAM.Battery.default("CustomGenerationBatteryResidential")
    # Changing the chemistry refuses a bank that the new cells cannot match closely, as small ones cannot.
    BatteryTools.battery_model_sizing(model, 500.0, 1000.0, _BUS_V)
    BatteryTools.battery_model_change_chemistry(model, kind.in_sam)
    BatteryTools.battery_model_sizing(model, kind.c_rate * bank_kwh, bank_kwh, _BUS_V, tol=0.3)
    # BatteryTools leaves lead-acid's capacities by rate unscaled. These are SAM's own shares for AGM.
    bank_ah = model.BatterySystem.batt_computed_strings * model.BatteryCell.batt_Qfull
    for rate, share in (("q20", 1.0), ("q10", 0.932), ("qn", 0.5812)):
        model.value(f"LeadAcid_{rate}_computed", share * bank_ah)
    model.Lifetime.analysis_period = 1
    model.BatteryDispatch.batt_dispatch_choice = _SELF_CONSUMPTION
    model.BatterySystem.batt_ac_dc_efficiency = model.BatterySystem.batt_dc_ac_efficiency = 100 * _CONVERTER_EFFICIENCY
    model.BatteryCell.assign({"batt_minimum_SOC": 100 * kind.min_soc, "batt_maximum_SOC": 100, "batt_initial_SOC": 60})
    return model


def checks() -> Iterator[Check]:
    for chemistry in CHEMISTRIES:
        for name, file in BUNDLED.items():
            for bank_kwh in (5, 15):
                matched, by_default, round_trip = gaps(file, chemistry, bank_kwh)
                yield Check(
                    f"{name}: {bank_kwh} kWh of {chemistry}, at PySAM's round trip of {round_trip:.0%}",
                    f"import {matched[0]:+.2%}, export {matched[1]:+.2%} of the load",
                    "within 3 %",
                    bool(np.abs(matched).max() <= 0.03),
                )
                yield Check(
                    "The same at our default efficiency", f"import {by_default[0]:+.2%}, export {by_default[1]:+.2%}"
                )
