"""What a host has asked for."""

from controller.signals import LOST


class Setpoint:
    """A value that lapses unless the host repeats it."""

    def __init__(self, lifetime_ms: int) -> None:
        self.value = LOST
        self._lifetime_ms = lifetime_ms
        self._left_ms = 0

    def ask(self, value: int) -> None:
        """A negative value withdraws it."""
        self.value, self._left_ms = value if value >= 0 else LOST, self._lifetime_ms

    def granted(self, otherwise: int, most: int, elapsed_ms: int) -> int:
        if self.value != LOST:
            self._left_ms -= elapsed_ms
            if self._left_ms > 0:
                return min(self.value, most)
            self.value = LOST
        return otherwise


class Host:
    """The two switches do not lapse: what someone has switched off must not come on by itself."""

    def __init__(self, timeout_s: int) -> None:
        self.charge_mv = Setpoint(timeout_s * 1000)
        self.charge_ma = Setpoint(timeout_s * 1000)
        self.converters_enabled = True
        self.load_enabled = True
