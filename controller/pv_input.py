"""One PV input: when its converter runs, and how much it may carry."""

from controller import signals
from controller.fixed_point import clamp, milli_product
from controller.sensing import SensorWatch
from controller.settings import Settings
from controller.timing import Latch, held_ms
from controller.trackers import Tracker, slack_mv

SETTLE_MS = 3000
DUSK_MS = 10_000
_LEAST_START_MV = 2000
_NOISE = 2000  # how far under zero, in mV or mA, a working sensor may read
_DERATING_HYSTERESIS_MC = 2000


class PvInput:
    def __init__(self, settings: Settings, rated_ma: int, tracker: Tracker) -> None:
        self.lit = False
        self.power_mw = 0
        self.target_mv = 0
        self.limit_ma = 0
        self.held_back = False  # by a ceiling, so that the array is above the target
        self._settings = settings
        self._rated_ma = rated_ma
        self._tracker = tracker
        self._floor_mv = max(settings.pv_low_mv, _LEAST_START_MV)
        self._start_mv = self._floor_mv + slack_mv(self._floor_mv)
        self._change_ms = -1
        self._voltmeter = SensorWatch(-_NOISE, 2 * settings.pv_max_mv, self._floor_mv // 10)
        self._ammeter = SensorWatch(-_NOISE, 100 * rated_ma + _NOISE, self._floor_mv // 4)
        self._thermometer = SensorWatch(-45_000, 150_000)
        self._too_high = Latch(signals.PV_OVER_VOLTAGE, 0, 60_000)
        self._derating = Latch(signals.HEAT_DERATING)

    def sense(self, pv_mv: int, pv_ma: int, heatsink_mc: int, elapsed_ms: int) -> int:
        """Take this tick's readings, and return the trips."""
        settings, trips = self._settings, 0
        # Past open circuit or in the dark, neither reading follows the target.
        idle = pv_ma < 100 or not self.target_mv
        if self._voltmeter.failed(pv_mv, self.target_mv, elapsed_ms, idle):
            trips = signals.PV_SENSOR
        if self._ammeter.failed(pv_ma, pv_mv, elapsed_ms, idle or trips != 0):
            trips = signals.PV_SENSOR
        if not trips:
            self._follow_daylight(pv_mv, elapsed_ms)
        self.power_mw = milli_product(pv_mv, pv_ma) if pv_mv > 0 and pv_ma > 0 and not trips else 0
        max_mv = settings.pv_max_mv
        trips |= self._too_high.update(pv_mv > max_mv and not trips, pv_mv <= max_mv - max_mv // 50, elapsed_ms)
        if self._thermometer.failed(heatsink_mc, 0, elapsed_ms):
            self.limit_ma = self._rated_ma // 2
            return trips | signals.HEATSINK_SENSOR
        over_mc = heatsink_mc - settings.derate_from_mc
        self.limit_ma = self._rated_ma
        if over_mc > 0:
            lost_permille = min(over_mc * 1000 // (settings.derate_to_mc - settings.derate_from_mc), 1000)
            self.limit_ma = milli_product(self._rated_ma, 1000 - lost_permille)
        return trips | self._derating.update(over_mc > 0, over_mc <= -_DERATING_HYSTERESIS_MC, elapsed_ms)

    def steer(self, allowed: bool, pv_mv: int, pv_ma: int, battery_mv: int, elapsed_ms: int) -> None:
        tracker = self._tracker
        if not (allowed and self.lit):
            self.target_mv, self.held_back = 0, False
            return
        if not self.target_mv:
            tracker.start(pv_mv * 4 // 5)
        elif pv_mv > self.target_mv + slack_mv(self.target_mv):
            # The tracker's moves have no effect, and would only teach it nonsense.
            self.held_back = True
            return
        elif self.held_back:
            self.held_back = False
            tracker.start(self.target_mv)
        else:
            tracker.step(pv_mv, max(pv_ma, 0), battery_mv, elapsed_ms)
        self.target_mv = clamp(tracker.target_mv, 1, self._settings.pv_max_mv)

    def _follow_daylight(self, pv_mv: int, elapsed_ms: int) -> None:
        if self.lit:
            needed_mv = self.target_mv if 0 < self.target_mv < self._floor_mv else self._floor_mv
            changing = pv_mv < needed_mv - slack_mv(needed_mv) or pv_mv < _LEAST_START_MV // 2
        else:
            changing = pv_mv >= self._start_mv
        self._change_ms = held_ms(self._change_ms, changing, elapsed_ms)
        if self._change_ms >= (DUSK_MS if self.lit else SETTLE_MS):
            self.lit, self._change_ms = not self.lit, -1
