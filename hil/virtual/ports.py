"""Put a virtual device at the far end of a line."""

import os
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Protocol

from hil.line import POLL_S, Line, open_serial


class Device(Protocol):
    def exchange(self, data: bytes, now_s: float) -> bytes: ...


class InProcessLine:
    """For systems with no pseudo-terminals. The device still sees and sends the same bytes."""

    name = "virtual"

    def __init__(self, device: Device) -> None:
        self._device = device
        self._waiting = b""

    def read(self) -> bytes:
        if not self._waiting:
            time.sleep(POLL_S)
            self.write(b"")
        data, self._waiting = self._waiting, b""
        return data

    def write(self, data: bytes) -> None:
        self._waiting += self._device.exchange(data, time.monotonic())


@contextmanager
def serve_on_pty(device: Device) -> Iterator[str]:
    """Run the device behind a pseudo-terminal, and give the port's name. Raises OSError if there are none."""
    if sys.platform == "win32":
        raise OSError("Windows has no pseudo-terminals")
    import tty

    # The port's end stays open here too, so that the device outlives each client.
    device_end, port_end = os.openpty()
    tty.setraw(port_end)  # before any byte is sent, or echo and newline translation would damage it
    os.set_blocking(device_end, False)
    stop = threading.Event()

    def serve() -> None:
        while not stop.is_set():
            data = os.read(device_end, 4096) if select.select([device_end], [], [], POLL_S)[0] else b""
            with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                os.write(device_end, device.exchange(data, time.monotonic()))

    thread = threading.Thread(target=serve, name="virtual device", daemon=True)
    thread.start()
    try:
        yield os.ttyname(port_end)
    finally:
        stop.set()
        thread.join()
        os.close(device_end)
        os.close(port_end)


@contextmanager
def open_virtual(device: Device, baud: int) -> Iterator[Line]:
    """Through pyserial and a pseudo-terminal where there is one, and otherwise in process."""
    with ExitStack() as stack:
        try:
            name = stack.enter_context(serve_on_pty(device))
        except OSError:
            name = None
        yield stack.enter_context(open_serial(name, baud)) if name else InProcessLine(device)
