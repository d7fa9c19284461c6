import os
from itertools import count

import numpy as np
import pytest

from hil.clock import SimulatedClock
from hil.drivers.victron import Victron
from hil.errors import DeviceError
from hil.protocols import victron
from hil.protocols.vedirect import HexFrame, TextBlock
from hil.values import Profile, PvCurve, Setpoint
from hil.virtual.bench import CONTROLLERS
from hil.virtual.ports import InProcessLine, open_virtual
from hil.wiring import FAMILIES as DRIVERS
from tests.hil.benches import CURRENT, FAMILIES, MODE, VOLTAGE, Virtual

QUIRKS = [(family, quirk) for family in FAMILIES for quirk in [None, *CONTROLLERS[family].QUIRKS]]


class Answering:
    def __init__(self, respond):
        self.exchange = lambda data, now_s: respond(data)


def driver_for(respond, family="victron"):
    return DRIVERS[family].driver(InProcessLine(Answering(respond), SimulatedClock()), None)


@pytest.mark.parametrize(("family", "quirk"), QUIRKS)
def test_each_reads_the_plant_whatever_its_quirk(family, quirk):
    virtual = Virtual.alone(family, quirks=[quirk], system_v=24, absorption_v=28.4)
    virtual.plant.sink_a = 3
    driver = virtual.drivers().charger
    driver.connect()
    virtual.clock.sleep(5)
    reading, plant = driver.read(), virtual.plant
    assert (reading.battery_v, reading.pv_v) == pytest.approx((plant.battery.voltage_v, plant.converter.pv_v), rel=0.02)
    assert (reading.charge_a, reading.load_a) == pytest.approx((plant.battery.current_a, 3), abs=0.15)
    assert (reading.stage, reading.pv_w) == ("bulk", pytest.approx(plant.pv_w, rel=0.01))
    assert reading.battery_temp_c == (
        -5 if quirk == "frost" else None if family == "victron" else pytest.approx(25, abs=0.3)
    )
    assert driver.profile() == Profile(24, 28.4, 27.6, 10, None, 23.4, 25.2)
    assert not virtual.was_written_to()


@pytest.mark.parametrize(
    ("family", "request_hex", "reply_hex"),
    [
        ("epever", "01 03 33 0A 00 01 AB 4C", "01 83 02 C0 F1"),
        ("epever", "01 05 00 02 FF 00 2D FA", "01 05 00 02 FF 00 2D FA"),
        (  # the voltages are refused, since the battery type is not the user's
            "epever",
            "01 10 90 03 00 0C 18 06 40 05 DC 05 DC 05 B4 05 8C 05 64 05 28 04 EC 04 C4 04 B0 04 56 04 24 43 0C",
            "01 90 04 4D C3",
        ),
        ("epever", "01 04 33 1A 00 03 9E 89", ""),
        ("renogy", "01 06 E0 08 00 8E BF AC 01 03 E0 08 00 01 32 08", "01 06 E0 08 00 8E BF AC 01 03 02 00 8E 38 20"),
        ("renogy", "01 03 01 03 00 01 75 F6", "01 03 02 19 85 72 77"),
    ],
)
def test_worked_modbus_frames(family, request_hex, reply_hex):
    device = Virtual.alone(family, quirks=["frost"]).controller
    assert device.exchange(bytes.fromhex(request_hex), 0) == bytes.fromhex(reply_hex)


def test_worked_victron_frames():
    charger = Virtual.alone().controller
    charger.exchange(b"", 0)
    answers = {b":253\n": b":3020050\n", b":155\n": b":4AAAAFD\n", b":734120008\n": b":734120107\n"}
    assert {request: charger.exchange(request, 0) for request in answers} == answers


@pytest.mark.parametrize(("quirks", "lapse_s"), [([], 60), (["early_lapse"], 50)])
def test_a_victrons_setpoints_need_the_mode_and_lapse(quirks, lapse_s):
    charger = Virtual.alone(quirks=quirks).controller

    def amps_at(second):
        for now_s in (second - 0.5, second):
            charger.exchange(b"", now_s)
        return round(charger.plant.charger_a)

    charger.exchange(b":8152000000018\n", 0)
    assert amps_at(1) == 10
    charger.exchange(b":80E2000051A\n", 1)
    assert [amps_at(lapse_s - 1), amps_at(lapse_s + 1)] == [0, 10]


def test_a_victron_that_was_told_of_a_bms_stores_that_and_must_not_be_driven():
    virtual = Virtual.alone()
    virtual.controller.exchange(HexFrame.about(8, MODE, b"\x09").encode(), 0)
    virtual.clock.sleep(61)
    driver = virtual.drivers().charger
    driver.connect()
    assert (virtual.controller.stored_writes, driver.read().stage) == (1, "fault")
    assert "BMS" in driver.obstacle()


@pytest.mark.parametrize("has_ptys", [True, False])
def test_streaming_with_and_without_pseudo_terminals(has_ptys, monkeypatch):
    def none_left():
        raise OSError("out of pty devices")

    if not has_ptys:
        monkeypatch.setattr(os, "openpty", none_left, raising=False)
    virtual = Virtual.alone()
    with open_virtual([virtual.taps["controller"]]) as (line,):
        driver = Victron(line)
        assert driver.connect().firmware == "1.59"
        driver.stream(Setpoint(14.2, 2.5))
        assert driver.read().stage == "external"
    assert isinstance(line, InProcessLine) != (has_ptys and os.name == "posix")
    assert virtual.sets() == [(MODE, 5), (VOLTAGE, 1420), (CURRENT, 25)]


