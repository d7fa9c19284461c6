"""Stream a simulated regulator's setpoints to a charger: the steps of `hil run`, in their safe order."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import Any

from controller.chemistry import Chemistry
from controller.stages import STAGE_NAMES
from firmware_sim.commissioning import commission
from firmware_sim.plant.model import Plant
from firmware_sim.units import HOUR_S
from hil import bridge, safety
from hil.charger import Profile, Reading, Setpoint
from hil.drivers.victron import Victron
from hil.errors import DeviceError, UnsafeError
from hil.line import Line, open_serial
from hil.protocols.vedirect import BAUD
from hil.safety import BatteryLimits, Guard
from hil.streamer import Streamer
from hil.virtual.ports import open_virtual
from hil.virtual.victron import VirtualVictron
from sunloop.errors import InputError
from sunloop.plan_file import PlanSource, choose_design, surface_channels
from sunloop.result import FORMAT
from sunloop.scenario.loading import Scenario
from sunloop.simulation import first_step

VIRTUAL = "virtual"
MOST_HOURS = 8760
SPEEDS = (0.001, 1e9)


@dataclass(frozen=True)
class Request:
    port: str
    arm: bool = False
    limits: BatteryLimits | None = None
    start: str | None = None
    hours: int = 24
    speed: float = 1.0
    surface: str | None = None
    current_scale: float = 1.0


@dataclass
class BenchReport:
    """Grows as the run goes. `ending` is done, interrupted, breach or lost."""

    port: str
    charger: str
    surface: str
    profile: Profile
    reading: Reading
    streamed: bool
    notes: list[str]
    setpoints: list[dict[str, Any]] = field(default_factory=list)
    sent: int = 0
    latest_s: float = 0.0
    handed_back: bool = False
    ending: str = "done"
    cause: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}


def run_bench(
    scenario: Scenario,
    plan: PlanSource | None,
    request: Request,
    on_step: Callable[[BenchReport], None] = lambda _: None,
) -> BenchReport:
    """Nothing is written until every check has passed, nor to a named port unless it is armed."""
    _check_request(request)
    notes = list(scenario.notes)
    start = first_step(scenario.calendar, request.start)
    design = choose_design(scenario, plan, notes)
    plant = Plant(scenario.system, design, start)
    if plant.bank is None:
        raise InputError(
            f"{scenario.source.path}: the design has no battery, so there is nothing to charge. "
            "Use topology grid_battery or off_grid, with at least one string of batteries."
        )
    offered = surface_channels(scenario, design, request.surface)
    regulator = max(
        (each for each in plant.regulators if each.channel in offered), key=lambda each: sum(each.array.available_w)
    )
    battery, limits = plant.bank.spec, request.limits
    opening: AbstractContextManager[Line]
    if request.port == VIRTUAL:
        rated_a = math.ceil(scenario.system.regulator.power_w / battery.bus_voltage_v)
        limits, profile = _virtual_bench(battery.chemistry, battery.bus_voltage_v, min(rated_a, 999), limits)
        opening = open_virtual(VirtualVictron(profile, battery.chemistry), BAUD)
    else:
        opening = open_serial(request.port, BAUD)

    with opening as line:
        driver = Victron(line)
        charger, profile, reading = driver.connect(), driver.profile(), driver.read()
        safety.check_system_voltage(profile)
        writes = request.arm or request.port == VIRTUAL
        report = BenchReport(line.name, charger, regulator.array.surface.name, profile, reading, writes, notes)
        guard = _guard(driver, battery.chemistry, limits, report)
        steps = request.hours * HOUR_S // scenario.system.step_s
        orders = islice(
            bridge.orders(
                plant, regulator, commission(scenario.system, design), profile.system_v, request.current_scale
            ),
            steps,
        )
        times = iter(scenario.calendar.stamps(start, steps))

        def record(order: bridge.Order, sent: Setpoint, late_s: float = 0.0) -> None:
            row = {"time": next(times).isoformat(), "stage": STAGE_NAMES[order.stage], **asdict(sent)}
            report.setpoints.append(row | {"clamped": sent != order.setpoint})
            report.latest_s = max(report.latest_s, late_s)
            on_step(report)

        if guard and writes:
            _stream(Streamer(driver, guard), orders, scenario.system.step_s, request.speed, record, report)
        else:
            for order in orders:
                record(order, guard.clamp(order.setpoint) if guard else order.setpoint)
    return report


def _check_request(request: Request) -> None:
    if request.arm and request.limits is None and request.port != VIRTUAL:
        raise InputError(
            "--arm: it needs the battery that is really wired. Add --chemistry, --max-voltage and --max-current."
        )
    for option, value, low, high in (
        ("--hours", request.hours, 1, MOST_HOURS),
        ("--speed", request.speed, *SPEEDS),
        ("--current-scale", request.current_scale, 0.0001, 1000),
    ):
        if not low <= value <= high:
            raise InputError(f"{option}: {value:g} is outside {low:g} to {high:g}. Choose within that.")


def _virtual_bench(
    chemistry: Chemistry, bus_v: float, rated_a: float, limits: BatteryLimits | None
) -> tuple[BatteryLimits, Profile]:
    """The stated battery, or else the design's, on a charger that has been set up to suit it."""
    nominal_v = limits.max_voltage_v / 1.2 if limits else bus_v
    system_v = min(safety.SYSTEM_VOLTAGES, key=lambda each: abs(math.log(each / nominal_v)))
    absorption_v, float_v = (
        safety.bank_v(chemistry, cell_mv, system_v) for cell_mv in (chemistry.absorption_mv, chemistry.float_mv)
    )
    limits = limits or BatteryLimits(chemistry, absorption_v, rated_a)
    return limits, Profile(
        system_v, min(absorption_v, limits.max_voltage_v), min(float_v, limits.max_voltage_v), limits.max_current_a
    )


def _guard(driver: Victron, chemistry: Chemistry, limits: BatteryLimits | None, report: BenchReport) -> Guard | None:
    """A run that writes must pass the checks. One that only reads is told how they would go."""
    try:
        if limits:
            safety.check_chemistry(chemistry, limits)
        if obstacle := driver.obstacle():
            raise UnsafeError(f"{report.port}: {obstacle}")
        return Guard(limits, report.profile, report.reading) if limits else None
    except UnsafeError as error:
        if report.streamed:
            raise
        report.notes.append(f"--arm would be refused. {error}")
        return None


def _stream(
    streamer: Streamer,
    orders: Iterator[bridge.Order],
    step_s: int,
    speed: float,
    record: Callable[[bridge.Order, Setpoint, float], None],
    report: BenchReport,
) -> None:
    def on_step(order: bridge.Order, sent: Setpoint, late_s: float) -> None:
        report.reading = streamer.reading or report.reading
        record(order, sent, late_s)

    try:
        with streamer:
            bridge.pace(orders, step_s, speed, streamer, on_step)
    except KeyboardInterrupt:
        report.ending = "interrupted"
    report.sent, report.handed_back = streamer.sent, streamer.handed_back
    report.reading = streamer.reading or report.reading
    if streamer.breach:
        report.ending, report.cause = "breach", streamer.breach
    elif isinstance(streamer.failure, DeviceError):
        report.ending, report.cause = "lost", str(streamer.failure)
    elif streamer.failure:
        raise streamer.failure
