"""Victron MPPT chargers over VE.Direct HEX.

Measurements come by HEX too, since up to firmware 1.52 any HEX traffic silences the TEXT blocks.
"""

import time
from collections.abc import Callable, Iterator

from hil.charger import Profile, Reading, Setpoint
from hil.errors import DeviceError
from hil.line import Line
from hil.protocols import victron
from hil.protocols.vedirect import BAUD, Command, Decoder, HexFrame, Reply
from hil.protocols.victron import Register

GAP_S = 0.05  # requests that follow faster are dropped
REPLY_TIMEOUT_S = 0.5
ATTEMPTS = 3
# Sense values (0x2002, 0x2003) are left out on purpose: the charger would regulate on a simulated one.
WRITABLE = (victron.NETWORK_MODE, victron.VOLTAGE_SETPOINT_V, victron.CURRENT_LIMIT_A)


class Victron:
    def __init__(self, line: Line) -> None:
        self._line = line
        self._decoder = Decoder()
        self._quiet_until_s = 0.0
        self._firmware = 0
        self._has_load_output = True

    def connect(self) -> str:
        """Ping, and describe the device. A set is answered with its own bytes, so only a ping exposes an echo."""
        reply = self._exchange(HexFrame(Command.PING), lambda frame: frame.command == Reply.PING)
        self._firmware = int.from_bytes(reply.payload[:2], "little") & 0x0FFF
        return f"Victron charger, firmware {self._firmware >> 8:X}.{self._firmware & 0xFF:02X}"

    def obstacle(self) -> str | None:
        """Why this charger cannot be given setpoints, if it cannot."""
        if self._firmware < victron.FIRST_FIRMWARE_WITH_REMOTE_CONTROL:
            return "its firmware is older than 1.29, which brought remote control. Update it."
        capabilities = self._get_if_known(victron.CAPABILITIES)
        if capabilities is not None and not int(capabilities) & victron.EXTERNAL_CONTROL_CAPABILITY:
            return "it reports that it does not take external control. Use a model that does."
        if self._get_if_known(victron.BMS_EXPECTED):
            return (
                "it is set to be controlled by a BMS, which streamed setpoints would override. "
                "Use a charger that no BMS relies on, or reset that setting in VictronConnect."
            )
        return None

    def profile(self) -> Profile:
        # A charger that will not say whether it equalises is taken to.
        equalises = self._get_if_known(victron.AUTO_EQUALISE) != 0
        return Profile(
            system_v=int(self._get(victron.SYSTEM_V)),
            absorption_v=self._get(victron.ABSORPTION_V),
            float_v=self._get(victron.FLOAT_V),
            max_current_a=self._get(victron.MAX_CURRENT_A),
            equalise_v=self._get_if_known(victron.EQUALISE_V) if equalises else None,
        )

    def read(self) -> Reading:
        return next(filter(None, self.read_slowly()))

    def read_slowly(self) -> Iterator[Reading | None]:
        """Pause after each request, so that a slow line cannot hold up a setpoint. The reading comes last."""
        values = []
        for register in (victron.PV_V, victron.PV_W, victron.STATE, victron.BATTERY_V, victron.CHARGER_A):
            values.append(self._get(register))
            yield None
        pv_v, pv_w, state, battery_v, charger_a = values
        load_a = self._get_if_known(victron.LOAD_A) if self._has_load_output else None
        self._has_load_output = load_a is not None
        stage = victron.STATES.get(int(state), f"state {state:.0f}")
        yield Reading(battery_v, round(charger_a - (load_a or 0.0), 1), pv_v, pv_w, stage)

    def stream(self, setpoint: Setpoint) -> None:
        """The mode lapses like the setpoints, so it goes with each."""
        self._set(victron.NETWORK_MODE, victron.EXTERNAL_CONTROL_MODE)
        self._set(victron.VOLTAGE_SETPOINT_V, setpoint.voltage_v)
        self._set(victron.CURRENT_LIMIT_A, setpoint.current_a)

    def stop_current(self) -> None:
        self._set(victron.CURRENT_LIMIT_A, 0.0)

    def hand_back(self) -> None:
        self._set(victron.NETWORK_MODE, victron.STANDALONE_MODE)

    def _get(self, register: Register) -> float:
        value = self._get_if_known(register)
        if value is None:
            raise DeviceError(
                f"{self._line.name}: the device has no register {register.id:#06x}. "
                "Check that it is a BlueSolar or SmartSolar charger."
            )
        return value

    def _get_if_known(self, register: Register) -> float | None:
        request = HexFrame.about(Command.GET, register.id)
        reply = self._exchange(request, lambda frame: _answers(frame, request) and frame != request)
        # All ones is how a charger says "not available".
        known = not reply.flags and reply.value != b"\xff" * max(register.size, 2)
        return register.decode(reply.value) if known else None

    def _set(self, register: Register, value: float) -> None:
        if register not in WRITABLE:
            raise ValueError(f"register {register.id:#06x} may not be written")
        request = HexFrame.about(Command.SET, register.id, register.encode(value))
        reply = self._exchange(request, lambda frame: _answers(frame, request))
        if reply != request:
            # A slow answer to an earlier value looks just like this, so ask once more.
            reply = self._exchange(request, lambda frame: _answers(frame, request))
        if reply != request:
            raise DeviceError(
                f"{self._line.name}: the charger did not accept {value:g} for register {register.id:#06x} "
                f"(it answered {register.decode(reply.value):g} with flags {reply.flags:#04x}). "
                "Check that it is in no VE.Smart network, and that its firmware is current."
            )

    def _exchange(self, request: HexFrame, is_reply: Callable[[HexFrame], bool]) -> HexFrame:
        heard = bytearray()
        for _ in range(ATTEMPTS):
            time.sleep(max(self._quiet_until_s - time.monotonic(), 0.0))
            self._line.write(request.encode())
            deadline_s = time.monotonic() + REPLY_TIMEOUT_S
            while time.monotonic() < deadline_s:
                chunk = self._line.read()
                heard = heard[-256:] + chunk
                for message in self._decoder.feed(chunk):
                    if isinstance(message, HexFrame) and is_reply(message):
                        self._quiet_until_s = time.monotonic() + GAP_S
                        return message
        raise DeviceError(f"{self._line.name}: {_silence_cause(bytes(heard), request)}")


def _answers(frame: HexFrame, request: HexFrame) -> bool:
    return (frame.command, frame.register) == (request.command, request.register)


def _silence_cause(heard: bytes, request: HexFrame) -> str:
    if not heard:
        return "the device does not answer. Check that it has power, and that the cable is in its VE.Direct socket."
    if request.encode() in heard:
        return "the line echoes what is sent, and nothing answers. Check for a short between TX and RX."
    return (
        "bytes arrive, but no answer to a request. Check that the device is a Victron charger "
        f"at {BAUD} baud, and that its RX wire is connected."
    )
