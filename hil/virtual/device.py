"""What every virtual device has in common: bytes in and out, a count of stored writes, and quirks."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import ClassVar

from hil.virtual.plant import VirtualPlant

FROST_C = -5.0


class VirtualDevice(ABC):
    # What owners have reported of real units, and the name that switches each on.
    QUIRKS: ClassVar[dict[str, str]] = {"echo": "The line echoes what it is sent."}

    def __init__(self, plant: VirtualPlant, quirks: Collection[str] = ()) -> None:
        self.plant = plant
        self.quirks = set(quirks)
        self.stored_writes = 0

    def exchange(self, data: bytes, now_s: float) -> bytes:
        """Take bytes from the host, if any, and return what the device sends. Time is on any steady clock."""
        self.plant.advance(now_s)
        return (data if "echo" in self.quirks else b"") + self.respond(data, now_s)

    @abstractmethod
    def respond(self, data: bytes, now_s: float) -> bytes: ...

    @property
    def battery_temp_c(self) -> float:
        return FROST_C if "frost" in self.quirks else self.plant.battery.temp_c
