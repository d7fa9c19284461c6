"""`hil run`."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

import typer

from controller.chemistry import CHEMISTRIES
from hil.safety import BatteryLimits
from sunloop.commands import options
from sunloop.commands.options import From, Json, Overrides, PlanFile, ScenarioFile, Surface
from sunloop.display import terminal
from sunloop.errors import InputError

_VIRTUAL_SPEED = 3600.0
_WIRED = "The battery that is really wired"


def run(
    scenario_file: ScenarioFile,
    device: Annotated[Literal["victron"], typer.Option(help="The family of charge controller.")],
    port: Annotated[str, typer.Option(metavar="PORT|virtual", help="A serial port, or a built-in stand-in.")],
    plan: PlanFile = None,
    arm: Annotated[bool, typer.Option("--arm", help="Write to the device. Without this, only read.")] = False,
    chemistry: Annotated[
        Literal["flooded", "gel", "agm", "lead_acid", "lifepo4"] | None,
        typer.Option(metavar="NAME", help="flooded, gel, agm (or lead_acid) or lifepo4.", rich_help_panel=_WIRED),
    ] = None,
    max_voltage: Annotated[
        float | None, typer.Option(metavar="V", help="Its highest charging voltage.", rich_help_panel=_WIRED)
    ] = None,
    max_current: Annotated[
        float | None, typer.Option(metavar="A", help="Its highest charging current.", rich_help_panel=_WIRED)
    ] = None,
    start: From = None,
    hours: Annotated[int, typer.Option(help="Simulated hours to stream.")] = 24,
    speed: Annotated[
        float | None, typer.Option(help="Simulated seconds per real second. Default: 1, or 3600 if virtual.")
    ] = None,
    surface: Surface = None,
    current_scale: Annotated[float, typer.Option(help="Multiply the simulated current by this.")] = 1.0,
    assignments: Overrides = None,
    as_json: Json = False,
) -> None:
    """Stream a simulated regulator's voltage and current to a charge controller.

    Example: sunloop hil run house.toml --device victron --port virtual --from 06-21
    """
    from sunloop import bench
    from sunloop.display import bench as display

    limits = _limits(chemistry, max_voltage, max_current)
    if speed is None:
        speed = _VIRTUAL_SPEED if port == bench.VIRTUAL else 1.0
    request = bench.Request(port, arm, limits, start, hours, speed, surface, current_scale)
    scenario = options.open_scenario(scenario_file, assignments)
    console = terminal.err if as_json else terminal.out
    with signals_as_interrupts():
        report = bench.run_bench(scenario, plan, request, lambda report: display.show_step(report, console))
    terminal.show_notes(report.notes)
    if as_json:
        options.print_json(report.to_dict())
    else:
        display.show_ending(report)
    if report.ending == "breach":
        terminal.show_error(
            f"Stopped, since {report.cause}. {display.ending_sentence(report)} "
            "Switch off the panels, then check the battery."
        )
    elif report.ending == "lost":
        terminal.show_error(f"{report.cause} {display.ending_sentence(report)}")
    statuses = {"done": 0, "breach": options.ANSWER_IS_NO, "lost": options.DEVICE_LOST}
    raise typer.Exit(statuses.get(report.ending, options.INTERRUPTED))


@contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """Let a kill or a closed terminal unwind like Ctrl-C, so that control is handed back."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)]
    # A signal that is being ignored, as under nohup, stays ignored.
    before = {number: signal.getsignal(number) for number in numbers if signal.getsignal(number) != signal.SIG_IGN}
    for number in before:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _limits(chemistry: str | None, max_voltage: float | None, max_current: float | None) -> BatteryLimits | None:
    if chemistry is not None and max_voltage is not None and max_current is not None:
        return BatteryLimits(CHEMISTRIES[chemistry], max_voltage, max_current)
    given = {"--chemistry": chemistry, "--max-voltage": max_voltage, "--max-current": max_current}
    missing = [option for option, value in given.items() if value is None]
    if len(missing) < len(given):
        raise InputError(f"The battery is only partly described. Add {' and '.join(missing)}.")
    return None
