"""Charging voltages for each battery chemistry, per cell at 25 °C."""

from controller.stages import ABSORPTION, BULK


class Chemistry:
    """A chemistry's charging targets, and the span in which a working cell's voltage lies."""

    def __init__(
        self,
        name: str,
        *,
        cells_per_12_v: int,
        lowest_mv: int,
        float_mv: int,
        absorption_mv: int,
        highest_mv: int,
    ) -> None:
        self.name = name
        self.cells_per_12_v = cells_per_12_v
        self.lowest_mv = lowest_mv
        self.float_mv = float_mv
        self.absorption_mv = absorption_mv
        self.highest_mv = highest_mv

    def target_mv(self, stage: int) -> int:
        """The voltage per cell to regulate to. An idle regulator rests at float."""
        return self.absorption_mv if stage in (BULK, ABSORPTION) else self.float_mv


def _lead_acid(name: str, float_mv: int, highest_mv: int) -> Chemistry:
    return Chemistry(
        name, cells_per_12_v=6, lowest_mv=1600, float_mv=float_mv, absorption_mv=2400, highest_mv=highest_mv
    )


# Vented cells may be equalised hard; sealed ones would dry out.
FLOODED = _lead_acid("flooded", float_mv=2300, highest_mv=2750)
GEL = _lead_acid("gel", float_mv=2300, highest_mv=2500)
AGM = _lead_acid("agm", float_mv=2300, highest_mv=2600)
# Lithium needs no float charge: its "float" is under the resting voltage of a full cell.
LIFEPO4 = Chemistry("lifepo4", cells_per_12_v=4, lowest_mv=2000, float_mv=3375, absorption_mv=3550, highest_mv=3650)

CHEMISTRIES = {"flooded": FLOODED, "gel": GEL, "agm": AGM, "lead_acid": AGM, "lifepo4": LIFEPO4}
