"""The checks of `python -m validation` against other simulators."""

import numpy as np
import pytest

from validation import battery, pv
from validation.sites import BUNDLED, OTHERS


@pytest.mark.parametrize("site", ["Greensboro", "Sand Point", "Brisbane"])
def test_yearly_pv_energy_is_within_2_percent_of_pvwatts_and_of_a_model_chain(shared, site):
    gaps = pv.gaps(BUNDLED.get(site) or str(shared(f"data/weather/{OTHERS[site]}")))
    assert gaps.pop(pv.UNMATCHED).yearly < -0.015
    assert max(abs(each.yearly) for each in gaps.values()) <= 0.02
    assert max(each.hourly for each in gaps.values()) <= 0.02


@pytest.mark.parametrize("chemistry", battery.CHEMISTRIES)
def test_import_and_export_are_within_3_percent_of_pysams_battery(chemistry):
    assert np.abs(battery.gaps(BUNDLED["Greensboro"], chemistry, 15).matched).max() <= 0.03
