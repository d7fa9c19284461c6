"""The P-V curve of a string: single-diode substrings in series, each with a bypass diode."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from firmware_sim.physics.diode import diode_at
from firmware_sim.physics.module import DARK_W_M2
from firmware_sim.specs import ModuleSpec
from firmware_sim.units import Floats

BYPASS_DROP_V = 0.5
# With this many points, straight lines between them miss the peak by about 0.01 %.
_POINTS = 257
POINT_SHARES = np.linspace(0.0, 1.0, _POINTS)
_LARGEST_SHUNT_OHM = 1e6  # keeps current strictly falling, so that a curve can be inverted


class Curve:
    """Power at evenly spaced voltages from 0 to open circuit."""

    def __init__(self, v_oc_v: float, power_w: Floats) -> None:
        self.v_oc_v = v_oc_v
        self.peak_w = float(power_w.max())
        self._table_w = power_w
        self._power_w: list[float] = power_w.tolist()
        self._points_per_v = (_POINTS - 1) / v_oc_v if v_oc_v else 0.0

    def power_w(self, voltage_v: float) -> float:
        place = voltage_v * self._points_per_v
        point = int(place)
        if point >= _POINTS - 1:
            return 0.0
        low_w = self._power_w[point]
        return low_w + (self._power_w[point + 1] - low_w) * (place - point)

    def peak_within_w(self, window_v: tuple[float, float]) -> float:
        first, last = (int(edge_v * self._points_per_v) + 1 for edge_v in window_v)
        return max(*map(self.power_w, window_v), float(self._table_w[first:last].max(initial=0.0)))

    def backed_off_v(self, power_w: float) -> float:
        """The highest voltage that gives this power: where a converter at a ceiling lets the array float to."""
        rising_w = self._from_open_circuit_w
        point = min(bisect_left(rising_w, power_w), _POINTS - 1)
        if not point or rising_w[point] == rising_w[point - 1]:
            return self.v_oc_v
        short = (rising_w[point] - power_w) / (rising_w[point] - rising_w[point - 1])
        return (_POINTS - 1 - point + short) / self._points_per_v

    @cached_property
    def _from_open_circuit_w(self) -> list[float]:
        rising_w: list[float] = np.maximum.accumulate(self._table_w[::-1]).tolist()
        return rising_w


DARK = Curve(0.0, np.zeros(_POINTS))


def string_curves(
    module: ModuleSpec, shading: Sequence[tuple[int, float]], light_w_m2: Floats, temp_c: Floats
) -> list[Curve]:
    """A curve for each light and cell temperature. `shading` has (substrings, their share of the light)."""
    curves = [DARK] * len(light_w_m2)
    lit = np.flatnonzero(light_w_m2 * max(share for _, share in shading) > DARK_W_M2)
    if not len(lit):
        return curves
    groups = [
        _group(module, substrings, np.maximum(light_w_m2[lit] * share, DARK_W_M2 / 10), temp_c[lit])
        for substrings, share in shading
    ]
    for row, index in enumerate(lit):
        current_a, voltage_v = groups[0][0][row], groups[0][1][row]
        if len(groups) > 1:
            current_a = np.sort(np.concatenate([currents_a[row] for currents_a, _ in groups]))
            voltage_v = np.sum([np.interp(current_a, each_a[row], each_v[row]) for each_a, each_v in groups], axis=0)
        v_oc_v = float(np.interp(0.0, current_a, voltage_v))
        if v_oc_v > 0.0:
            grid_v = v_oc_v * POINT_SHARES
            power_w = np.maximum(grid_v * np.interp(grid_v, voltage_v[::-1], current_a[::-1]), 0.0)
            power_w[-1] = 0.0
            curves[index] = Curve(v_oc_v, power_w)
    return curves


def _group(module: ModuleSpec, substrings: int, light_w_m2: Floats, temp_c: Floats) -> tuple[Floats, Floats]:
    """Rising currents and their voltages, a row for each light. Stepping the junction's voltage needs no solver."""
    light_a, saturation_a, series_ohm, shunt_ohm, ideality_v = (
        np.broadcast_to(each, light_w_m2.shape)[:, None] for each in diode_at(module, light_w_m2, temp_c)
    )
    shunt_ohm = np.minimum(shunt_ohm, _LARGEST_SHUNT_OHM)
    # Without bypass diodes, shaded cells are driven backwards through their shunt by the rest of the string.
    lowest_v = -BYPASS_DROP_V * module.bypass_diodes or -1e4
    highest_v = ideality_v * np.log1p(light_a / saturation_a)
    junction_v = np.hstack([highest_v * POINT_SHARES[::-1], np.full_like(highest_v, lowest_v)])
    current_a = light_a - saturation_a * np.expm1(junction_v / ideality_v) - junction_v / shunt_ohm
    module_v = np.maximum(junction_v - current_a * series_ohm, lowest_v)
    return current_a, module_v * (substrings / max(module.bypass_diodes, 1))
