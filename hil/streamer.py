"""Serve the line on a thread of its own, by the wall clock, whatever the simulation is doing."""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

from hil.charger import Reading, Setpoint
from hil.drivers.victron import Victron
from hil.errors import DeviceError
from hil.safety import Guard

# With every retry used, a setpoint still goes out within 10 s. The charger gives up after 60.
KEEP_ALIVE_S = 3.0
READ_EVERY_S = 1.0


class Streamer:
    """Sends the newest setpoint, repeats it, watches the readings, and always hands control back.

    It is the only writer. Signals go to the main thread, so none can cut the hand-back short.
    """

    def __init__(self, driver: Victron, guard: Guard, keep_alive_s: float = KEEP_ALIVE_S) -> None:
        self.sent = 0  # setpoints, not counting repeats
        self.reading: Reading | None = None
        self.breach: str | None = None
        self.failure: Exception | None = None
        self.handed_back = False
        self._driver = driver
        self._guard = guard
        self._keep_alive_s = keep_alive_s
        self._newest: Setpoint | None = None
        self._wake, self._stop, self._done = threading.Event(), threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._run, name="streamer").start()
        return self

    def __exit__(self, *_: object) -> None:
        while not self._done.is_set():
            with suppress(KeyboardInterrupt):  # an impatient second Ctrl-C must not close the port yet
                self._stop.set()
                self._wake.set()
                self._done.wait(0.1)

    @property
    def running(self) -> bool:
        return not self._done.is_set()

    def submit(self, setpoint: Setpoint) -> Setpoint:
        """Replace any setpoint still waiting. Returns it as it will be sent."""
        self._newest = self._guard.clamp(setpoint)
        self._wake.set()
        return self._newest

    def _run(self) -> None:
        try:
            self._serve()
        except Exception as error:  # raised again on the main thread
            self.failure = error
        finally:
            try:
                self._driver.hand_back()
                self.handed_back = True
            except DeviceError as error:
                self.failure = self.failure or error
            finally:
                self._done.set()

    def _serve(self) -> None:
        streamed: Setpoint | None = None
        repeat_at_s = read_at_s = 0.0
        reading: Iterator[Reading | None] = iter(())
        while True:
            self._wake.clear()
            stopping, newest = self._stop.is_set(), self._newest
            if newest and (newest is not streamed or time.monotonic() >= repeat_at_s):
                repeat_at_s = time.monotonic() + self._keep_alive_s
                self._driver.stream(newest)
                self.sent += newest is not streamed
                streamed = newest
            if stopping:
                return
            try:
                self.reading = next(reading) or self.reading
            except StopIteration:
                self._wake.wait(min(read_at_s, repeat_at_s if newest else read_at_s) - time.monotonic())
                if time.monotonic() >= read_at_s:
                    reading, read_at_s = self._driver.read_slowly(), time.monotonic() + READ_EVERY_S
            if self.reading and (breach := self._guard.breach(self.reading)):
                self.breach = breach
                self._driver.stop_current()
                return
