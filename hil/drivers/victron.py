"""Victron MPPT chargers over VE.Direct.

Measurements come by HEX, since up to firmware 1.52 any HEX traffic silences the TEXT blocks. A
charger that takes no HEX, such as one on a cable with no TX wire, can still be read from its TEXT.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hil.drivers.base import Charger, counts, in_safe_order
from hil.drivers.link import ATTEMPTS, Link
from hil.errors import DeviceError, RefusedError
from hil.line import Line
from hil.protocols import victron
from hil.protocols.vedirect import Command, Decoder, HexFrame, Message, Reply, TextBlock
from hil.protocols.victron import Register
from hil.values import Abilities, Identity, Profile, Raw, Reading, Setpoint, Stored

GAP_S = 0.05  # requests that follow faster are dropped
_TEXT_WAIT_S = 2.5
# Sense values (0x2002, 0x2003) are left out on purpose: the charger would regulate on a simulated one.
STREAMED = (victron.NETWORK_MODE, victron.VOLTAGE_SETPOINT_V, victron.CURRENT_LIMIT_A)
_STORED: dict[Stored, Register] = {
    "absorption_v": victron.ABSORPTION_V,
    "float_v": victron.FLOAT_V,
    "max_current_a": victron.MAX_CURRENT_A,
}


def _key(register: Register) -> str:
    return f"0x{register.id:04X}"


_BY_KEY = {_key(each): each for each in (*_STORED.values(), victron.BATTERY_TYPE)}


class Victron(Charger):
    abilities = Abilities(("load_a", "load_on", "battery_temp_c"), ("voltage_v", "current_a"), tuple(_STORED))
    writable = tuple(_BY_KEY)
    GATES = (_key(victron.BATTERY_TYPE),)

    def __init__(self, line: Line, address: int | None = None) -> None:
        advice = "and that it is a Victron charger at this baud rate"
        self.link: Link[Message] = Link(line, self._decode, GAP_S, advice, labelled=True)
        self._decoder = Decoder()
        self._block: TextBlock | None = None
        self._deaf: DeviceError | None = None
        self._firmware = 0
        self._absent: set[Register] = set()

    def connect(self) -> Identity:
        """A set is answered with its own bytes, so only a ping exposes a line that merely echoes."""
        try:
            reply = self.link.ask(HexFrame(Command.PING).encode(), lambda each: _if_frame(each, Reply.PING))
        except DeviceError as error:
            self._deaf = error
            fields = self._await_block().fields
            self.abilities = Abilities(("load_a", "load_on"))
            return Identity(f"Victron {fields.get('PID', 'charger')}", fields.get("SER#"), fields.get("FW"))
        self._firmware = int.from_bytes(reply.payload[:2], "little") & 0x0FFF
        model, serial = (self._text(each) for each in (victron.MODEL_ID, victron.SERIAL_ID))
        return Identity(model or "Victron charger", serial, f"{self._firmware >> 8:X}.{self._firmware & 0xFF:02X}")

    def obstacle(self) -> str | None:
        if self._firmware < victron.FIRST_FIRMWARE_WITH_REMOTE_CONTROL:
            return "its firmware is older than 1.29, which brought remote control. Update it."
        capabilities = self._if_known(victron.CAPABILITIES)
        if capabilities is not None and not int(capabilities) & victron.EXTERNAL_CONTROL_CAPABILITY:
            return "it reports that it does not take external control. Use a model that does."
        if self._if_known(victron.BMS_EXPECTED):
            return (
                "it is set to be controlled by a BMS, which streamed setpoints would override. "
                "Use a charger that no BMS relies on, or reset that setting in VictronConnect."
            )
        return None

    def profile(self) -> Profile:
        if self._deaf:
            raise self._deaf
        # A charger that will not say whether it equalises is taken to.
        equalises = self._if_known(victron.AUTO_EQUALISE) != 0
        profile = Profile(
            system_v=int(self._get(victron.SYSTEM_V)),
            absorption_v=self._get(victron.ABSORPTION_V),
            float_v=self._get(victron.FLOAT_V),
            max_current_a=self._get(victron.MAX_CURRENT_A),
            equalise_v=self._if_known(victron.EQUALISE_V) if equalises else None,
        )
        if int(self._if_known(victron.LOAD_MODE) or 0) & 0xF != victron.USER_LOAD_MODE:
            return profile
        low_v, high_v = self._if_known(victron.DISCONNECT_V), self._if_known(victron.RECONNECT_V)
        return replace(profile, disconnect_v=low_v, reconnect_v=high_v)

    def read(self) -> Reading:
        if self._deaf:
            return self._read_text()
        pv_v, pv_w, state = (self._get(each) for each in (victron.PV_V, victron.PV_W, victron.STATE))
        temp_k, load_a = self._optional(victron.BATTERY_TEMP_K), self._optional(victron.LOAD_A)
        charger_a, battery_v = self._get(victron.CHARGER_A), self._get(victron.BATTERY_V)
        load_on = None if load_a is None else load_a > 0.0 or self._optional(victron.LOAD_STATE)
        return Reading(
            battery_v,
            round(charger_a - (load_a or 0.0), 1),
            pv_v,
            pv_w,
            victron.stage(int(state)),
            load_a,
            None if load_on is None else bool(load_on),
            None if temp_k is None else round(temp_k - 273.15, 2),
        )

    def stream(self, setpoint: Setpoint) -> None:
        """The mode lapses like the setpoints, so it goes with each."""
        self._set(victron.NETWORK_MODE, victron.EXTERNAL_CONTROL_MODE)
        self._set(victron.VOLTAGE_SETPOINT_V, setpoint.voltage_v)
        self._set(victron.CURRENT_LIMIT_A, setpoint.current_a)

    def stop_current(self) -> None:
        self._set(victron.NETWORK_MODE, victron.EXTERNAL_CONTROL_MODE)
        self._set(victron.CURRENT_LIMIT_A, 0.0)

    def hand_back(self) -> None:
        self._set(victron.NETWORK_MODE, victron.STANDALONE_MODE)

    def plan_store(self, changes: Mapping[Stored, float]) -> dict[str, Raw]:
        unlock: dict[str, Raw] = {} if set(changes) == {"max_current_a"} else {self.GATES[0]: victron.USER_BATTERY}
        ordered = in_safe_order(changes, self.profile())
        return unlock | {_key(_STORED[name]): counts(value, _STORED[name].per_unit) for name, value in ordered}

    def get(self, key: str) -> Raw:
        return round(self._get(_BY_KEY[key]) * _BY_KEY[key].per_unit)

    def _put(self, key: str, value: Any) -> None:
        register = _BY_KEY[key]
        request = HexFrame.about(Command.SET, register.id, register.encode(value / register.per_unit))
        if flags := self._exchange(request, attempts=1).flags:
            raise RefusedError(f"{self.link.line.name}: the charger refused {value} for {key} (flags {flags:#04x}).")

    def _decode(self, chunk: bytes) -> list[Message]:
        messages = self._decoder.feed(chunk)
        for message in messages:
            if isinstance(message, TextBlock) and "V" in message.fields:
                self._block = message
        return messages

    def _await_block(self) -> TextBlock:
        self.link.listen(_TEXT_WAIT_S, lambda: self._block)
        if self._block is None:
            raise self._deaf or DeviceError(f"{self.link.line.name}: it has stopped sending. Check the cable.")
        return self._block

    def _read_text(self) -> Reading:
        block, self._block = self._await_block(), None
        if reading := victron.text_reading(block.fields):
            return reading
        raise DeviceError(
            f"{self.link.line.name}: this VE.Direct device (product {block.fields.get('PID', 'unknown')}) is no solar "
            "charger: it may be a battery monitor. Use the charger's port."
        )

    def _text(self, register_id: int) -> str | None:
        reply = self._exchange(HexFrame.about(Command.GET, register_id))
        return None if reply.flags else reply.value.strip(b"\0 ").decode("ascii", "replace") or None

    def _get(self, register: Register) -> float:
        value = self._if_known(register)
        if value is None:
            raise DeviceError(
                f"{self.link.line.name}: the device has no register {register.id:#06x}. "
                "Check that it is a BlueSolar or SmartSolar charger."
            )
        return value

    def _optional(self, register: Register) -> float | None:
        """Asked for only until it proves absent, since each request costs 50 ms."""
        value = None if register in self._absent else self._if_known(register)
        if value is None:
            self._absent.add(register)
        return value

    def _if_known(self, register: Register) -> float | None:
        reply = self._exchange(HexFrame.about(Command.GET, register.id))
        # All ones is how a charger says "not available".
        known = not reply.flags and reply.value != b"\xff" * max(register.size, 2)
        return register.decode(reply.value) if known else None

    def _set(self, register: Register, value: float) -> None:
        if register not in STREAMED:
            raise ValueError(f"register {register.id:#06x} may not be written")
        request = HexFrame.about(Command.SET, register.id, register.encode(value))
        # A slow answer to an earlier value looks just like a wrong one, so that is asked about once more.
        if self._exchange(request) != request and (reply := self._exchange(request, attempts=1)) != request:
            raise RefusedError(
                f"{self.link.line.name}: the charger did not accept {value:g} for register {register.id:#06x} "
                f"(it answered {register.decode(reply.value):g} with flags {reply.flags:#04x}). "
                "Check that it is in no VE.Smart network, and that its firmware is current."
            )

    def _exchange(self, request: HexFrame, attempts: int = ATTEMPTS) -> HexFrame:
        def pick(message: Message) -> HexFrame | None:
            frame = _if_frame(message, request.command)
            echoed = frame == request and request.command == Command.GET
            return frame if frame and frame.register == request.register and not echoed else None

        return self.link.ask(request.encode(), pick, attempts)


def _if_frame(message: Message, command: int) -> HexFrame | None:
    return message if isinstance(message, HexFrame) and message.command == command else None
