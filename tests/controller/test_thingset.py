import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.settings_file import to_dict
from controller.thingset import payload
from controller.thingset.server import ThingSet
from tests.controller.desk import Desk


class Link:
    def __init__(self, fail_to_store=False):
        self.desk = Desk().sunrise(battery_mv=12_900, battery_ma=-3140)
        self.stored, self.clock, self.sent = [], [], b""
        self._incoming = io.BytesIO()
        self._fail_to_store = fail_to_store
        self.server = ThingSet(self.desk.controller, self, self._store, self.clock.append)

    def read(self, most):
        return self._incoming.read(most) or None

    def write(self, data):
        self.sent += data

    def feed(self, data):
        self._incoming, self.sent = io.BytesIO(data), b""
        while self._incoming.tell() < len(data):
            self.server.poll(0)
        return self.sent.decode()

    def ask(self, request):
        return self.feed(request.encode() + b"\n").rstrip("\n")

    def state(self):
        host = self.desk.host
        volatile = (host.charge_mv.value, host.charge_ma.value, host.converters_enabled, host.load_enabled)
        return to_dict(self.desk.controller.settings), volatile, len(self.stored), len(self.clock)

    def _store(self, changed):
        if self._fail_to_store:
            raise OSError("the flash is full")
        self.stored.append(changed)


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        ("?Battery/rVoltage_V", ":85 Content. 12.90"),
        ('?Battery ["rVoltage_V","rCurrent_A"]', ":85 Content. [12.90,-3.14]"),
        ('=Load {"wEnable":false}', ":84 Changed."),
        ("?Charger/rState\r", ":85 Content. 1"),
        ("?/", ':85 Content. ["Device","Battery","Solar","Charger","Load"]'),
        ("?_Pub/mSerial", ':85 Content. {"wEnable":true}'),
    ],
)
def test_the_protocols_own_examples(line, reply):
    assert Link().ask(line) == reply


@pytest.mark.parametrize("group", ["Device", "Battery", "Solar", "Charger", "Load"])
def test_each_group_is_json_and_lists_its_names_in_both_forms(group):
    link = Link()
    values, names, newer = (json.loads(link.ask(f"?{group}{end}")[13:]) for end in ("", "/", " null"))
    assert list(values) == names == newer
    assert names


def test_setpoints_and_switches_reach_the_commands():
    link = Link()
    link.ask('=Charger {"wVoltageSetpoint_V":14.1, "wCurrentSetpoint_A":7.5e0}')
    link.ask('=Load {"wEnable":false}')
    commands = link.desk.run().commands
    assert (commands.charge_mv, commands.charge_ma, commands.load_on) == (14_100, 7500, False)
    link.ask('=Charger {"wCurrentSetpoint_A":null}')
    assert link.desk.run().commands.charge_ma == 20_000
    link.ask('=Charger {"wDCDCEnable":false}')
    assert (link.desk.run(100).commands.pv_mv, commands.load_on, link.desk.stage) == ([0], False, "idle")
    link.ask('=Device {"wClock_s":43200}')
    assert (link.clock, link.stored) == ([43_200], [])