def test_requests_to_a_victron_are_50_ms_apart():
    virtual = Virtual.alone()
    virtual.armed().stream(Setpoint(14, 1))
    assert np.diff([time_s for _, time_s, _ in virtual.log]).min() >= 0.05 - 1e-9


@pytest.mark.parametrize(
    ("role", "family", "key"),
    [
        ("controller", "victron", "0x0004"),  # factory reset
        ("controller", "victron", "0x2002"),  # a sense value
        ("controller", "epever", "coil 19"),
        ("controller", "renogy", "0xE004"),
        ("controller", "thingset", "Device/xReset"),
        ("source", "victron", "*RST"),
    ],
)
def test_only_listed_registers_can_be_written(role, family, key):
    virtual = Virtual(family)
    with pytest.raises(ValueError, match="may not be written"):
        dict(virtual.drivers())[role].put(key, 1)
    assert virtual.log == []


def test_equalisation_counts_when_it_is_on_or_unknown():
    virtual = Virtual.alone()
    virtual.controller.stored[victron.AUTO_EQUALISE] = 30
    assert virtual.drivers().charger.profile().equalise_v == 16.2
    del virtual.controller.stored[victron.AUTO_EQUALISE]
    assert virtual.drivers().charger.profile().equalise_v == 16.2


def test_lost_replies_and_unprompted_frames_are_survived():
    virtual, calls = Virtual.alone(), count()
    virtual.taps["controller"].tamper = lambda data: (
        b"" if b":7" in data and next(calls) % 2 else b":A0102000543\n" + data
    )
    assert virtual.drivers().charger.profile().absorption_v == 14.4


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("respond", "cause"),
    [(lambda data: b"", "does not answer"), (lambda data: data, "echoes"), (lambda data: b"\xf8", "another device")],
)
def test_a_bad_line_is_diagnosed(family, respond, cause):
    with pytest.raises(DeviceError, match=f"{cause}.*baud rate"):
        driver_for(respond, family).connect()


def test_a_victron_that_cannot_hear_is_read_from_its_text():
    block = TextBlock({"PID": "0xA042", "V": "12530", "I": "640", "VPV": "31390", "PPV": "8", "CS": "3"}).encode()
    driver = driver_for(lambda data: block)
    assert (driver.connect().model, driver.read().charge_a, driver.abilities.streams) == ("Victron 0xA042", 0.64, ())
    monitor = driver_for(lambda data: TextBlock({"PID": "0x203", "V": "12065", "I": "-7625"}).encode())
    monitor.connect()
    with pytest.raises(DeviceError, match="battery monitor"):
        monitor.read()


def test_an_old_libre_solar_is_read_by_its_own_names():
    replies = {
        b"?output\n": b':85 Content. {"Bat_V":13.1,"Bat_A":2.5,"Solar_V":18.2,"Solar_W":35,"ChgState":1}\n',
        b"?info\n": b':85 Content. {"DeviceType":"MPPT 1210 HUS"}\n',
    }
    driver = driver_for(lambda data: data and replies.get(data, b":A4 Not Found.\n"), "thingset")
    assert (driver.connect().model, driver.read().pv_w, driver.read().stage) == ("MPPT 1210 HUS", 35, "bulk")
    assert "only be read" in driver.obstacle()


def test_a_setpoint_that_reads_back_wrong_is_an_error():
    virtual, wrong = Virtual.alone(), HexFrame.about(8, VOLTAGE, b"\xa0\x05").encode()
    virtual.taps["controller"].tamper = lambda data: data.replace(b":80120008C059B\n", wrong)
    with pytest.raises(DeviceError, match=r"did not accept 14\.2"):
        virtual.drivers().charger.stream(Setpoint(14.2, 1))


@pytest.mark.parametrize("model", ["keysight_e4360", "chroma_62000h", "keysight_e3600", "rigol_dp800"])
def test_each_source_gives_the_curves_peak_power(model):
    virtual = Virtual(source=model)
    bench = virtual.armed()
    bench.set_pv(PvCurve(22.3, 5.8, 18.5, 5.4))
    virtual.clock.sleep(30)
    assert np.prod(bench.meter("source")) == pytest.approx(18.5 * 5.4, rel=0.03)


def test_an_emulator_keeps_its_old_curve_when_the_new_one_conflicts():
    source = Virtual().devices["source"]
    worked = b"CURR:SAS:ISC 5.8,(@1);IMP 5.4,(@1);:VOLT:SAS:VOC 22.3,(@1);VMP 18.5,(@1)\nSYST:ERR?\n"
    assert source.exchange(worked, 0) == b'0,"No error"\n'
    assert source.exchange(b"VOLTAGE:SAS:VOC 12\nsyst:err?\n", 0).startswith(b"-221")
    assert source.levels == [22.3, 5.8, 18.5, 5.4]
