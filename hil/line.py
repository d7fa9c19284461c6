"""A serial line, as little of one as a driver needs."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import serial
from serial.tools.list_ports import comports

from hil.clock import Clock
from hil.errors import DeviceError

POLL_S = 0.02

_OPENING_ADVICE = {
    errno.ENOENT: "there is no such port. Check the cable, and find its name with: sunloop hil ports",
    errno.EACCES: "permission is denied. On Linux, join the dialout group and log in again.",
    errno.EBUSY: "another program is using it. Close that program.",
    errno.EAGAIN: "another program is using it. Close that program.",
}
_PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError, OverflowError)
if sys.platform != "win32":
    import termios

    _PORT_ERRORS += (termios.error,)


class Line(Protocol):
    name: str
    clock: Clock

    def read(self, wait: bool = True) -> bytes:
        """Whatever has arrived, after waiting at most `POLL_S` for it."""

    def write(self, data: bytes) -> None: ...


class SerialLine:
    def __init__(self, name: str, port: serial.Serial) -> None:
        self.name = name
        self.clock = Clock()
        self._port = port

    def read(self, wait: bool = True) -> bytes:
        with self._losing():
            first = self._port.read(1) if wait else b""
            return first + self._port.read(self._port.in_waiting)

    def write(self, data: bytes) -> None:
        with self._losing():
            self._port.write(data)

    @contextmanager
    def _losing(self) -> Iterator[None]:
        try:
            yield
        except _PORT_ERRORS as error:
            raise DeviceError(f"{self.name}: the port was lost ({error}). Check the cable.") from None


@contextmanager
def open_serial(name: str, baud: int) -> Iterator[Line]:
    try:
        port = serial.Serial(name, baud, timeout=POLL_S, write_timeout=0.5, exclusive=True)
    except _PORT_ERRORS as error:
        other = f"it cannot be opened as a serial port ({error}). Check the name, and that no other program uses it."
        raise DeviceError(f"{name}: {_OPENING_ADVICE.get(getattr(error, 'errno', 0), other)}") from None
    with port:
        yield SerialLine(name, port)


def list_ports() -> list[dict[str, str | None]]:
    """As the system knows them. None is opened."""
    return [
        {
            "port": each.device,
            "description": each.product or (None if each.description == "n/a" else each.description),
            "maker": each.manufacturer,
            "usb_id": None if each.vid is None else f"{each.vid:04x}:{each.pid:04x}",
            "serial": each.serial_number,
        }
        for each in sorted(comports())
    ]
