import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import pytest

import sunloop
from hil.line import open_serial
from hil.protocols import victron
from hil.virtual.ports import serve_on_pty
from tests.hil.chargers import CURRENT, MODE, PROFILE, VOLTAGE, Spy
from tests.hil.test_victron import wait_for
from tests.scenarios import BUILDING, IDEAL, ideal

RUN = ("hil", "run", IDEAL, "--device", "victron", "--from", "06-25")
ARMED = ("--arm", "--chemistry", "agm", "--max-voltage", "14.4", "--max-current", "10")


@pytest.fixture
def plug_in():
    if os.name != "posix":
        pytest.skip("a named port needs a pseudo-terminal")
    with ExitStack() as stack:
        yield lambda charger: ("--port", stack.enter_context(serve_on_pty(charger)))


def test_a_virtual_day_follows_the_simulation(cli):
    report = cli(*RUN, "--port", "virtual", "--speed", 360_000, "--json").json
    hourly = sunloop.simulate(ideal(), start="06-25", days=1).hourly
    assert (report["ending"], report["handed_back"]) == ("done", True)
    assert [row["stage"] for row in report["setpoints"]] == hourly.stage.tolist()
    assert [row["time"] for row in report["setpoints"]] == [at.isoformat() for at in hourly.index]
    expected_a = (0.95 * hourly.pv_dc_w - hourly.curtailed_w) / 48
    assert [row["current_a"] for row in report["setpoints"]] == pytest.approx(expected_a.tolist(), abs=0.051)


def test_without_arm_a_named_port_is_only_read(cli, plug_in):
    charger = Spy()
    for flags in ((), ARMED[1:], (*ARMED[1:-1], "5"), (*ARMED[1:], "--chemistry", "gel")):
        run = cli(*RUN, *plug_in(charger), *flags)
        assert run.status == 0
        assert "13.80 V    0.0 A" in run.out
        assert ("would be refused" in run.err) == ("5" in flags or "gel" in flags)
    assert charger.writes == []


def test_an_armed_run_scales_clamps_and_hands_back(cli, plug_in):
    charger = Spy()
    assert cli(*RUN, *plug_in(charger), *ARMED, "--hours", 10, "--speed", 10_000).status == 0
    assert {register for register, _ in charger.writes} == {MODE, VOLTAGE, CURRENT}
    assert charger.writes[:3] == [(MODE, 5), (VOLTAGE, 1380), (CURRENT, 0)]
    assert set(charger.written(VOLTAGE)) == {1380, 1440}
    assert max(charger.written(CURRENT)) == 100
    assert charger.writes[-1] == (MODE, 0)


@pytest.mark.parametrize(
    ("flags", "profile", "cause"),
    [
        (("--arm",), {}, "--chemistry"),
        (ARMED[:-2], {}, "--max-current"),
        ((*ARMED, "--chemistry", "lifepo4"), {}, "design charges agm"),
        ((*ARMED, "--max-voltage", "57.6"), {}, "does not suit"),
        (ARMED, {"max_current_a": 15}, "stored profile"),
        (ARMED, {"equalise_v": 16.2}, "equalisation"),
        ((*ARMED, "--speed", "nan"), {}, "--speed"),
        ((*ARMED, "--hours", "0"), {}, "--hours"),
        ((*ARMED, "--surface", "rooof"), {}, "Did you mean roof"),
        ((*ARMED, "--set", "topology=grid_only"), {}, "no battery"),
        ((*ARMED, "--set", "surfaces.roof.count=0"), {}, "no modules"),
    ],
)
def test_refusals_come_before_any_write(cli, plug_in, flags, profile, cause):
    charger = Spy(replace(PROFILE, **profile))
    run = cli(*RUN, *plug_in(charger), *flags)
    assert (run.status, charger.writes) == (2, [])
    assert cause in run.err


def test_a_missing_or_busy_port_exits_3(cli, plug_in, tmp_path):
    missing = cli(*RUN, "--port", tmp_path / "ttyUSB9")
    _, port = plug_in(Spy())
    with open_serial(port, 19_200):
        busy = cli(*RUN, "--port", port)
    assert (missing.status, busy.status) == (3, 3)
    assert "no such port" in missing.err
    assert "another program" in busy.err


def test_a_charger_that_falls_silent_exits_3_within_a_long_step(cli, plug_in):
    charger = Spy()
    charger.on_write = lambda: setattr(charger, "tamper", lambda data: b"")
    run = cli(*RUN, *plug_in(charger), *ARMED)
    assert run.status == 3
    assert "within 60 s" in run.err


def test_a_breach_exits_1(cli, plug_in):
    charger = Spy()
    charger.on_write = lambda: charger.overrides.update({victron.CHARGER_A: 25})
    run = cli(*RUN, *plug_in(charger), *ARMED)
    assert run.status == 1
    assert "25.0 A" in run.err


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_to_the_real_command_hands_control_back(plug_in, name):
    charger, number = Spy(), getattr(signal, name)
    command = [sys.executable, "-m", "sunloop", *map(str, RUN), *plug_in(charger), *ARMED]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        try:
            wait_for(lambda: len(charger.writes) >= 3)
            process.send_signal(number)
            assert process.wait(20) == 130
        finally:
            process.kill()
    assert charger.writes[-1] == (MODE, 0)


def test_the_surface_and_scale_choose_the_current(cli):
    def amps(*flags):
        options = ("--port", "virtual", "--from", "06-25", "--hours", 8, "--speed", 1e6, "--json", *flags)
        return cli("hil", "run", BUILDING, "--device", "victron", *options).json["setpoints"][-1]["current_a"]

    morning_a = amps("--surface", "east_wall")
    assert morning_a > 2 * amps("--surface", "west_wall")
    assert amps("--surface", "east_wall", "--current-scale", 0.1) == pytest.approx(morning_a / 10, abs=0.06)
