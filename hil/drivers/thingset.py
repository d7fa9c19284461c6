"""Libre Solar's controllers and sunloop's own firmware, over ThingSet. What each can do is found from its names."""

import math
from collections.abc import Mapping
from typing import Any

from hil.drivers.base import Charger, counts, in_safe_order, likely_system_v
from hil.drivers.link import ATTEMPTS, Link
from hil.errors import DeviceError, RefusedError, UnsupportedError
from hil.line import Line
from hil.protocols import thingset
from hil.protocols.thingset import Reply
from hil.values import Abilities, Identity, Profile, Raw, Reading, Setpoint, Stored, Switch

_STORED: dict[Stored, str] = {
    "absorption_v": "Charger/sChgVoltage_V",
    "float_v": "Charger/sFloatChgVoltage_V",
    "max_current_a": "Charger/sChgCurrentLimit_A",
    "disconnect_v": "Load/sDisconnectVoltage_V",
    "reconnect_v": "Load/sReconnectVoltage_V",
}
_SWITCHES: dict[Switch, str] = {"charging": "Charger/wDCDCEnable", "load_output": "Load/wEnable"}
_VOLTAGE, _CURRENT = "wVoltageSetpoint_V", "wCurrentSetpoint_A"
_GAP_S = 0.01

Items = dict[str, Any]


