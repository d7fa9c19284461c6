"""A serial line, as little of one as a driver needs."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import serial

from hil.errors import DeviceError

POLL_S = 0.02

_OPENING_ADVICE = {
    errno.ENOENT: "there is no such port. Check the cable and the name, such as /dev/ttyUSB0 or COM3.",
    errno.EACCES: "permission is denied. On Linux, join the dialout group.",
    errno.EBUSY: "another program is using it. Close that program.",
    errno.EAGAIN: "another program is using it. Close that program.",
}


class Line(Protocol):
    name: str

    def read(self) -> bytes:
        """Whatever has arrived, after waiting at most `POLL_S` for it."""

    def write(self, data: bytes) -> None: ...


class SerialLine:
    def __init__(self, name: str, port: serial.Serial) -> None:
        self.name = name
        self._port = port

    def read(self) -> bytes:
        with self._losing():
            return self._port.read(max(self._port.in_waiting, 1))

    def write(self, data: bytes) -> None:
        with self._losing():
            self._port.write(data)

    @contextmanager
    def _losing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DeviceError(f"{self.name}: the port was lost ({error}). Check the cable.") from None


@contextmanager
def open_serial(name: str, baud: int) -> Iterator[Line]:
    try:
        port = serial.Serial(name, baud, timeout=POLL_S, write_timeout=1.0, exclusive=True)
    except (OSError, ValueError) as error:
        other = f"it cannot be opened as a serial port ({error}). Check the name, and that no other program uses it."
        raise DeviceError(f"{name}: {_OPENING_ADVICE.get(getattr(error, 'errno', 0), other)}") from None
    with port:
        yield SerialLine(name, port)
