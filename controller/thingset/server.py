"""Answer ThingSet requests on a stream. A request is carried out whole, or not at all."""

from controller import plausibility
from controller.core import Controller
from controller.settings import Settings, SettingsError, from_dict
from controller.signals import LOST
from controller.thingset import items, payload
from controller.thingset.payload import RequestError
from controller.timing import tick_length_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable, Protocol  # noqa: UP035 - MicroPython's stubs have no collections.abc

    class Stream(Protocol):
        def read(self, most: int, /) -> bytes | None: ...
        def write(self, data: bytes, /) -> object: ...


LONGEST_LINE = 512
_REPORT_EVERY_MS = 1000
_REPORTS = "_Pub/mSerial"
_REPORTED = ("rVoltage_V", "rCurrent_A", "rPower_W", "rSOC_pct", "rState", "rErrorFlags")
_CONTENT = ":85 Content. "
_LF, _CR = 10, 13


class ThingSet:
    """`stream.read(n)` must not wait. `store` saves changed settings, and `set_clock` takes seconds after midnight."""

    def __init__(
        self,
        controller: Controller,
        stream: "Stream",
        store: "Callable[[Settings], None] | None" = None,
        set_clock: "Callable[[int], None] | None" = None,
    ) -> None:
        self._controller = controller
        self._stream = stream
        self._store = store
        self._set_clock = set_clock
        self._line = bytearray(LONGEST_LINE)
        self._length = 0
        self._reporting = True
        self._reported_ms = -1

    def poll(self, now_ms: int) -> None:
        """Call it each tick. It takes at most one line's worth of bytes, so a flood cannot stall the ticks."""
        for byte in self._stream.read(LONGEST_LINE) or b"":
            if byte == _LF:
                self._finish_line()
            else:
                if self._length < LONGEST_LINE:
                    self._line[self._length] = byte
                self._length = min(self._length + 1, LONGEST_LINE + 1)
        if self._reported_ms < 0:
            self._reported_ms = now_ms
        elif self._reporting and tick_length_ms(now_ms, self._reported_ms) >= _REPORT_EVERY_MS:
            self._reported_ms = now_ms
            groups = [
                (name, _as_object([row for row in self._rows(name) if row[0] in _REPORTED])) for name in items.GROUPS
            ]
            self._send("#mSerial " + _as_object(groups))

    def _finish_line(self) -> None:
        length, self._length = self._length, 0
        line = bytes(self._line[:length])
        if line and line[-1] == _CR:
            line = line[:-1]
        # Replies and reports are never answered: on a line that echoes, that would not end.
        if not line or line[:1] in (b":", b"#"):
            return
        if length > LONGEST_LINE:
            self._send(payload.TOO_LARGE)
        elif min(line) < 32 or max(line) > 126:
            self._send(payload.MALFORMED)
        else:
            try:
                self._send(self._answer(line.decode()))
            except RequestError as refusal:
                self._send(refusal.args[0])

    def _send(self, message: str) -> None:
        self._stream.write(message.encode() + b"\n")

    def _answer(self, request: str) -> str:
        parts = request[1:].split(" ", 1)
        path, text = parts[0], parts[1].strip() if len(parts) == 2 else ""
        if request[0] == "?":
            return _CONTENT + self._read(path, text)
        if request[0] == "=":
            self._update(path, text)
            return ":84 Changed."
        raise RequestError(payload.WRONG_METHOD if request[0] in "+-!" else payload.MALFORMED)

    def _rows(self, group: str) -> list[tuple[str, str]]:
        if group == _REPORTS:
            return [("wEnable", items.as_switch(self._reporting))]
        if group == "":
            return [(name, "null") for name in items.GROUPS]
        if group not in items.GROUPS:
            raise RequestError(payload.NOT_FOUND)
        return items.read_group(self._controller, group)

    def _read(self, path: str, text: str) -> str:
        if (path.endswith("/") and not text) or text == "null":
            return "[" + ",".join('"' + row[0] + '"' for row in self._rows(path.rstrip("/"))) + "]"
        if text:
            rows = self._rows(path)
            return "[" + ",".join(_value(rows, name) for name in payload.names(text)) + "]"
        if "/" in path and path != _REPORTS:
            group, name = path.rsplit("/", 1)
            return _value(self._rows(group), name)
        return _as_object(self._rows(path))

    def _update(self, group: str, text: str) -> None:
        rows, changes = self._rows(group), {}
        for name, value in payload.assignments(text):
            _value(rows, name)
            if name[0] not in "ws" or (name == "wClock_s" and not self._set_clock):
                raise RequestError(payload.READ_ONLY)
            changes[group + "/" + name] = _parsed(name, value)
        self._change_settings({items.STORED[path]: changes[path] for path in changes if path in items.STORED})
        for path in changes:
            self._change_volatile(path, changes[path])

    def _change_settings(self, changes: dict[str, int]) -> None:
        settings = self._controller.settings
        if all(getattr(settings, name) == changes[name] for name in changes):
            return  # flash wears out
        document = settings.to_dict()
        document.update(changes)
        try:
            trial = from_dict(document)
            plausibility.check(trial)
            if self._store:
                self._store(trial)
        except SettingsError as error:
            raise RequestError(payload.CONFLICT + ' "' + error.args[0] + ": " + error.args[1] + '"') from None
        except OSError:
            raise RequestError(payload.NOT_STORED) from None
        for name in changes:
            setattr(settings, name, changes[name])

    def _change_volatile(self, path: str, value: int) -> None:
        host = self._controller.host
        if path == "Charger/wVoltageSetpoint_V":
            host.charge_mv.ask(value)
        elif path == "Charger/wCurrentSetpoint_A":
            host.charge_ma.ask(value)
        elif path == "Charger/wDCDCEnable":
            host.converters_enabled = bool(value)
        elif path == "Load/wEnable":
            host.load_enabled = bool(value)
        elif path == _REPORTS + "/wEnable":
            self._reporting = bool(value)
        elif path == "Device/wClock_s" and self._set_clock:
            self._set_clock(value // 1000)


def _parsed(name: str, text: str) -> int:
    if name.endswith("Enable"):
        return payload.switch(text)
    if "Setpoint" in name and text == "null":
        return LOST
    value = payload.thousandths(text)
    if value < 0 or (name == "wClock_s" and value >= 86_400_000):
        raise RequestError(payload.CONFLICT)
    return value


def _value(rows: list[tuple[str, str]], name: str) -> str:
    for row in rows:
        if row[0] == name:
            return row[1]
    raise RequestError(payload.NOT_FOUND)


def _as_object(rows: list[tuple[str, str]]) -> str:
    return "{" + ",".join('"' + name + '":' + value for name, value in rows) + "}"
