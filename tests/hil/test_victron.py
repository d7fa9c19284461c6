import os
import threading
import time
from itertools import count

import numpy as np
import pytest
from hil.charger import Setpoint
from hil.streamer import KEEP_ALIVE_S, Streamer

from controller.chemistry import AGM
from hil import bridge
from hil.drivers import victron as driver_module
from hil.drivers.victron import Victron
from hil.errors import DeviceError
from hil.protocols import victron
from hil.protocols.vedirect import HexFrame
from hil.safety import BatteryLimits, Guard
from hil.virtual.ports import InProcessLine, open_virtual
from tests.hil.chargers import CURRENT, MODE, PROFILE, VOLTAGE, Spy


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(driver_module, "REPLY_TIMEOUT_S", 0.05)


def streamer_for(charger, **options):
    driver = Victron(InProcessLine(charger))
    return Streamer(driver, Guard(BatteryLimits(AGM, 14.4, 10), driver.profile(), driver.read()), **options)


def wait_for(condition):
    deadline_s = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def test_the_virtual_charger_answers_as_the_protocol_says():
    charger = Spy()
    charger.exchange(b"", 0)
    answers = {b":253\n": b":3020050\n", b":155\n": b":4AAAAFD\n", b":734120008\n": b":734120107\n"}
    assert {request: charger.exchange(request, 0) for request in answers} == answers


def test_setpoints_need_the_mode_and_lapse_after_a_minute():
    charger = Spy()
    charger.exchange(b":8152000000018\n", 0)
    assert charger.values(1)[victron.CHARGER_A] == 10
    charger.exchange(b":80E2000051A\n", 0)
    assert [charger.values(now_s)[victron.CHARGER_A] for now_s in (59, 61)] == [0, 10]


@pytest.mark.parametrize("has_ptys", [True, False])
def test_reading_and_streaming_with_and_without_pseudo_terminals(has_ptys, monkeypatch):
    def none_left():
        raise OSError("out of pty devices")

    if not has_ptys:
        monkeypatch.setattr(os, "openpty", none_left, raising=False)
    charger = Spy()
    with open_virtual(charger, 19_200) as line:
        driver = Victron(line)
        assert "1.59" in driver.connect()
        assert (driver.obstacle(), driver.profile()) == (None, PROFILE)
        driver.stream(Setpoint(14.2, 2.5))
        assert (driver.read().charge_a, driver.read().stage) == (2.5, "external")
    assert isinstance(line, InProcessLine) != (has_ptys and os.name == "posix")
    assert charger.writes == [(MODE, 5), (VOLTAGE, 1420), (CURRENT, 25)]
    assert np.diff(charger.request_times_s).min() >= 0.049


def test_only_the_three_volatile_registers_can_be_written():
    charger = Spy()
    for register in (victron.ABSORPTION_V, victron.Register(0x2002, 2, 100)):
        with pytest.raises(ValueError, match="may not be written"):
            Victron(InProcessLine(charger))._set(register, 14)
    assert charger.writes == []


def test_equalisation_counts_when_it_is_on_or_unknown():
    charger = Spy()
    found = []
    for automatic in (0, 30, None):
        charger.overrides = {victron.AUTO_EQUALISE: automatic, victron.EQUALISE_V: 16.2}
        found.append(Victron(InProcessLine(charger)).profile().equalise_v)
    assert found == [None, 16.2, 16.2]


@pytest.mark.parametrize(
    ("register", "value", "cause"), [(victron.CAPABILITIES, 1, "external"), (victron.BMS_EXPECTED, 1, "BMS")]
)
def test_chargers_that_must_not_be_driven(register, value, cause):
    charger = Spy()
    charger.overrides = {register: value}
    driver = Victron(InProcessLine(charger))
    driver.connect()
    assert cause in driver.obstacle()


def test_the_load_output_is_not_counted_as_charge():
    charger = Spy()
    charger.overrides = {victron.CHARGER_A: 12, victron.LOAD_A: 4}
    assert Victron(InProcessLine(charger)).read().charge_a == 8


def test_lost_replies_and_unprompted_frames_are_survived(impatient):
    charger, calls = Spy(), count()
    charger.tamper = lambda data: b"" if b":7" in data and next(calls) % 2 else b":A0102000543\n" + data
    assert Victron(InProcessLine(charger)).profile() == PROFILE


@pytest.mark.parametrize(
    ("respond", "cause"),
    [(lambda data: b"", "does not answer"), (lambda data: data, "echoes"), (lambda data: b"\xf8", "baud")],
)
def test_a_bad_line_is_diagnosed(impatient, respond, cause):
    class Line:
        def exchange(self, data, now_s):
            return respond(data)

    with pytest.raises(DeviceError, match=cause):
        Victron(InProcessLine(Line())).connect()


def test_a_setpoint_that_reads_back_wrong_is_an_error():
    charger = Spy()
    charger.tamper = lambda data: data.replace(b":80120008C059B\n", HexFrame.about(8, VOLTAGE, b"\xa0\x05").encode())
    with pytest.raises(DeviceError, match=r"did not accept 14\.2"):
        Victron(InProcessLine(charger)).stream(Setpoint(14.2, 1))


def test_a_setpoint_is_kept_alive_while_the_simulation_stands_still():
    charger = Spy()
    with streamer_for(charger, keep_alive_s=0.2) as streamer:
        streamer.submit(Setpoint(99, 99))
        wait_for(lambda: len(charger.writes) >= 9)
    assert charger.writes[:9] == [(MODE, 5), (VOLTAGE, 1440), (CURRENT, 100)] * 3
    assert (charger.writes[-1], streamer.sent, streamer.handed_back) == ((MODE, 0), 1, True)


def test_the_keep_alive_stays_within_ten_seconds_on_the_slowest_working_line():
    slowest_request_s = driver_module.ATTEMPTS * driver_module.REPLY_TIMEOUT_S + driver_module.GAP_S
    assert KEEP_ALIVE_S + 4 * slowest_request_s < 10  # a read that was under way, then three writes


def test_a_breach_commands_zero_amps_and_hands_back():
    charger = Spy()
    with streamer_for(charger) as streamer:
        charger.on_write = lambda: charger.overrides.update({victron.BATTERY_V: 14.9})
        streamer.submit(Setpoint(14.4, 5))
        wait_for(lambda: not streamer.running)
    assert "14.90 V" in streamer.breach
    assert charger.writes[-2:] == [(CURRENT, 0), (MODE, 0)]


def test_an_error_in_the_simulation_still_hands_back():
    charger, threads = Spy(), threading.active_count()

    def failing():
        yield bridge.Order(1, Setpoint(14, 1))
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError), streamer_for(charger) as streamer:
        bridge.pace(failing(), 3600, 36_000, streamer, lambda *_: None)
    assert charger.writes[-1] == (MODE, 0)
    wait_for(lambda: threading.active_count() <= threads)


def test_steps_never_start_early():
    starts_s, orders = [], [bridge.Order(1, Setpoint(14, amps)) for amps in range(4)]
    with streamer_for(Spy()) as streamer:
        began_s = time.monotonic()
        bridge.pace(orders, 3600, 18_000, streamer, lambda *_: starts_s.append(time.monotonic() - began_s))
        starts_s.append(time.monotonic() - began_s)
    assert (np.array(starts_s) >= np.arange(5) * 0.2 - 1e-3).all()
