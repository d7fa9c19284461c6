import json
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import sunloop
from firmware_sim.faults import channels
from hil.line import open_serial
from hil.operator import Tally, carry_out
from hil.protocols import victron
from hil.protocols.vedirect import Decoder
from hil.twin import Twin
from tests.hil.benches import CURRENT, FAMILIES, MODE, VOLTAGE, Virtual, wait_for
from tests.scenarios import BUILDING, IDEAL, bench_file, ideal

DAY = ("hil", "run", IDEAL, "--from", "06-25")
RUN = (*DAY, "--device", "victron")
ARMED = ("--arm", "--chemistry", "agm", "--max-voltage", "14.4", "--max-current", "10")


@pytest.fixture
def port_of(plug_in):
    return lambda virtual: ("--port", plug_in(virtual)["controller"])


def test_with_nothing_measured_it_follows_the_simulation(cli, port_of):
    steps = cli(*RUN, *port_of(Virtual.alone()), "--json").json["steps"]
    hourly = sunloop.simulate(ideal(), start="06-25", days=1).hourly
    assert [row["stage"] for row in steps] == hourly.stage.tolist()
    assert [row["time"] for row in steps] == [at.isoformat() for at in hourly.index]
    assert [row["soc"] for row in steps] == pytest.approx(hourly.soc.tolist())
    expected_a = (0.95 * hourly.pv_dc_w - hourly.curtailed_w) / 48
    assert [row["current_a"] for row in steps] == pytest.approx(expected_a.tolist(), abs=0.051)


def test_without_arm_a_named_port_is_only_read(cli, plug_in, port_of):
    virtual = Virtual()
    port = port_of(virtual)
    for flags in ((), ARMED[1:], (*ARMED[1:-1], "5"), (*ARMED[1:], "--chemistry", "gel")):
        run = cli(*RUN, *port, *flags, "--store-settings")
        assert run.status == 0
        assert "13.80 V   0.0 A" in run.out
        assert "absorption 14.4 V, float 13.8 V" in run.out
        assert ("would be refused" in run.err) == ("5" in flags or "gel" in flags)
    assert not virtual.was_written_to()
    virtual = Virtual()
    assert cli(*DAY, "--bench", bench_file("victron", plug_in(virtual))).status == 0
    assert not virtual.was_written_to()


def test_an_armed_run_scales_clamps_and_hands_back(cli, port_of, journals):
    virtual = Virtual.alone()
    run = cli(*RUN, *port_of(virtual), *ARMED, "--hours", 10, "--speed", 20_000)
    assert run.status == 0
    sets = virtual.sets()
    assert {register for register, _ in sets} == {MODE, VOLTAGE, CURRENT}
    assert (sets[:3], sets[-2:]) == ([(MODE, 5), (VOLTAGE, 1380), (CURRENT, 0)], [(CURRENT, 100), (MODE, 0)])
    assert {value for register, value in sets if register == VOLTAGE} == {1380, 1440}
    assert (virtual.controller.stored_writes, list(journals.iterdir())) == (0, [])
    assert "Clamped in" in run.out


@pytest.mark.parametrize("family", FAMILIES)
def test_a_48_volt_design_runs_in_a_closed_loop_on_a_12_volt_bench(family):
    scenario, virtual = ideal(), Virtual(family, capacity_ah=400, soc=0.5, max_pv_v=150)
    virtual.spec = replace(virtual.spec, current_scale=0.1, max_pv_v=150)
    system, design, bench = scenario.system, scenario.requested, virtual.armed()
    twin = Twin(
        system, design, scenario.calendar.first_step_on(6, 25), channels(system, design, ())[0], virtual.spec, 12
    )
    for hour in sunloop.simulate(scenario, start="06-25", days=1).hourly.itertuples():
        order = twin.order()
        carry_out(bench, order)
        virtual.clock.sleep(60)
        step = twin.settle(Tally().plus(bench.measure()))
        # A quarter of the voltage and a tenth of the current.
        assert (order.pv.v_mp_v * order.pv.i_mp_a if order.pv else 0) == pytest.approx(hour.pv_dc_w / 40, abs=2.5)
        assert step.measured_load_w == pytest.approx(step.simulated_load_w, rel=0.05)
        if not hour.curtailed_w:
            assert step.measured_charger_w == pytest.approx(0.95 * hour.pv_dc_w / 40, rel=0.06, abs=2.5)
        assert step.soc == pytest.approx(hour.soc, abs=0.02)


