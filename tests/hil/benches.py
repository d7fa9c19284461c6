"""A virtual bench that tells what it was sent, and can be made to misbehave."""

import re
import time
from dataclasses import replace

from hil.clock import SimulatedClock
from hil.protocols import modbus, vedirect
from hil.safety.bench import SafeBench
from hil.safety.survey import Survey
from hil.virtual.bench import make_devices, plant_for, standard_bench
from hil.virtual.ports import InProcessLine
from hil.wiring import Connection, Devices

FAMILIES = ("victron", "epever", "renogy", "thingset")
MODE, VOLTAGE, CURRENT = 0x200E, 0x2001, 0x2015


class Tap:
    def __init__(self, device, role, log):
        self.device, self.role, self.log = device, role, log
        self.tamper = lambda reply: reply

    def exchange(self, data, now_s):
        if data:
            self.log.append((self.role, now_s, data))
        return self.tamper(self.device.exchange(data, now_s))


class Virtual:
    """A 12 V AGM battery of at most 15 V and 10 A, and a controller that takes 75 V and 15 A of PV."""

    def __init__(self, family="victron", source="keysight_e4360", load="rigol_dl3000", quirks=(), **plant):
        kinds = {"controller": family, "source": source, "load": load}
        connections = {role: Connection(kind, role) for role, kind in kinds.items() if kind}
        self.spec = replace(standard_bench(family), connections=connections)
        self.devices = make_devices(connections, replace(plant_for(self.spec), **plant), quirks)
        self.controller = self.devices["controller"]
        self.plant = self.controller.plant
        self.log = []  # (role, time, bytes)
        self.taps = {role: Tap(device, role, self.log) for role, device in self.devices.items()}
        self.clock = SimulatedClock()

    @classmethod
    def alone(cls, family="victron", **options):
        return cls(family, None, None, **options)

    def line(self, role="controller"):
        return InProcessLine(self.taps[role], self.clock)

    def drivers(self):
        devices = Devices()
        for role, connection in self.spec.connections.items():
            devices.attach(role, connection, self.line(role))
        return devices

    def armed(self, journals=None, may_store=True):
        bench = SafeBench(Survey.of(self.spec, self.drivers(), journals), may_store)
        bench.arm()
        return bench

    def sent(self, role="controller"):
        return b"".join(data for each, _, data in list(self.log) if each == role)

    def sets(self):
        """A Victron's, as (register, raw value)."""
        frames = [each for each in vedirect.Decoder().feed(self.sent()) if each.command == 8]
        return [(each.register, int.from_bytes(each.value, "little")) for each in frames]

    def was_written_to(self):
        """Judged on the wire, whatever the family."""
        frames = modbus.Decoder(replies=False).feed(self.sent())
        commands = (self.sent("source") + self.sent("load")).splitlines()
        return bool(
            re.search(rb"(^|\n)(:8|=\w+ )", self.sent())
            or any(each.function in (5, 6, 16) for each in frames)
            or any(b"?" not in each for each in commands)
        )


def wait_for(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)
