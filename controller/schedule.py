"""The planned appliances: each runs at its time, unless it must be shed. Sets of them are bit masks."""

from controller.settings import Settings
from controller.signals import Readings
from controller.timing import held_ms

RESTORE_PERMILLE = 20
OVERLOAD_MS = 1000
RETRY_MS = 300_000
_DAY_S = 86_400


class Schedule:
    def __init__(self, settings: Settings) -> None:
        appliances = settings.appliances
        levels = sorted({each.priority for each in appliances})
        floor, band = settings.min_soc_permille, settings.shed_soc_permille - settings.min_soc_permille
        # The least important first, and of equals the last listed. Priorities share out the band evenly.
        ranked = sorted(enumerate(appliances), key=lambda pair: (pair[1].priority, -pair[0]))
        self._rows = [
            (
                1 << index,
                each.start_s,
                each.duration_s,
                floor + band - band * levels.index(each.priority) // len(levels),
            )
            for index, each in ranked
        ]
        self._starved = 0
        self._dropped = 0
        self._overload_ms = self._calm_ms = -1

    def update(self, readings: Readings, soc_permille: int, load_on: bool, elapsed_ms: int) -> int:
        """The appliances to have on. With the time of day unknown, there are none."""
        clock_s, due = readings.clock_s, 0
        for bit, start_s, duration_s, shed_permille in self._rows:
            if clock_s >= 0 and (clock_s - start_s) % _DAY_S < duration_s:
                due |= bit
            if shed_permille > 0 and soc_permille <= shed_permille:
                self._starved |= bit
            elif self._starved and soc_permille >= min(shed_permille + RESTORE_PERMILLE, 1000):
                self._starved &= ~bit
        self._dropped &= due
        if readings.grid_ok:
            self._dropped = 0
            return due
        if not (due and load_on):
            return 0
        self._relieve(due & ~self._starved, readings.overloaded, elapsed_ms)
        return due & ~self._starved & ~self._dropped

    def _relieve(self, wanted: int, overloaded: bool, elapsed_ms: int) -> None:
        """Drop one appliance at a time while the inverter is overloaded, and try one again after a rest."""
        self._overload_ms = held_ms(self._overload_ms, overloaded, elapsed_ms)
        self._calm_ms = held_ms(self._calm_ms, self._dropped != 0 and not overloaded, elapsed_ms)
        if self._overload_ms >= OVERLOAD_MS:
            self._overload_ms = -1
            for row in self._rows:
                if row[0] & wanted & ~self._dropped:
                    self._dropped |= row[0]
                    return
        elif self._calm_ms >= RETRY_MS:
            self._calm_ms, dearest = -1, 0
            for row in self._rows:
                dearest = row[0] & self._dropped or dearest
            self._dropped &= ~dearest
