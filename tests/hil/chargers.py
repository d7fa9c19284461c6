"""A virtual charger that tells what it was sent, and can be made to misbehave."""

from hil.charger import Profile

from controller.chemistry import AGM
from hil.protocols.vedirect import Command
from hil.virtual.victron import VirtualVictron

PROFILE = Profile(system_v=12, absorption_v=14.4, float_v=13.8, max_current_a=10)
MODE, VOLTAGE, CURRENT = 0x200E, 0x2001, 0x2015


class Spy(VirtualVictron):
    def __init__(self, profile=PROFILE, chemistry=AGM):
        super().__init__(profile, chemistry)
        self.writes = []  # (register, raw value)
        self.request_times_s = []
        self.overrides = {}
        self.on_write = lambda: None
        self.tamper = lambda data: data

    def exchange(self, data, now_s):
        return self.tamper(super().exchange(data, now_s))

    def answer(self, request, now_s):
        self.request_times_s.append(now_s)
        if request.command == Command.SET:
            self.writes.append((request.register, int.from_bytes(request.value, "little")))
            self.on_write()
        return super().answer(request, now_s)

    def values(self, now_s):
        return {key: value for key, value in (super().values(now_s) | self.overrides).items() if value is not None}

    def written(self, register):
        return [value for each, value in self.writes if each == register]