def test_a_virtual_run_shows_measured_against_simulated(cli):
    run = cli(*DAY, "--device", "renogy", "--port", "virtual", "--hours", 3, "--speed", 36_000, "--quirk", "echo")
    assert run.status == 0
    assert all(words in run.out for words in ("Measured", "To the load", "ms late", "The source is off"))


def test_what_is_measured_moves_the_models_battery(cli):
    # The design's current does not fit a 2 A bench, so far less arrives than the model expects.
    small = ("--port", "virtual", "--device", "thingset", *ARMED[1:-1], 2)
    report = cli(*DAY, *small, "--hours", 14, "--speed", 20_000, "--json").json
    assert report["charger"]["measured_wh"] < 0.5 * report["charger"]["simulated_wh"]
    assert report["soc"] < report["simulated_soc"] - 0.1


@pytest.mark.parametrize(
    ("flags", "stored", "cause"),
    [
        (("--arm",), {}, "--chemistry"),
        (ARMED[:-2], {}, "--max-current"),
        ((*ARMED, "--chemistry", "lifepo4"), {}, "design charges agm"),
        ((*ARMED, "--max-voltage", "57.6"), {}, "does not suit"),
        (ARMED, {victron.AUTO_EQUALISE: 30}, "equalisation"),
        ((*ARMED, "--speed", "nan"), {}, "--speed"),
        ((*ARMED, "--hours", "0"), {}, "--hours"),
        ((*ARMED, "--address", "2"), {}, "has none"),
        ((*ARMED, "--quirk", "echo"), {}, "only a virtual"),
        ((*ARMED, "--record", IDEAL), {}, "already exists"),
        ((*ARMED, "--surface", "rooof"), {}, "Did you mean roof"),
        ((*ARMED, "--set", "topology=grid_only"), {}, "no battery"),
        ((*ARMED, "--set", "surfaces.roof.count=0"), {}, "no modules"),
        ((*ARMED, "--store-settings", "--set", "controller.absorption_v=58.8"), {}, "outside the battery's"),
    ],
)
def test_refusals_come_before_any_write(cli, port_of, flags, stored, cause):
    virtual = Virtual.alone()
    virtual.controller.stored |= stored
    run = cli(*RUN, *port_of(virtual), *flags)
    assert (run.status, virtual.was_written_to()) == (2, False)
    assert cause in run.err


@pytest.mark.parametrize("command", [RUN, ("hil", "read", *RUN[-2:]), ("hil", "restore", *RUN[-2:])])
def test_a_missing_or_busy_port_exits_3(cli, port_of, tmp_path, command):
    missing = cli(*command, "--port", tmp_path / "ttyUSB9")
    _, port = port_of(Virtual.alone())
    with open_serial(port, 19_200):
        busy = cli(*command, "--port", port)
    assert (missing.status, busy.status) == (3, 3)
    assert "no such port" in missing.err
    assert "another program" in busy.err


def test_a_charger_that_falls_silent_exits_3_within_a_long_step(cli, port_of):
    virtual = Virtual.alone()
    virtual.taps["controller"].tamper = lambda reply: b"" if virtual.sets() else reply
    run = cli(*RUN, *port_of(virtual), *ARMED)
    assert run.status == 3
    assert "within 60 s" in run.err


