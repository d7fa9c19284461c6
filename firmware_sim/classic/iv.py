"""A single-diode I-V curve with its exact key points."""

from typing import NamedTuple

import numpy as np
import pvlib

from firmware_sim.classic.working import Working
from firmware_sim.units import Floats

POINTS = 101


class Diode(NamedTuple):
    """The five parameters, of a cell or of a whole module."""

    photocurrent_a: float
    saturation_current_a: float
    series_ohm: float
    shunt_ohm: float
    ideality_v: float

    def wired(self, in_series: float, in_parallel: float) -> "Diode":
        """Its voltages and currents multiplied by these."""
        light_a, saturation_a, series_ohm, shunt_ohm, ideality_v = self
        scale = in_series / in_parallel
        return Diode(
            light_a * in_parallel,
            saturation_a * in_parallel,
            series_ohm * scale,
            shunt_ohm * scale,
            ideality_v * in_series,
        )

    def currents_a(self, voltages_v: Floats) -> Floats:
        return np.asarray(pvlib.pvsystem.i_from_v(voltages_v, *self))


class Curve(NamedTuple):
    i_sc_a: float
    v_oc_v: float
    v_mp_v: float
    i_mp_a: float
    p_mp_w: float
    fill_factor: float
    voltage_v: Floats
    current_a: Floats


def curve(diode: Diode, note: Working) -> Curve:
    names = (
        ("IL", "photocurrent", "A"),
        ("I0", "saturation current", "A"),
        ("Rs", "series resistance", "Ω"),
        ("Rsh", "shunt resistance", "Ω"),
        ("a", "ideality × cells × kT/q", "V"),
    )
    for (symbol, name, unit), value in zip(names, diode, strict=True):
        note(symbol, name, unit, value)
    found = pvlib.pvsystem.singlediode(*diode)
    i_sc_a, v_oc_v, v_mp_v, i_mp_a, p_mp_w = (float(found[key]) for key in ("i_sc", "v_oc", "v_mp", "i_mp", "p_mp"))
    voltage_v = np.linspace(0.0, v_oc_v, POINTS)
    fill_factor = note("FF", "Pmp over Voc × Isc", "", p_mp_w / (v_oc_v * i_sc_a))
    return Curve(i_sc_a, v_oc_v, v_mp_v, i_mp_a, p_mp_w, fill_factor, voltage_v, diode.currents_a(voltage_v).clip(0.0))


def at_conditions(rated: Diode, light_w_m2: float, temp_c: float, i_per_k: float, v_per_k: float | None) -> Diode:
    """With `v_per_k`, heat rescales the curve. Without it, the saturation current follows silicon's band gap."""
    diode, warmer_k = rated._replace(photocurrent_a=rated.photocurrent_a * light_w_m2 / 1000.0), temp_c - 25.0
    if v_per_k is not None:
        return diode.wired(1.0 + v_per_k * warmer_k, 1.0 + i_per_k * warmer_k)
    light_a, saturation_a, series_ohm, shunt_ohm, ideality_v = diode
    # At 1000 W/m², since De Soto's shunt would otherwise grow in dim light.
    warm = pvlib.pvsystem.calcparams_desoto(
        1000.0, temp_c, i_per_k * light_a, ideality_v, light_a, saturation_a, shunt_ohm, series_ohm
    )
    return Diode(*map(float, warm))