class ThingSet(Charger):
    abilities = Abilities(("load_a", "load_on", "battery_temp_c", "soc"), (), tuple(_STORED), tuple(_SWITCHES))
    writable = (*_STORED.values(), *_SWITCHES.values())

    def __init__(self, line: Line, address: int | None = None) -> None:
        advice = "and that it speaks ThingSet text mode at this baud rate"
        self.link: Link[Reply] = Link(line, thingset.Decoder().feed, _GAP_S, advice)
        self._old_names = False

    def connect(self) -> Identity:
        """With no checksum, whatever a safety check or a journal rests on is read until the answers agree."""
        return self._agreed(lambda: (self._identify(), self.abilities), "its identity")[0]

    def profile(self) -> Profile:
        return self._agreed(self._profile, "its profile")

    def _identify(self) -> Identity:
        device, items = self._group("Device"), self._group("Charger") | self._group("Load")
        self._old_names = not items
        if self._old_names:  # release v21
            self.abilities, device = Abilities(), self._group("info")
        else:
            self.abilities = Abilities(
                type(self).abilities.reads,
                ("voltage_v", "current_a") if {f"Charger/{_VOLTAGE}", f"Charger/{_CURRENT}"} <= set(items) else (),
                tuple(name for name, path in _STORED.items() if path in items),
                tuple(name for name, path in _SWITCHES.items() if path in items),
            )

        def text(*paths: str) -> str | None:
            return next((str(device[path]) for path in paths if path in device), None)

        model = text("Device/cType", "info/DeviceType") or "ThingSet controller"
        return Identity(model, text("Device/cNodeID", "info/DeviceID"), text("Device/cFirmwareVersion"))

    def obstacle(self) -> str | None:
        return (
            "its firmware has the names of release v21, which can only be read. Update it." if self._old_names else None
        )

    def read(self) -> Reading:
        """With no checksum, a damaged name looks like a missing one, so that is asked for again."""
        for _ in range(ATTEMPTS - 1):
            try:
                return self._read()
            except RefusedError:
                continue
        return self._read()

    def _profile(self) -> Profile:
        items = self._group("Charger") | self._group("Load")
        system_v, factor = self._system(items)
        switched_off = any(not value for path, value in items.items() if "EqlChg" in path and "Enable" in path)
        equalise_v = next((_optional(items, path) for path in items if path.endswith("EqlChgVoltage_V")), None)
        low_v, high_v = (_optional(items, _STORED[name]) for name in ("disconnect_v", "reconnect_v"))
        return Profile(
            system_v=system_v,
            absorption_v=self._number(items, _STORED["absorption_v"]) * factor,
            float_v=self._number(items, _STORED["float_v"]) * factor,
            max_current_a=self._number(items, _STORED["max_current_a"]),
            equalise_v=equalise_v * factor if equalise_v and not switched_off else None,
            disconnect_v=low_v and low_v * factor,
            reconnect_v=high_v and high_v * factor,
        )

    def stream(self, setpoint: Setpoint) -> None:
        self._set({_VOLTAGE: counts(setpoint.voltage_v, 100) / 100, _CURRENT: counts(setpoint.current_a, 100) / 100})

    def stop_current(self) -> None:
        self._set({_CURRENT: 0.0})

    def hand_back(self) -> None:
        self._set({_VOLTAGE: None, _CURRENT: None})

    def plan_store(self, changes: Mapping[Stored, float]) -> dict[str, Raw]:
        factor = self._system(self._group("Charger"))[1]
        return {
            _STORED[name]: counts(value / (factor if name.endswith("_v") else 1), 100) / 100
            for name, value in in_safe_order(changes, self.profile())
        }

    def plan_switch(self, switch: Switch, on: bool) -> tuple[str, Raw]:
        if switch not in self.abilities.switches:
            raise UnsupportedError(f"this controller has no {switch} switch")
        return _SWITCHES[switch], on

    def get(self, key: str) -> Raw:
        kind = bool if key in _SWITCHES.values() else int | float
        reply = self._ask(thingset.read(key), kind, errors_are_final=False)
        value: Raw = reply.payload
        return value

    def _put(self, key: str, value: Any) -> None:
        group, name = key.split("/")
        reply = self.link.ask(self._update(group, {name: value}), _if_verdict, attempts=1)
        if reply.status != thingset.CHANGED:
            raise RefusedError(f"{self.link.line.name}: the controller refused {value} for {key}: {reply.payload}.")

    def _read(self) -> Reading:
        if self._old_names:
            items = self._group("output")
            names = ("output/Bat_V", "output/Bat_A", "output/Solar_V", "output/Solar_W", "output/ChgState")
        else:
            items = self._group("Battery") | self._group("Solar") | self._group("Charger") | self._group("Load")
            names = ("Battery/rVoltage_V", "Battery/rCurrent_A", "Solar/rVoltage_V", "Solar/rPower_W", "Charger/rState")
        battery_v, charge_a, pv_v, pv_w, state = (self._number(items, name) for name in names)
        load_state, soc_percent = _optional(items, "Load/rState"), _optional(items, "Battery/rSOC_pct")
        return Reading(
            battery_v,
            charge_a,
            pv_v,
            abs(pv_w),  # negative while producing
            thingset.STAGES[int(state)] if 0 <= state < len(thingset.STAGES) else f"state {state:g}",
            _optional(items, "Load/rCurrent_A"),
            None if load_state is None else load_state > 0,
            _optional(items, "Battery/rTemperature_degC"),
            None if soc_percent is None else soc_percent / 100,
        )

    def _system(self, items: Items) -> tuple[int, int]:
        """Its voltage, and the factor on the settings: a Libre Solar keeps those of 12 V, and doubles them."""
        system_v = likely_system_v(self._number(self._group("Battery"), "Battery/rVoltage_V"))
        return system_v, system_v // 12 if self._number(items, _STORED["absorption_v"]) < 17.0 else 1

    def _set(self, values: Mapping[str, float | None]) -> None:
        """Volatile, so it may be repeated until it reads back."""
        failure = DeviceError(f"{self.link.line.name}: the controller does not hold its setpoints. Check the cable.")
        for _ in range(ATTEMPTS):
            try:
                self.link.ask(self._update("Charger", values), _if_verdict, attempts=1)
                held = self._ask(thingset.read("Charger"), dict, errors_are_final=False, attempts=1).payload
            except DeviceError as error:
                failure = error
                continue
            if all(name in held and held[name] == value for name, value in values.items()):
                return
        raise failure

    def _update(self, group: str, values: Mapping[str, object]) -> bytes:
        """Only sunloop's firmware streams, and only it checks a CRC."""
        return thingset.update(group, values, with_crc=bool(self.abilities.streams))

    def _group(self, group: str) -> Items:
        """Its items by their paths, or none if there is no such group."""
        reply = self._ask(thingset.read(group), dict)
        if reply.status == thingset.NOT_FOUND:  # a damaged request gets that too
            reply = self._ask(thingset.read(group), dict)
        return (
            {f"{group}/{name}": value for name, value in reply.payload.items()}
            if reply.status == thingset.CONTENT
            else {}
        )

    def _ask(self, request: bytes, kind: Any, errors_are_final: bool = True, attempts: int = ATTEMPTS) -> Reply:
        def pick(reply: Reply) -> Reply | None:
            fits = reply.status == thingset.CONTENT and isinstance(reply.payload, kind)
            return reply if fits or (errors_are_final and reply.status == thingset.NOT_FOUND) else None

        return self.link.ask(request, pick, attempts)

    def _number(self, items: Items, path: str) -> float:
        if (value := _optional(items, path)) is None:
            raise RefusedError(
                f"{self.link.line.name}: it gives no {path}. Check its sensors, and that it is a charger."
            )
        return value


def _optional(items: Items, path: str) -> float | None:
    value = items.get(path)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e9 and math.isfinite(value) else None


def _if_verdict(reply: Reply) -> Reply | None:
    return None if reply.status == thingset.CONTENT else reply