def test_a_breach_exits_1(cli, port_of):
    virtual = Virtual.alone()

    def overcharge(reply):
        virtual.controller.stored |= {victron.BATTERY_V: 14.9} if virtual.sets() else {}
        return reply

    virtual.taps["controller"].tamper = overcharge
    run = cli(*RUN, *port_of(virtual), *ARMED)
    assert (run.status, virtual.sets()[-2:]) == (1, [(CURRENT, 0), (MODE, 0)])
    assert "14.90 V" in run.err
    assert "resumes its own stored profile" in run.err


@pytest.mark.parametrize(
    ("family", "name"), [("victron", "SIGINT"), ("thingset", "SIGTERM"), ("renogy", "SIGTSTP"), ("epever", "SIGKILL")]
)
def test_signals_to_the_real_command(cli, plug_in, journals, family, name):
    virtual, number = Virtual(family), getattr(signal, name)
    ports, settings = plug_in(virtual), virtual.plant.firmware.settings
    flags = ("--bench", bench_file(family, ports), "--arm", "--store-settings", "--set", "controller.float_v=54")
    command = [sys.executable, "-m", "sunloop", *map(str, (*DAY, *flags)), "--record", "day.jsonl"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            wait_for(lambda: virtual.devices["load"].is_on)
            assert settings.float_mv == 13_500
            process.send_signal(number)
            assert process.wait(30) == (-9 if name == "SIGKILL" else 130)
        finally:
            process.kill()
    if name == "SIGKILL":
        controller = ("--device", family, "--port", ports["controller"])
        assert "hil restore" in cli("hil", "read", *controller).err
        assert (cli(*DAY, *flags).status, virtual.devices["load"].is_on) == (2, True)
        (journals / "other.json").write_text("{")
        assert "damaged" in cli("hil", "restore", *controller).err
        (journals / "other.json").unlink()
        assert "nothing to restore" in cli("hil", "restore", *flags[:2]).out
    assert (settings.float_mv, virtual.devices["load"].is_on, list(journals.iterdir())) == (13_800, False, [])
    wait_for(lambda: virtual.plant.firmware.host.charge_ma.value < 0)
    assert cli("hil", "show", "day.jsonl", "--json").json["ending"] == (None if name == "SIGKILL" else "interrupted")


def test_a_recording_holds_every_byte_and_opens_wherever_it_is_cut(cli, port_of):
    virtual = Virtual.alone()
    cli(*RUN, *port_of(virtual), *ARMED, "--hours", 2, "--speed", 36_000, "--record", "day.jsonl")
    data = Path("day.jsonl").read_bytes()
    header, *entries = map(json.loads, data.splitlines())
    sent, heard = (
        b"".join(bytes.fromhex(each["hex"]) for each in entries if each["type"] == way) for way in ("tx", "rx")
    )
    assert (header["format"], sent) == (1, virtual.sent())
    volts = {each.value for each in Decoder().feed(heard) if getattr(each, "register", 0) == victron.BATTERY_V.id}
    assert {victron.BATTERY_V.encode(each["battery_v"]) for each in entries if each["type"] == "reading"} <= volts
    assert "2 steps, 2 setpoints" in cli("hil", "show", "day.jsonl").out
    for length in range(len(data) - 5, data.index(b"\n"), -len(data) // 7):
        Path("cut.jsonl").write_bytes(data[:length])
        summary = cli("hil", "show", "cut.jsonl", "--json").json
        assert sum(summary["entries"].values()) - (data[:length].count(b"\n") - 1) in (0, 1)
    assert "not a bench recording" in cli("hil", "show", IDEAL).err


def test_the_surface_and_scale_choose_the_current(cli, port_of):
    port = port_of(Virtual.alone("thingset"))

    def amps(*flags):
        options = (*port, "--from", "06-25", "--hours", 8, "--json", *flags)
        return cli("hil", "run", BUILDING, "--device", "thingset", *options).json["steps"][-1]["current_a"]

    morning_a = amps("--surface", "east_wall")
    assert morning_a > 2 * amps("--surface", "west_wall")
    assert amps("--surface", "east_wall", "--current-scale", 0.1) == pytest.approx(morning_a / 10, abs=0.06)
