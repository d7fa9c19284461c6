"""A controller on a desk: the test sets its readings and turns its clock."""

from controller.core import Controller
from controller.settings import Settings
from controller.signals import TRIP_NAMES, Readings
from controller.stages import STAGE_NAMES
from controller.timing import CLOCK_MASK


def preset(chemistry="agm", **changes):
    """A 12 V, 100 Ah battery at half charge. Its sensors never count as stuck, unless a test says when."""
    settings = Settings(chemistry, 4 if chemistry == "lifepo4" else 6, 100_000)
    for name, value in ({"initial_soc_permille": 500, "stuck_mv": 10**6, "stuck_ma": 10**8} | changes).items():
        assert hasattr(settings, name), name
        setattr(settings, name, value)
    return settings


class Desk:
    def __init__(self, chemistry="agm", start_ms=0, **changes):
        self.controller = Controller(preset(chemistry, **changes))
        self.commands, self.host = self.controller.commands, self.controller.host
        self.readings = Readings(1)
        self.now_ms = start_ms
        self.set(battery_mv=12_800, battery_ma=0, battery_temp_mc=25_000, heatsink_mc=25_000, pv_mv=0, pv_ma=0)

    def set(self, **readings):
        for name, value in readings.items():
            is_list = isinstance(getattr(self.readings, name), list)
            setattr(self.readings, name, [value] if is_list else value)

    def run(self, ticks=1, tick_ms=1000, **readings):
        """A condition first seen on tick 1 has held for n − 1 ticks' time on tick n."""
        self.set(**readings)
        for _ in range(ticks):
            self.now_ms = (self.now_ms + tick_ms) & CLOCK_MASK
            self.controller.tick(self.now_ms, self.readings)
        return self

    def sunrise(self, **readings):
        return self.run(4, pv_mv=40_000, **readings)

    def absorbing(self, battery_ma=10_000):
        self.sunrise().run(battery_mv=self.controller.settings.absorption_mv, battery_ma=battery_ma)
        assert self.stage == "absorption"
        return self

    def floating(self):
        self.absorbing(battery_ma=1000).run(61)
        assert self.stage == "float"
        return self.run(battery_mv=self.controller.settings.float_mv)

    @property
    def stage(self):
        return STAGE_NAMES[self.commands.stage]

    @property
    def trips(self):
        return {name for bit, name in enumerate(TRIP_NAMES) if self.commands.trips >> bit & 1}
