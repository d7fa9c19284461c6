"""Trackers: each chooses the voltage at which a converter holds its array."""

from controller.fixed_point import clamp, milli_product, milli_quotient
from controller.settings import Settings

_FINE = 16  # means of current are kept in sixteenths of a mA
_QUIET_MA = 8000  # under this, samples are averaged, so that sensor noise does not hide the slope
_MOST_SAMPLES = 16
_RESCAN_MS = 30_000


def slack_mv(target_mv: int) -> int:
    """How far a reading may lie from the target while the converter is holding it."""
    return target_mv // 100 + 100


class Tracker:
    """Holds the voltage that it was started at. Subclasses move `target_mv` in `step`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.target_mv = 0

    def start(self, target_mv: int) -> None:
        """Begin afresh from this voltage: at dawn, and after a ceiling has held the converter back."""
        self.target_mv = clamp(target_mv, self.settings.pv_low_mv, self.settings.pv_high_mv)

    def step(self, pv_mv: int, pv_ma: int, battery_mv: int, elapsed_ms: int) -> None:
        """Called each tick with what the last target gave."""


class Pwm(Tracker):
    """No tracking: a switch ties the array to the battery."""

    def start(self, target_mv: int) -> None:
        self.target_mv = target_mv

    def step(self, pv_mv: int, pv_ma: int, battery_mv: int, elapsed_ms: int) -> None:
        self.target_mv = battery_mv


class _HillClimber(Tracker):
    """Measures twice after each move. The light's own drift between the two is taken off the move's effect.

    Without that, rising light makes every move look good, and the tracker runs away from the peak.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._direction = 1
        self._samples = 1
        self._taken = self._sum_mv = self._sum_ma = 0
        self._before_mv = self._before_fine = self._first_fine = -1

    def start(self, target_mv: int) -> None:
        Tracker.start(self, target_mv)  # super() would allocate
        self._taken = self._sum_mv = self._sum_ma = 0
        self._before_mv = self._first_fine = -1

    def step(self, pv_mv: int, pv_ma: int, battery_mv: int, elapsed_ms: int) -> None:
        if pv_mv < self.target_mv - slack_mv(self.target_mv):  # the target is beyond open circuit
            self.start(pv_mv * 4 // 5)
            return
        self._taken += 1
        self._sum_mv += pv_mv
        self._sum_ma += pv_ma
        if self._taken < self._samples:
            return
        mean_mv, fine = self._sum_mv // self._taken, self._sum_ma * _FINE // self._taken
        self._taken = self._sum_mv = self._sum_ma = 0
        if self._first_fine < 0:
            self._first_fine = fine
            return
        move_mv = self._direction * (mean_mv // 128 + 1)
        if self._before_mv >= 0:
            # The current that this voltage would have given in the light of the last measurement.
            comparable = 2 * self._first_fine - fine
            move_mv = self._move_mv(self._before_mv, self._before_fine, mean_mv, comparable)
        self._before_mv, self._before_fine, self._first_fine = mean_mv, fine, -1
        self._samples = clamp(_QUIET_MA * _FINE // (fine + 1), 1, _MOST_SAMPLES)
        low_mv, high_mv = self.settings.pv_low_mv, self.settings.pv_high_mv
        if self.target_mv == (high_mv if move_mv > 0 else low_mv):  # keep probing, in case the peak comes inside
            move_mv = -move_mv
        self._direction = 1 if move_mv > 0 else -1
        self.target_mv = clamp(self.target_mv + move_mv, low_mv, high_mv)

    def _move_mv(self, before_mv: int, before_fine: int, after_mv: int, after_fine: int) -> int:
        raise NotImplementedError


class PerturbObserve(_HillClimber):
    """Steps on while the power rises, and turns round when it falls."""

    def _move_mv(self, before_mv: int, before_fine: int, after_mv: int, after_fine: int) -> int:
        rose = milli_product(after_mv, after_fine) > milli_product(before_mv, before_fine)
        return (self._direction if rose else -self._direction) * (after_mv // 128 + 1)


class IncrementalConductance(_HillClimber):
    """At the peak, dI/dV = −I/V. The further from that, the longer the step."""

    def _move_mv(self, before_mv: int, before_fine: int, after_mv: int, after_fine: int) -> int:
        least_mv = after_mv // 128 + 1
        moved_mv = after_mv - before_mv
        if abs(moved_mv) < least_mv // 4 + 1 or before_fine <= 0:
            return -least_mv if before_fine <= 0 else self._direction * least_mv
        # 1 + (V/I) dI/dV, in hundredths: 100 at short circuit, 0 at the peak, and negative beyond it.
        slope = (
            100
            + clamp(after_fine - before_fine, -before_fine, before_fine) * (100 * after_mv // moved_mv) // before_fine
        )
        length_mv = least_mv * clamp(abs(slope), 70, 200) // 70
        return length_mv if slope > 0 else -length_mv


class GlobalScan(PerturbObserve):
    """Perturb and observe, with a scan of the window every so often and after a sudden drop in power.

    Current never rises with voltage, so each probe shows how far up the next must be to beat the
    best so far. Skipping to there makes a scan a handful of ticks.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._scanning = False
        self._since_scan_ms = 0
        self._dropped = True  # the array may already be in shade
        self._last_mw = self._best_mw = self._best_mv = 0

    def start(self, target_mv: int) -> None:
        _HillClimber.start(self, target_mv)
        self._scanning = False

    def step(self, pv_mv: int, pv_ma: int, battery_mv: int, elapsed_ms: int) -> None:
        power_mw = milli_product(pv_mv, pv_ma)
        if self._scanning:
            self._probe(pv_mv, pv_ma, power_mw)
            return
        self._since_scan_ms += elapsed_ms
        # The 100 mA keep noise in dim light from counting as a drop.
        self._dropped = self._dropped or power_mw + pv_mv // 10 < self._last_mw - self._last_mw // 5
        self._last_mw = power_mw
        if self._since_scan_ms >= self.settings.scan_every_s * 1000 or (
            self._dropped and self._since_scan_ms >= _RESCAN_MS
        ):
            self._scanning, self._dropped, self._since_scan_ms = True, False, 0
            self._best_mw, self._best_mv = power_mw, self.target_mv
            self.target_mv = max(self.settings.pv_low_mv, self.target_mv // 8)
        else:
            _HillClimber.step(self, pv_mv, pv_ma, battery_mv, elapsed_ms)

    def _probe(self, pv_mv: int, pv_ma: int, power_mw: int) -> None:
        if power_mw > self._best_mw:
            self._best_mw, self._best_mv = power_mw, self.target_mv
        high_mv = self.settings.pv_high_mv
        spent = self.target_mv >= high_mv or pv_mv < self.target_mv - slack_mv(self.target_mv)
        if spent or milli_product(high_mv, pv_ma) <= self._best_mw:
            self.start(self._best_mv)
            self._last_mw = 0
        else:
            hopeful_mv = milli_quotient(self._best_mw, pv_ma)
            self.target_mv = min(max(hopeful_mv, self.target_mv + self.target_mv // 25 + 1), high_mv)


TRACKERS = {
    "perturb_observe": PerturbObserve,
    "incremental_conductance": IncrementalConductance,
    "global_scan": GlobalScan,
    "pwm": Pwm,
}
