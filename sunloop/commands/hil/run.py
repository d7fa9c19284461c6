"""`hil run`, and `hil show` for what it records."""

from pathlib import Path
from typing import Annotated

import typer

from hil.operator import signals_as_interrupts
from sunloop.bench.recordings import summarise
from sunloop.bench.wiring import BenchFlags, check_quirks, describe_bench
from sunloop.commands import options
from sunloop.commands.hil import flags
from sunloop.commands.options import From, Json, Overrides, PlanFile, ScenarioFile, Surface
from sunloop.display import terminal
from sunloop.display.devices import show_recording

_VIRTUAL_SPEED = 3600.0
_WIRED = "The battery that is really wired"
_STATUSES = {
    "done": 0,
    "breach": options.ANSWER_IS_NO,
    "refused": options.BAD_INPUT,
    "lost": options.DEVICE_LOST,
    "interrupted": options.INTERRUPTED,
}


def run(
    scenario_file: ScenarioFile,
    device: flags.OptionalDevice = None,
    port: flags.OptionalPort = None,
    bench: flags.BenchFile = None,
    plan: PlanFile = None,
    arm: flags.Arm = False,
    chemistry: Annotated[
        flags.ChemistryName | None, typer.Option(metavar="NAME", help=flags.CHEMISTRY_HELP, rich_help_panel=_WIRED)
    ] = None,
    max_voltage: Annotated[
        float | None, typer.Option(metavar="V", help="Its highest charging voltage.", rich_help_panel=_WIRED)
    ] = None,
    max_current: Annotated[
        float | None, typer.Option(metavar="A", help="Its highest charging current.", rich_help_panel=_WIRED)
    ] = None,
    start: From = None,
    hours: Annotated[int, typer.Option(help="Simulated hours to run.")] = 24,
    speed: Annotated[
        float | None, typer.Option(help="Simulated seconds per real second. Default: 1, or 3600 if virtual.")
    ] = None,
    surface: Surface = None,
    current_scale: Annotated[
        float | None, typer.Option(help="The bench's amps for each of the design's. Default: the bench file's, or 1.")
    ] = None,
    store: flags.Store = False,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write setpoints, readings and raw bytes to a new file.")
    ] = None,
    baud: flags.Baud = None,
    address: flags.Address = None,
    quirks: flags.Quirks = None,
    assignments: Overrides = None,
    as_json: Json = False,
) -> None:
    """Run a design's days on a bench, and show measured against simulated.

    Example: sunloop hil run house.toml --device victron --port virtual --from 06-21
    """
    from sunloop.bench.run import Request, run_bench
    from sunloop.display.bench import StepLines, show_ending

    spec = describe_bench(
        BenchFlags(bench, device, port, baud, address, chemistry, max_voltage, max_current, current_scale)
    )
    if quirks:
        check_quirks(spec.connections["controller"].kind, quirks, spec.is_virtual)
    if speed is None:
        speed = _VIRTUAL_SPEED if spec.is_virtual else 1.0
    request = Request(spec, arm, start, hours, speed, surface, store, record, tuple(quirks or ()))
    scenario = options.open_scenario(scenario_file, assignments)
    lines = StepLines(terminal.err if as_json else terminal.out, keep=as_json)
    with signals_as_interrupts():
        report = run_bench(scenario, plan, request, lines)
    lines.show_new_notes(report)
    if as_json:
        options.print_json(report.to_dict() | {"steps": lines.rows})
    else:
        show_ending(report)
    if report.cause:
        advice = ["Switch off the panels, then check the battery."] if report.ending == "breach" else []
        left = report.shutdown.sentences if report.shutdown else ()
        terminal.show_error(" ".join(dict.fromkeys([report.cause, *left, *advice])))
    raise typer.Exit(_STATUSES[report.ending])


def show(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From hil run --record.")], as_json: Json = False
) -> None:
    """Sum up a recording, even one that was cut off.

    Example: sunloop hil show day.jsonl
    """
    summary = summarise(file)
    if as_json:
        options.print_json(summary)
    else:
        show_recording(summary)
