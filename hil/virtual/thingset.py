"""sunloop's own firmware, on its own ThingSet port."""

import re
from collections.abc import Collection

from controller.settings import Settings
from controller.thingset.server import ThingSet
from controller.timing import CLOCK_MASK
from hil.virtual.device import VirtualDevice
from hil.virtual.plant import VirtualPlant


class VirtualThingSet(VirtualDevice):
    QUIRKS = VirtualDevice.QUIRKS | {
        "debug_lines": "A line of debug output comes before each reply.",
        "v06": "Replies have no words, as in ThingSet v0.6.",
    }

    def __init__(self, plant: VirtualPlant, quirks: Collection[str] = ()) -> None:
        super().__init__(plant, quirks)
        self._server = ThingSet(plant.firmware, self, self._store)
        self._incoming = bytearray()
        self._outgoing = b""

    def respond(self, data: bytes, now_s: float) -> bytes:
        self._incoming += data
        self._outgoing = b""
        firmware, decided = self.plant.firmware, self.plant.firmware.commands
        firmware.commands = self.plant.commands  # a defective unit reports what it really does
        self._server.poll(round(now_s * 1000) & CLOCK_MASK)
        while self._incoming:
            self._server.poll(round(now_s * 1000) & CLOCK_MASK)
        firmware.commands = decided
        return self._outgoing

    def read(self, most: int) -> bytes:
        data = bytes(self._incoming[:most])
        del self._incoming[:most]
        return data

    def write(self, data: bytes) -> None:
        if "v06" in self.quirks:
            data = re.sub(rb"^(:..) [^.]*\.", rb"\1", data)
        if "debug_lines" in self.quirks and data.startswith(b":"):
            data = b"Received Request (12 bytes): ...\r\n" + data
        self._outgoing += data

    def _store(self, _settings: Settings) -> None:
        self.stored_writes += 1
