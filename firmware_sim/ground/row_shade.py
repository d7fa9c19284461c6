"""What endless parallel rows take from each other: beam light, sky and ground.

A `spacing` is the pitch along the ground over a row's slant length.
"""

import math

import numpy as np

from firmware_sim.units import Floats


def shaded_share(spacing: float, ground_over_plane: Floats) -> Floats:
    """Of an inner row's slant. The second is the sun's cosine on the ground over its cosine on the modules."""
    return np.maximum(1.0 - spacing * ground_over_plane, 0.0)


def electrical_share(shaded: Floats, bands: int, cell_rows: int) -> Floats:
    """Of the beam's power that is lost. Cells in series make a band lose all of it once one row of them is dark."""
    position = shaded * bands
    whole = np.floor(position)
    lost: Floats = (whole + np.minimum((position - whole) * (cell_rows / bands), 1.0)) / bands
    return lost


def view_factors(spacing: float, tilt_deg: float) -> tuple[float, float]:
    """From an inner row to the sky and to the ground, by Hottel's crossed strings. The tilt is from the ground."""
    cross = 2.0 * spacing * math.cos(math.radians(tilt_deg))
    to_sky, to_ground = (
        (1.0 + spacing - math.sqrt(max(1.0 + spacing**2 + each, 0.0))) / 2.0 for each in (-cross, cross)
    )
    return to_sky, to_ground
