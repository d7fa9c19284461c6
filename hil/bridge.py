"""From a simulated plant to a charger's setpoints, paced in real time."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass

import simpy
from simpy.rt import RealtimeEnvironment

from controller.settings import Settings
from controller.stages import FILLING, IDLE
from firmware_sim.plant.model import Plant
from firmware_sim.plant.solar import Regulator
from hil.charger import Setpoint
from hil.safety import bank_v
from hil.streamer import Streamer

# How often a long step looks up to see whether the line is still alive.
_WATCH_S = 0.1


@dataclass(frozen=True)
class Order:
    """What the simulated regulator does in one step, scaled to the charger."""

    stage: int
    setpoint: Setpoint


def orders(
    plant: Plant, regulator: Regulator, settings: Settings, system_v: int, current_scale: float
) -> Iterator[Order]:
    """Voltages are scaled per cell to `system_v`. The current is the regulator's own, times `current_scale`."""
    assert plant.bank is not None, "only a design with a battery has setpoints"
    battery = plant.bank.spec
    for step in plant.steps():
        stage = step.stage if regulator.output_w > 0.0 else IDLE
        current_a = max(plant.delivered_w(regulator), 0.0) / battery.bus_voltage_v * current_scale
        target_mv = settings.absorption_mv if stage in FILLING else settings.float_mv
        voltage_v = bank_v(battery.chemistry, target_mv / settings.cells, system_v)
        yield Order(stage, Setpoint(voltage_v, round(current_a, 1)))


def pace(
    steps: Iterable[Order],
    step_s: int,
    speed: float,
    streamer: Streamer,
    on_step: Callable[[Order, Setpoint, float], None],
) -> None:
    """Hold each order for its step, at `speed` simulated seconds a second, until they end or the streamer does.

    `on_step` gets the order, the setpoint after clamping, and how many seconds late the step began.
    """
    env = RealtimeEnvironment(factor=1.0 / speed, strict=False)

    def hold_each() -> Generator[simpy.Event, None, None]:
        for number, order in enumerate(steps, start=1):
            late_s = time.monotonic() - env.real_start - env.now / speed
            on_step(order, streamer.submit(order.setpoint), late_s)
            while env.now < number * step_s:
                yield env.timeout(min(number * step_s - env.now, _WATCH_S * speed))
                if not streamer.running:
                    return

    env.run(env.process(hold_each()))
