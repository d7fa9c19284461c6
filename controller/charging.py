"""The charge stages, as a table of transitions."""

from controller.fixed_point import milli_quotient
from controller.settings import Settings
from controller.stages import ABSORPTION, BULK, EQUALISE, FILLED, FILLING, FLOAT, IDLE, RESTING
from controller.timing import held_ms

TAIL_MS = 60_000
SAG_MS = 1_800_000
NEAR_TARGET_MV_PER_CELL = 8
EQUALISE_ATTEMPT = 3  # times its length, after which weak sun has had its chance


class Charger:
    def __init__(self, settings: Settings) -> None:
        self.stage = IDLE
        self.target_mv = settings.float_mv
        self.limit_ma = 0
        self._settings = settings
        self._possible = False
        self._at_target = False
        self._full = False
        self._equalising_ms = 0
        self._at_target_ms = 0  # in all, during this charge
        self._tail_ms = -1
        self._sag_ms = -1
        self._unequalised_s = 0
        self._odd_ms = 0

    def cannot_charge(self) -> bool:
        return not self._possible

    def still_full(self) -> bool:
        return self._possible and self._full

    def can_charge(self) -> bool:
        return self._possible

    def reached_target(self) -> bool:
        return self._at_target

    def absorbed(self) -> bool:
        return self._tail_ms >= TAIL_MS or self._at_target_ms >= self._settings.absorption_s * 1000

    def absorbed_and_due(self) -> bool:
        settings = self._settings
        return settings.equalise_mv > 0 and self._unequalised_s >= settings.equalise_every_s and self.absorbed()

    def sagged(self) -> bool:
        return self._sag_ms >= SAG_MS

    def equalised(self) -> bool:
        return self._at_target_ms >= self._settings.equalise_s * 1000

    def gave_up(self) -> bool:
        return self._equalising_ms >= self._settings.equalise_s * 1000 * EQUALISE_ATTEMPT

    def update(self, possible: bool, battery_mv: int, battery_ma: int, temp_mc: int, elapsed_ms: int) -> None:
        """`possible` means that there is sun, and that no protection forbids charging."""
        settings = self._settings
        shift_mv = (temp_mc - 25_000) * settings.compensation_uv_per_k // 1000 * settings.cells // 1000
        self._possible = possible
        self._aim(shift_mv, battery_mv)
        self._observe(battery_mv, battery_ma, shift_mv, elapsed_ms)
        for stage, condition in TRANSITIONS[self.stage]:
            if condition(self):
                self._enter(stage)
                self._aim(shift_mv, battery_mv)
                return

    def _aim(self, shift_mv: int, battery_mv: int) -> None:
        settings, stage = self._settings, self.stage
        target_mv, limit_ma = settings.float_mv, settings.charge_ma
        if stage == IDLE or not self._possible:
            limit_ma = 0
        elif settings.charge_w:
            limit_ma = min(limit_ma, milli_quotient(settings.charge_w * 1000, battery_mv))
        if stage == EQUALISE:
            target_mv, limit_ma = settings.equalise_mv, min(limit_ma, settings.capacity_mah // 7)
        elif stage in FILLING:
            target_mv = settings.absorption_mv
        target_mv += shift_mv
        self.target_mv, self.limit_ma = target_mv if target_mv < settings.max_mv else settings.max_mv, limit_ma

    def _observe(self, battery_mv: int, battery_ma: int, shift_mv: int, elapsed_ms: int) -> None:
        settings, stage = self._settings, self.stage
        if self._unequalised_s < settings.equalise_every_s:
            self._odd_ms += elapsed_ms
            self._unequalised_s += self._odd_ms // 1000
            self._odd_ms %= 1000
        self._at_target = battery_mv >= self.target_mv - NEAR_TARGET_MV_PER_CELL * settings.cells
        if stage in RESTING:
            sagging = battery_mv < settings.recharge_mv + shift_mv and not self._at_target
            self._full = self._full and not (sagging and stage == IDLE)
            self._sag_ms = held_ms(self._sag_ms, sagging and stage == FLOAT, elapsed_ms)
        elif stage != BULK:
            if self._at_target:
                self._at_target_ms += elapsed_ms
            if stage == EQUALISE:
                self._equalising_ms += elapsed_ms
            self._sag_ms = held_ms(self._sag_ms, not self._at_target, elapsed_ms)
            self._tail_ms = held_ms(self._tail_ms, self._at_target and battery_ma < settings.tail_ma, elapsed_ms)

    def _enter(self, stage: int) -> None:
        if self.stage == EQUALISE and self.equalised():
            self._unequalised_s = 0
        if stage not in FILLING:  # a cloud does not restart the absorption time
            self._at_target_ms = 0
        if stage != IDLE:
            self._full = stage in FILLED
        self.stage = stage
        self._equalising_ms = 0
        self._tail_ms = self._sag_ms = -1


# From each stage: where to, and when. The first row that holds is taken.
TRANSITIONS = {
    IDLE: (
        (FLOAT, Charger.still_full),
        (BULK, Charger.can_charge),
    ),
    BULK: (
        (IDLE, Charger.cannot_charge),
        (ABSORPTION, Charger.reached_target),
    ),
    ABSORPTION: (
        (IDLE, Charger.cannot_charge),
        (EQUALISE, Charger.absorbed_and_due),
        (FLOAT, Charger.absorbed),
        (BULK, Charger.sagged),
    ),
    EQUALISE: (
        (IDLE, Charger.cannot_charge),
        (FLOAT, Charger.equalised),
        (FLOAT, Charger.gave_up),
    ),
    FLOAT: (
        (IDLE, Charger.cannot_charge),
        (BULK, Charger.sagged),
    ),
}
