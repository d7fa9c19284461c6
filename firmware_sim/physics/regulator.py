"""A charge regulator and its tracker: voltage window, efficiency and output limit."""

import numpy as np

from firmware_sim.physics.module import PowerPoint
from firmware_sim.units import Floats


def output_w(tracked_w: float, efficiency: float, limit_w: float) -> float:
    """Power onto the DC bus."""
    return min(tracked_w * efficiency, limit_w)


def tracked_w(point: PowerPoint, series: int, window_v: tuple[float, float]) -> Floats:
    """Power per module that a tracker gets from strings of `series` modules.

    Outside its window it holds the nearer edge, on the curve I ∝ 1 − exp((V − Voc)/a) that has the
    step's own Voc and Vmp. If the window never binds, the result is `point.p_mp_w` itself.
    """
    held_v = np.clip(point.v_mp_v, window_v[0] / series, window_v[1] / series)
    off_peak = (held_v != point.v_mp_v) & (point.p_mp_w > 0.0)
    if not off_peak.any():
        return point.p_mp_w
    v_mp_v, v_oc_v, held_v = point.v_mp_v[off_peak], point.v_oc_v[off_peak], held_v[off_peak]
    knee_v = (v_oc_v - v_mp_v) / 3.0
    for _ in range(12):  # dP/dV = 0 at Vmp, as a fixed point that gains half a digit each round
        knee_v = (v_oc_v - v_mp_v) / np.log1p(v_mp_v / knee_v)
    current_share = np.expm1(np.minimum(held_v - v_oc_v, 0.0) / knee_v) / np.expm1((v_mp_v - v_oc_v) / knee_v)
    power_w = point.p_mp_w.copy()
    power_w[off_peak] *= np.clip(held_v / v_mp_v * current_share, 0.0, 1.0)
    return power_w
