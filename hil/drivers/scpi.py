"""Supplies, PV emulators and loads over SCPI."""

import math
from typing import Any

from hil.drivers.base import Driver
from hil.drivers.link import ATTEMPTS, Link
from hil.errors import DeviceError, RefusedError
from hil.line import Line
from hil.protocols import scpi
from hil.protocols.lines import LineDecoder
from hil.values import Identity, Raw

LEVELS = "levels"
_MOST_ERRORS = 20
# An instrument rounds a setting to its own step.
_TOLERANCE, _TOLERANCE_ABS = 0.005, 0.011


class Instrument(Driver):
    """Its keys are the model's headers, and `LEVELS` for all of its levels together."""

    def __init__(self, line: Line, model: str, channel: int | None = None) -> None:
        self.model = scpi.MODELS[model]
        self.link: Link[str] = Link(line, LineDecoder().feed, 0.0, f"and that it is a {model} at this baud rate")
        self.writable = (self.model.switch, *self.model.modes, *self.model.trips.values(), LEVELS)
        self._channel = channel or 1
        self._listed = self._channel if self.model.channels == "list" else None

    def connect(self) -> Identity:
        def pick(line: str) -> list[str] | None:
            return [each.strip() for each in line.split(",")] if line.count(",") >= 3 else None

        maker, model, serial, firmware = self._agreed(lambda: self.link.ask(b"*IDN?\n", pick), "its identity")[:4]
        return Identity(f"{maker} {model}", (serial.strip("0") and serial) or None, firmware)

    def take_control(self) -> None:
        """Lock the panel and choose the channel. No output changes."""
        if self.model.remote:
            self._tell("SYST:REM")
        self._tell("*CLS")
        if self.model.channels == "select":
            for _ in range(ATTEMPTS):
                self._tell(f"INST:NSEL {self._channel}")
                if self._number("INST:NSEL") == self._channel:
                    return
            raise RefusedError(f"{self.link.line.name}: it has no channel {self._channel}. Correct the bench file.")

    def release(self) -> None:
        if self.model.remote:
            self._tell("SYST:LOC")

    def measure(self) -> tuple[float, float]:
        """Volts and amps."""
        return self._number("MEAS:VOLT"), self._number("MEAS:CURR")

    def get(self, key: str) -> Raw:
        if key == LEVELS:
            return [self._number(header) for header in self.model.levels]
        if key in self.model.trips.values():
            return self._number(key)
        return self.link.ask(self._query(key), scpi.word)

    def holds(self, key: str, value: Raw) -> bool:
        held = self.get(key)
        if isinstance(held, str) or isinstance(value, str):
            return held == value
        pairs = zip(*(each if isinstance(each, list) else [each] for each in (held, value)), strict=True)
        if key == self.model.trips.get("range_a"):  # it takes the smallest range that fits
            return all(found >= wanted for found, wanted in pairs)
        return all(math.isclose(found, wanted, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE_ABS) for found, wanted in pairs)

    def set(self, key: str, value: Raw) -> None:
        """These settings are volatile, so one is repeated until it reads back."""
        errors: list[str] = []
        for _ in range(ATTEMPTS):
            self.put(key, value)
            errors = self._drain_errors() or errors
            if self.holds(key, value):
                return
        said = f", and said: {'; '.join(errors)}" if errors else ""
        raise RefusedError(
            f"{self.link.line.name}: the instrument did not take {value} for {key}{said}. "
            "Check its ratings against the bench file, and whether a protection has tripped."
        )

    def _put(self, key: str, value: Any) -> None:
        values = value if key == LEVELS else [value]
        if not all(scpi.word(each) == each if isinstance(each, str) else 0 <= each < 1e6 for each in values):
            raise ValueError(f"{value!r} is no value for {key}")
        headers = self.model.levels if key == LEVELS else (key,)
        self._tell(scpi.command(list(zip(headers, values, strict=True)), self._listed))
        if key == LEVELS and self.model.commit:
            self._tell(self.model.commit)

    def _drain_errors(self) -> list[str]:
        errors: list[str] = []
        for _ in range(_MOST_ERRORS):
            code, text = self.link.ask(b"SYST:ERR?\n", scpi.error)
            if not code:
                return errors
            errors.append(f"{code} {text}")
        raise DeviceError(f"{self.link.line.name}: its errors never end ({errors[-1]}). Check the model.")

    def _number(self, header: str) -> float:
        return self.link.ask(self._query(header), scpi.number)

    def _query(self, header: str) -> bytes:
        return f"{scpi.query(header, self._listed)}\n".encode()

    def _tell(self, command: str) -> None:
        self.link.tell(f"{command}\n".encode())
