"""A stand-in SmartSolar charger, in full sun, on a battery that is a voltage behind a resistance."""

from controller.chemistry import Chemistry
from hil.charger import Profile
from hil.protocols import victron
from hil.protocols.vedirect import Command, Damaged, Decoder, HexFrame, Reply, TextBlock
from hil.protocols.victron import Register
from hil.safety import bank_v

_PRODUCT_ID = 0xA060
_FIRMWARE = 0x159
_REMOTE = {each.id: each for each in (victron.NETWORK_MODE, victron.VOLTAGE_SETPOINT_V, victron.CURRENT_LIMIT_A)}
_EFFICIENCY = 0.97


class VirtualVictron:
    """Bytes in, bytes out. The caller passes the time, in seconds on any steady clock."""

    def __init__(self, profile: Profile, chemistry: Chemistry) -> None:
        self.profile = profile
        self.resting_v = 0.95 * bank_v(chemistry, chemistry.float_mv, profile.system_v)
        # The full stored current lifts the battery by 3 %.
        self._resistance_ohm = 0.03 * self.resting_v / profile.max_current_a
        self._decoder = Decoder()
        self._remote: dict[Register, tuple[float, float]] = {}  # each value, and when it lapses
        self._next_block_s = 0.0

    def exchange(self, data: bytes, now_s: float) -> bytes:
        """Take bytes from the host, if any, and return what the charger sends."""
        out = b""
        for message in self._decoder.feed(data):
            if isinstance(message, HexFrame):
                out += self.answer(message, now_s).encode()
            elif message == Damaged(is_hex=True):
                out += HexFrame(Reply.FRAME_ERROR, b"\xaa\xaa").encode()
        if now_s >= self._next_block_s:
            self._next_block_s = now_s + 1.0
            out += self._block(now_s).encode()
        return out

    def answer(self, request: HexFrame, now_s: float) -> HexFrame:
        version = (0x4000 | _FIRMWARE).to_bytes(2, "little")
        if request.command == Command.PING:
            return HexFrame(Reply.PING, version)
        if request.command == Command.VERSION:
            return HexFrame(Reply.DONE, version)
        if request.command == Command.PRODUCT_ID:
            return HexFrame(Reply.DONE, _PRODUCT_ID.to_bytes(2, "little"))
        if request.command not in (Command.GET, Command.SET) or request.register is None:
            return HexFrame(Reply.UNKNOWN_COMMAND, bytes([request.command, 0]))
        values = self.values(now_s)
        register = next((each for each in values if each.id == request.register), None)
        if register is None:
            return HexFrame.about(request.command, request.register, flags=victron.UNKNOWN_REGISTER)
        if request.command == Command.GET:
            return HexFrame.about(Command.GET, register.id, register.encode(values[register]))
        if register.id not in _REMOTE or len(request.value) != register.size:
            flags = victron.OUT_OF_RANGE if register.id in _REMOTE else victron.READ_ONLY
            return HexFrame.about(Command.SET, register.id, register.encode(values[register]), flags)
        self._remote[register] = (register.decode(request.value), now_s + victron.REMOTE_TIMEOUT_S)
        return request

    def values(self, now_s: float) -> dict[Register, float]:
        profile = self.profile
        remote = {register: value for register, (value, lapse_s) in self._remote.items() if now_s < lapse_s}
        mode = remote.get(victron.NETWORK_MODE, victron.STANDALONE_MODE)
        obeyed = remote if mode == victron.EXTERNAL_CONTROL_MODE else {}
        target_v = obeyed.get(victron.VOLTAGE_SETPOINT_V, profile.absorption_v)
        limit_a = min(obeyed.get(victron.CURRENT_LIMIT_A, profile.max_current_a), profile.max_current_a)
        current_a = min(max((target_v - self.resting_v) / self._resistance_ohm, 0.0), limit_a)
        battery_v = self.resting_v + current_a * self._resistance_ohm
        return {
            victron.CAPABILITIES: victron.EXTERNAL_CONTROL_CAPABILITY,
            victron.STATE: 252 if victron.VOLTAGE_SETPOINT_V in obeyed else 3 if current_a == limit_a else 4,
            victron.BATTERY_V: battery_v,
            victron.CHARGER_A: current_a,
            victron.PV_V: profile.system_v * (1.5 if current_a else 1.8),
            victron.PV_W: battery_v * current_a / _EFFICIENCY,
            victron.SYSTEM_V: profile.system_v,
            victron.MAX_CURRENT_A: profile.max_current_a,
            victron.ABSORPTION_V: profile.absorption_v,
            victron.FLOAT_V: profile.float_v,
            victron.EQUALISE_V: profile.equalise_v or 1.35 * profile.system_v,
            victron.AUTO_EQUALISE: profile.equalise_v is not None,
            victron.BMS_EXPECTED: 0,
            victron.NETWORK_MODE: mode,
            victron.VOLTAGE_SETPOINT_V: target_v,
            victron.CURRENT_LIMIT_A: limit_a,
        }

    def _block(self, now_s: float) -> TextBlock:
        values = self.values(now_s)
        measured = {
            "V": round(values[victron.BATTERY_V], 2) * 1000,
            "I": values[victron.CHARGER_A] * 1000,
            "VPV": values[victron.PV_V] * 1000,
            "PPV": values[victron.PV_W],
            "CS": values[victron.STATE],
            "ERR": 0,
        }
        identity = {"PID": f"0x{_PRODUCT_ID:04X}", "FW": f"{_FIRMWARE:X}", "SER#": "VIRTUAL"}
        return TextBlock(identity | {label: str(round(value)) for label, value in measured.items()})
