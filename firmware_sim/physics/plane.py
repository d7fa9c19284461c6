"""Light on a tilted plane."""

from typing import NamedTuple

import numpy as np
import pvlib

from firmware_sim.physics.sun import Sky
from firmware_sim.specs import Models
from firmware_sim.units import Floats

_PVLIB_SKIES = {"hdkr": "reindl", "perez": "perez", "klucher": "klucher", "isotropic": "isotropic"}
# Circumsolar light grows as 1 / cos(zenith). Perez bounds it at this angle; we do so for every sky.
_LOWEST_SUN_DEG = 85.0


class PlaneLight(NamedTuple):
    incident_w_m2: Floats
    transmitted_w_m2: Floats


def plane_light(sky: Sky, tilt_deg: float, azimuth_deg: float, models: Models) -> PlaneLight:
    """Beam, sky and ground light on a plane, before and after reflection off the glass.

    Reflection follows Martin and Ruiz (2001). Azimuth is clockwise from north.
    """
    if sky.in_plane:  # its direction is not known, so it is reflected like light from the sky
        passed = pvlib.iam.martin_ruiz_diffuse(tilt_deg)["sky"] if models.reflection else 1.0
        return PlaneLight(sky.ghi_w_m2, sky.ghi_w_m2 * passed)
    incidence_deg = pvlib.irradiance.aoi(tilt_deg, azimuth_deg, sky.zenith_deg, sky.azimuth_deg)
    beam_w_m2 = sky.dni_w_m2 * np.maximum(np.cos(np.radians(incidence_deg)), 0.0)
    ground_w_m2 = pvlib.irradiance.get_ground_diffuse(tilt_deg, sky.ghi_w_m2, models.albedo)
    with np.errstate(invalid="ignore", divide="ignore"):
        diffuse_w_m2 = pvlib.irradiance.get_sky_diffuse(
            tilt_deg,
            azimuth_deg,
            np.minimum(sky.zenith_deg, _LOWEST_SUN_DEG),
            sky.azimuth_deg,
            sky.dni_w_m2,
            sky.ghi_w_m2,
            sky.dhi_w_m2,
            dni_extra=sky.extraterrestrial_w_m2,
            model=_PVLIB_SKIES[models.sky],
        )
    diffuse_w_m2 = np.where(sky.dhi_w_m2 > 0.0, diffuse_w_m2, 0.0)
    incident_w_m2 = beam_w_m2 + diffuse_w_m2 + ground_w_m2
    if not models.reflection:
        return PlaneLight(incident_w_m2, incident_w_m2)
    passes = pvlib.iam.martin_ruiz_diffuse(tilt_deg)
    transmitted_w_m2 = (
        beam_w_m2 * pvlib.iam.martin_ruiz(incidence_deg) + diffuse_w_m2 * passes["sky"] + ground_w_m2 * passes["ground"]
    )
    return PlaneLight(incident_w_m2, transmitted_w_m2)
