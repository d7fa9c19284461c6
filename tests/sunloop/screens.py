"""The monitor as a person meets it: by keys, and by what is on the screen."""

import asyncio
import os
import select
import struct
import subprocess
import sys
import time
from contextlib import contextmanager

import pyte
import pytest

from sunloop.monitor.app import Monitor
from sunloop.monitor.player import Player


def screens(feed, *presses, size=(80, 24)):
    """The screen, paused, after each of `presses`: keys apart by spaces, or a number of steps to let pass."""

    async def run():
        monitor, seen = Monitor(Player(feed, paused=True)), []
        async with monitor.run_test(size=size) as pilot:
            for keys in presses:
                if isinstance(keys, int):
                    for _ in range(keys - 1):
                        monitor.player.step()
                    monitor.action_step()
                else:
                    await pilot.press(*keys.split())
                await pilot.pause()
                seen.append("\n".join(strip.text for strip in monitor.screen._compositor.render_strips()))
        assert monitor.failure is None
        return seen

    return asyncio.run(run())


class Terminal:
    """The real command on a pseudo-terminal, seen through a terminal emulator."""

    def __init__(self, arguments, environment):
        import termios

        self.master, self.slave = os.openpty()
        self.screen, self.raw = pyte.Screen(80, 24), b""
        self._stream = pyte.ByteStream(self.screen)
        self.resize(80, 24)
        self.modes = lambda: termios.tcgetattr(self.slave)
        self.first_modes = self.modes()
        # Opening it as a session's leader makes it the controlling terminal, whose closing is a hang-up.
        start = (
            "import os, signal; os.close(os.open(os.ttyname(0), os.O_RDWR)); signal.signal(signal.SIGHUP, "
            "signal.SIG_DFL)\n"
            "from sunloop.commands.app import main; main()"
        )
        inherited = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES", "NO_COLOR")}
        self.process = subprocess.Popen(
            [sys.executable, "-c", start, *map(str, arguments)],
            stdin=self.slave,
            stdout=self.slave,
            stderr=self.slave,
            start_new_session=True,
            env=inherited | {"TERM": "xterm-256color", "PYTHONUTF8": "1"} | environment,
        )

    def resize(self, columns, rows):
        import fcntl
        import termios

        self.screen.resize(rows, columns)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def type(self, keys):
        os.write(self.master, keys.encode())

    def until(self, condition):
        deadline_s = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline_s, "\n".join(self.screen.display)
            self._read(0.05)

    def shows(self, words):
        self.until(lambda: any(words in line for line in self.screen.display))

    def ends(self):
        """Its exit status, once the terminal is seen to be as it was."""
        self.until(lambda: self.process.poll() is not None)
        while self._read(0):
            pass
        assert self.modes() == self.first_modes
        assert self.raw.rindex(b"\x1b[?1049l") > self.raw.rindex(b"\x1b[?1049h")
        assert self.raw.rindex(b"\x1b[?25h") > self.raw.rindex(b"\x1b[?25l")
        return self.process.returncode

    def hang_up(self):
        os.close(self.master)
        self.master = None

    def _read(self, wait_s):
        if not select.select([self.master], [], [], wait_s)[0]:
            return False
        self.raw += (data := os.read(self.master, 65536))
        self._stream.feed(data)
        return True


@contextmanager
def terminal(*arguments, **environment):
    if os.name != "posix":
        pytest.skip("it needs a pseudo-terminal")
    opened = Terminal(arguments, environment)
    try:
        yield opened
    finally:
        opened.process.kill()
        opened.process.wait()
        for descriptor in filter(None, (opened.master, opened.slave)):
            os.close(descriptor)
