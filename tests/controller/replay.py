"""Runs under MicroPython and CPython alike: feeds a recorded day to the firmware, and prints each decision."""

import gc
import io
import json
import sys

from controller.core import Controller
from controller.settings_file import from_dict
from controller.signals import Readings
from controller.thingset.server import ThingSet

ON_MICROPYTHON = sys.implementation.name == "micropython"
if ON_MICROPYTHON:
    from micropython import heap_lock, heap_unlock
else:
    heap_lock = heap_unlock = int


class Terminal:
    incoming = io.BytesIO(b"")

    def read(self, most):
        return self.incoming.read(most)

    def write(self, data):
        sys.stdout.write(data.decode())


def main():
    for name in sys.argv[1:]:
        __import__(name)
    controller = Controller(from_dict(json.loads(sys.stdin.readline())))
    terminal, readings = Terminal(), Readings(len(controller.inputs))
    link = ThingSet(controller, terminal)
    for number, line in enumerate(sys.stdin):
        now_ms, values, request = json.loads(line)
        for name in values:
            setattr(readings, name, values[name])
        heap_lock()  # any allocation now raises MemoryError
        commands = controller.tick(now_ms, readings)
        heap_unlock()
        terminal.incoming = io.BytesIO(request.encode())
        link.poll(now_ms)
        sys.stdout.write(json.dumps(sorted(commands.__dict__.items())) + "\n")
        if ON_MICROPYTHON and number % 500 == 0:
            gc.collect()
            sys.stderr.write(str(gc.mem_alloc()) + "\n")


main()
