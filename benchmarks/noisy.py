"""One seeded run on a bench with bad lines, judged from the devices' side."""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random
from typing import Any

from controller.settings_file import to_dict
from hil.clock import SimulatedClock
from hil.errors import BreachError, DeviceError, UnsafeError
from hil.operator import Order, carry_out
from hil.protocols.scpi import MODELS
from hil.safety.bench import SafeBench
from hil.safety.journal import find_journals
from hil.safety.limits import BenchSpec
from hil.safety.restore import restore
from hil.safety.survey import Survey
from hil.values import PvCurve, Role, Setpoint
from hil.virtual.bench import CONTROLLERS, make_devices, plant_for, standard_bench
from hil.virtual.device import VirtualDevice
from hil.virtual.noise import NoisyLine
from hil.virtual.ports import InProcessLine
from hil.virtual.scpi import VirtualInstrument
from hil.wiring import Connection, Devices

_SOURCES = [name for name, model in MODELS.items() if model.kind != "load"]


@dataclass
class Outcome:
    ending: str = "done"
    line_faults: int = 0
    left_journal: bool = False
    violations: set[str] = field(default_factory=set)


class _Watched:
    """Calls back after each exchange, so that no passing state goes unseen."""

    def __init__(self, device: VirtualDevice, inspect: Callable[[], None]) -> None:
        self._device, self._inspect = device, inspect

    def exchange(self, data: bytes, now_s: float) -> bytes:
        reply = self._device.exchange(data, now_s)
        self._inspect()
        return reply


def noisy_run(seed: int, journals: Path) -> Outcome:
    rng, clock, outcome = Random(seed), SimulatedClock(), Outcome()
    family = list(CONTROLLERS)[seed % len(CONTROLLERS)]
    kinds: dict[Role, str] = {"controller": family, "source": rng.choice(_SOURCES), "load": "rigol_dl3000"}
    spec = replace(standard_bench(family), connections={role: Connection(kind, role) for role, kind in kinds.items()})
    virtual = make_devices(spec.connections, replace(plant_for(spec), tick_s=1.0))
    before = {role: _state(each) for role, each in virtual.items()}
    lines: dict[Role, NoisyLine] = {}

    def inspect() -> None:
        outcome.violations |= _beyond_limits(virtual, spec)

    devices, share, unplugged = Devices(), rng.uniform(0.0, 0.12), rng.choice([None, None, *virtual])
    for role, device in virtual.items():
        at_s = rng.uniform(0.0, 25.0) if role == unplugged else math.inf
        lines[role] = NoisyLine(InProcessLine(_Watched(device, inspect), clock), rng, share, at_s)
        devices.attach(role, spec.connections[role], lines[role])
    try:
        _exercise(SafeBench(Survey.of(spec, devices, journals), may_store=True), rng)
    except (BreachError, DeviceError, UnsafeError) as error:
        outcome.ending = type(error).__name__
    outcome.line_faults = sum(each.faults for each in lines.values())

    if left := find_journals(journals):
        outcome.left_journal = True
        clean = {role: InProcessLine(device, clock) for role, device in virtual.items()}
        for line in clean.values():
            line.write(b"\n")  # plugging in again ends any half a line
        with suppress(DeviceError, UnsafeError):
            restore(spec.connections["controller"], left, lambda each: nullcontext(clean[each.port]))  # type: ignore[index]
    outcome.violations |= {
        f"the {role} is not as it was" for role, each in virtual.items() if not _same(_state(each), before[role])
    }
    outcome.violations |= {"the journal could not be applied" for _ in find_journals(journals)}
    return outcome


def _exercise(bench: SafeBench, rng: Random) -> None:
    """About half of what is asked for is beyond the limits."""
    try:
        bench.arm()
        abilities = bench.survey.devices.charger.abilities
        if "float_v" in abilities.stores:
            bench.store({"absorption_v": rng.choice([14.2, 14.5]), "float_v": 13.6})
        if abilities.switches:
            bench.switch(rng.choice(abilities.switches), False)
        for _ in range(6):
            v_oc_v, i_sc_a = rng.uniform(20, 130), rng.uniform(1, 28)
            curve = rng.choice([None, *[PvCurve(v_oc_v, i_sc_a, 0.8 * v_oc_v, 0.9 * i_sc_a)] * 3])
            carry_out(bench, Order(Setpoint(rng.uniform(13, 17), rng.uniform(-2, 22)), curve, rng.uniform(-2, 40)))
            bench.clock.sleep(1.0)
            bench.measure()
    finally:
        bench.close()


def _beyond_limits(virtual: dict[Role, VirtualDevice], spec: BenchSpec) -> set[str]:
    plant, limits = virtual["controller"].plant, spec.battery
    assert limits is not None
    host, settings = plant.firmware.host, plant.firmware.settings
    figures = {
        "a voltage setpoint": (host.charge_mv.value / 1000, limits.max_voltage_v),
        "a current setpoint": (host.charge_ma.value / 1000, limits.max_current_a),
        "a stored voltage": (max(settings.absorption_mv, settings.float_mv) / 1000, limits.max_voltage_v),
        "the PV voltage": (plant.source.v_oc_v, spec.max_pv_v),
        "the PV current": (plant.source.power_w(0.01) / 0.01, spec.max_pv_a),
        "the load": (plant.sink_a, limits.max_discharge_a),
    }
    return {f"{name} passed its limit" for name, (value, limit) in figures.items() if value > (limit or 0.0)}


def _state(device: VirtualDevice) -> dict[Any, Any]:
    if isinstance(device, VirtualInstrument):
        return dict(device.settings)
    host = device.plant.firmware.host
    own = {**getattr(device, "stored", {}), **getattr(device, "holding", {})}
    controlled = host.charge_mv.value >= 0 or host.charge_ma.value >= 0
    switches = {"charging": host.converters_enabled, "load": host.load_enabled, "controlled": controlled}
    return deepcopy(to_dict(device.plant.firmware.settings) | own | switches)


def _same(now: dict[Any, Any], before: dict[Any, Any]) -> bool:
    """An instrument's numbers are read back to half a percent. All else must be exact."""
    return all(
        math.isclose(value, before[key], rel_tol=0.005, abs_tol=0.011)
        if isinstance(value, float)
        else value == before[key]
        for key, value in now.items()
    )