def test_settings_are_judged_together_and_stored_only_when_they_change():
    link = Link()
    assert link.ask('=Charger {"sChgVoltage_V":13.7}').startswith(':A9 Conflict. "float_mv: 13.80 V is above')
    for _ in range(2):
        assert link.ask('=Charger {"sChgVoltage_V":13.7,"sFloatChgVoltage_V":13.5}') == ":84 Changed."
    assert [(each.absorption_mv, each.float_mv) for each in link.stored] == [(13_700, 13_500)]
    assert link.desk.run().commands.charge_mv == 13_700


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("hello", "A0"),
        ("?Battery/rVoltage_V CB63A662#", "A0"),
        (" 00000000#", "A0"),
        ('=Charger {"wVoltageSetpoint_V":014}', "A0"),
        ("=Load", "A0"),
        ('=Load {"wEnable" false}', "A0"),
        ('=Load {"wEnable":false', "A0"),
        ('=Load {"wEnable":false,}', "A0"),
        ('=Load {"wEnable":false} x', "A0"),
        ('=Load {"wEnable":fals\x00e}', "A0"),
        ('=Charger {"wVoltageSetpoint_V":NaN}', "A0"),
        ('=Charger {"wVoltageSetpoint_V":14.}', "A0"),
        ('=Load {"wEnable":false,"rState":1}', "A3"),
        ('=Battery {"cMaxVoltage_V":99}', "A3"),
        ('=Load {"wEnable":false,"wOther":1}', "A4"),
        ("?Nothing", "A4"),
        ("!Device/xReset", "A5"),
        ('=Charger {"wDCDCEnable":false,"sChgVoltage_V":14.8}', "A9"),
        ('=Charger {"sChgCurrentLimit_A":20.1}', "A9"),
        ('=Charger {"wCurrentSetpoint_A":-1}', "A9"),
        ('=Charger {"wCurrentSetpoint_A":1e999}', "A9"),
        ('=Device {"wClock_s":86400}', "A9"),
        ('=Load {"wEnable":false}' + " " * 600, "AD"),
        ('=Load {"wEnable":0}', "AF"),
        ('=Charger {"sChgVoltage_V":"14.2"}', "AF"),
    ],
)
def test_a_bad_line_gets_an_error_and_changes_nothing(line, status):
    link = Link()
    before = link.state()
    assert link.ask(line).startswith(f":{status} ")
    assert link.state() == before
    assert link.ask("?Battery/rVoltage_V") == ":85 Content. 12.90"


@pytest.mark.parametrize("ending", ["", "\r"])
def test_a_line_may_have_512_bytes(ending):
    assert [Link().ask("?Load".ljust(length) + ending)[:3] for length in (512, 513)] == [":85", ":AD"]


def test_a_request_may_carry_a_crc():
    assert Link().ask("?Battery/rVoltage_V CB63A661#") == ":85 Content. 12.90"


def test_a_setting_that_cannot_be_stored_is_not_taken():
    link = Link(fail_to_store=True)
    before = link.state()
    assert link.ask('=Charger {"sChgVoltage_V":14.2}').startswith(":C0")
    assert link.state() == before


def test_reports_come_each_second_until_switched_off_and_their_echo_is_ignored():
    link = Link()
    for now_ms in range(0, 2001, 100):
        link.server.poll(now_ms)
    reports = link.sent.decode().splitlines()
    assert [json.loads(each.removeprefix("#mSerial "))["Battery"]["rVoltage_V"] for each in reports] == [12.9, 12.9]
    link.ask('=_Pub/mSerial {"wEnable":false}')
    assert link.feed(f"{reports[0]}\n:84 Changed.\n\n".encode()) == ""
    link.server.poll(9000)
    assert link.sent == b""


@given(st.decimals(-99_999, 99_999, places=3), st.sampled_from(["{:f}", "{:e}", "{:E}"]))
def test_numbers_are_read_exactly(number, form):
    assert payload.thousandths(form.format(number)) == number * 1000


PIECES = [*'?= /{}[]":,-.e019\n\r\xff', "Charger", "Load", '"sChgVoltage_V"', '"wEnable"', "null", "true", "=Charger {"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_bytes_get_a_status_and_leave_the_link_working(pieces):
    link = Link()
    assert all(line.startswith((":8", ":A")) for line in link.feed("".join(pieces).encode() + b"\n").splitlines())
    assert link.ask("?Battery/rVoltage_V") == ":85 Content. 12.90"


@given(
    st.lists(
        st.tuples(
            st.sampled_from(
                [
                    "sChgVoltage_V",
                    "sFloatChgVoltage_V",
                    "sChgCurrentLimit_A",
                    "wVoltageSetpoint_V",
                    "wCurrentSetpoint_A",
                ]
            ),
            st.floats(0, 40),
        )
    )
)
def test_no_request_lifts_the_batterys_limits(changes):
    link = Link()
    for name, value in changes:
        link.ask(f'=Charger {{"{name}":{value}}}')
        commands = link.desk.run(battery_temp_mc=0).commands
        assert commands.charge_mv <= 14_700
        assert commands.charge_ma <= 20_000
