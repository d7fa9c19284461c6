"""A stand-in SmartSolar charger."""

import math
from collections.abc import Collection

from controller.signals import LOST
from controller.stages import ABSORPTION, BULK, EQUALISE, FLOAT, IDLE
from hil.protocols import victron
from hil.protocols.vedirect import Command, Damaged, Decoder, HexFrame, Reply, TextBlock
from hil.protocols.victron import Register
from hil.virtual.device import VirtualDevice
from hil.virtual.plant import VirtualPlant

_PRODUCT_ID = 0xA060
_REMOTE = (victron.NETWORK_MODE, victron.VOLTAGE_SETPOINT_V, victron.CURRENT_LIMIT_A)
_SETTINGS = {
    victron.ABSORPTION_V: "absorption_mv",
    victron.FLOAT_V: "float_mv",
    victron.MAX_CURRENT_A: "charge_ma",
    victron.DISCONNECT_V: "disconnect_mv",
    victron.RECONNECT_V: "reconnect_mv",
}
_STATES = {IDLE: 0, BULK: 3, ABSORPTION: 4, FLOAT: 5, EQUALISE: 247}
_EXTERNAL, _PRESET_BATTERY, _BMS_LOST = 252, 3, 67
_DAMAGE_EVERY = 7


class VirtualVictron(VirtualDevice):
    QUIRKS = VirtualDevice.QUIRKS | {
        "hex_in_text": "Unprompted HEX frames land inside TEXT blocks.",
        "hex_after_text": "Several HEX frames follow each check byte.",
        "lost_lf": "Some HEX frames end in 0xFE.",
        "bad_blocks": "Some TEXT blocks fail their sum, or hide a NUL.",
        "drops_fast": "Requests less than 45 ms apart are dropped.",
        "early_lapse": "Setpoints lapse after 50 s.",
        "new_field": "TEXT has a field that no document lists.",
        "old_firmware": "Firmware 1.50: a HEX request silences TEXT for some seconds.",
    }

    def __init__(self, plant: VirtualPlant, quirks: Collection[str] = (), serial: str = "VIRTUAL0001") -> None:
        super().__init__(plant, quirks)
        self.serial = serial
        self.stored: dict[Register, float] = {
            victron.BATTERY_TYPE: _PRESET_BATTERY,
            victron.EQUALISE_V: 1.35 * plant.spec.system_v,
            victron.AUTO_EQUALISE: 0,
            victron.BMS_EXPECTED: 0,
            victron.LOAD_MODE: victron.USER_LOAD_MODE,
        }
        self._firmware = 0x150 if "old_firmware" in quirks else 0x159
        self._lifetime_s = 50 if "early_lapse" in quirks else victron.REMOTE_TIMEOUT_S
        self._decoder = Decoder()
        self._remote: dict[Register, tuple[float, float]] = {}  # each value, and when it was set
        self._asked_s = self._next_block_s = -math.inf
        self._frames = self._blocks = 0

    def respond(self, data: bytes, now_s: float) -> bytes:
        out = b""
        for message in self._decoder.feed(data):
            too_soon, self._asked_s = now_s - self._asked_s < 0.045, now_s
            if isinstance(message, HexFrame) and not (too_soon and "drops_fast" in self.quirks):
                out += self._encoded(self.answer(message, now_s))
            elif message == Damaged(is_hex=True):
                out += self._encoded(HexFrame(Reply.FRAME_ERROR, b"\xaa\xaa"))
        self._obey(now_s)
        if now_s >= self._next_block_s and not ("old_firmware" in self.quirks and now_s - self._asked_s < 3.0):
            self._next_block_s = now_s + 1.0
            out += self._block(now_s)
        return out

    def answer(self, request: HexFrame, now_s: float) -> HexFrame:
        version = (0x4000 | self._firmware).to_bytes(2, "little")
        simple: dict[int, HexFrame] = {
            Command.PING: HexFrame(Reply.PING, version),
            Command.VERSION: HexFrame(Reply.DONE, version),
            Command.PRODUCT_ID: HexFrame(Reply.DONE, _PRODUCT_ID.to_bytes(2, "little")),
        }
        if request.command not in (Command.GET, Command.SET) or request.register is None:
            return simple.get(request.command, HexFrame(Reply.UNKNOWN_COMMAND, bytes([request.command, 0])))
        texts = {victron.SERIAL_ID: self.serial, victron.MODEL_ID: "Virtual SmartSolar"}
        if request.command == Command.GET and request.register in texts:
            return HexFrame.about(Command.GET, request.register, texts[request.register].encode())
        values = self.values(now_s)
        register = next((each for each in values if each.id == request.register), None)
        if register is None:
            return HexFrame.about(request.command, request.register, flags=victron.UNKNOWN_REGISTER)
        flags = self._set(register, request.value, now_s) if request.command == Command.SET else 0
        if request.command == Command.SET and not flags:
            return request
        largest = (256**register.size - 2) / register.per_unit if register.size > 1 else 255
        value = min(max(values[register] + 0.5 / register.per_unit, 0.0), largest)
        return HexFrame.about(request.command, register.id, register.encode(value), flags)

    def values(self, now_s: float) -> dict[Register, float]:
        plant, obeyed, settings = self.plant, self._obeyed(now_s), self.plant.firmware.settings
        state = _EXTERNAL if victron.VOLTAGE_SETPOINT_V in obeyed else _STATES[plant.commands.stage]
        return {
            victron.CAPABILITIES: victron.EXTERNAL_CONTROL_CAPABILITY | victron.LOAD_OUTPUT_CAPABILITY,
            victron.STATE: 2 if self._misses_its_bms(now_s) else state,
            victron.BATTERY_V: plant.battery.voltage_v,
            victron.CHARGER_A: plant.charger_a,
            victron.LOAD_A: plant.output_load_a,
            victron.LOAD_STATE: plant.commands.load_on,
            victron.PV_V: plant.converter.pv_v,
            victron.PV_W: plant.pv_w,
            victron.SYSTEM_V: plant.spec.system_v,
            **self.stored,
            **{register: getattr(settings, name) / 1000 for register, name in _SETTINGS.items()},
            **dict.fromkeys(_REMOTE, 0.0),
            **obeyed,
        }

    def _set(self, register: Register, data: bytes, now_s: float) -> int:
        """The reply's flags."""
        value = register.decode(data)
        if register not in (*_REMOTE, *_SETTINGS, *self.stored):
            return victron.READ_ONLY
        if len(data) != register.size:
            return victron.OUT_OF_RANGE
        if register in _REMOTE:
            self._remote[register] = (value, now_s)
            if register == victron.NETWORK_MODE and not value:
                self._remote.clear()
            elif int(self._obeyed(now_s).get(victron.NETWORK_MODE, 0)) & victron.BMS_MODE_BIT:
                self.stored_writes += not self.stored[victron.BMS_EXPECTED]
                self.stored[victron.BMS_EXPECTED] = 1
            return 0
        locked = self.stored[victron.BATTERY_TYPE] != victron.USER_BATTERY
        if locked and register in (victron.ABSORPTION_V, victron.FLOAT_V, victron.EQUALISE_V):
            return victron.OUT_OF_RANGE
        self.stored_writes += 1
        if register in _SETTINGS:
            setattr(self.plant.firmware.settings, _SETTINGS[register], round(value * 1000))
        else:
            self.stored[register] = value
        return 0

    def _obeyed(self, now_s: float) -> dict[Register, float]:
        lifetime_s = math.inf if self.plant.spec.defect == "never_expires" else self._lifetime_s
        remote = {register: value for register, (value, set_s) in self._remote.items() if now_s - set_s < lifetime_s}
        return remote if int(remote.get(victron.NETWORK_MODE, 0)) & 1 else {}

    def _misses_its_bms(self, now_s: float) -> bool:
        return bool(self.stored[victron.BMS_EXPECTED]) and not self._obeyed(now_s)

    def _obey(self, now_s: float) -> None:
        obeyed, host = self._obeyed(now_s), self.plant.firmware.host
        for register, setpoint in (
            (victron.VOLTAGE_SETPOINT_V, host.charge_mv),
            (victron.CURRENT_LIMIT_A, host.charge_ma),
        ):
            setpoint.ask(round(obeyed[register] * 1000) if register in obeyed else LOST)
        host.converters_enabled = not self._misses_its_bms(now_s)

    def _encoded(self, frame: HexFrame) -> bytes:
        self._frames += 1
        lost = "lost_lf" in self.quirks and self._frames % _DAMAGE_EVERY == 0
        return frame.encode()[:-1] + (b"\xfe" if lost else b"\n")

    def _block(self, now_s: float) -> bytes:
        plant, state = self.plant, int(self.values(now_s)[victron.STATE])
        made = round(plant.made_wh / 10)
        fields = {
            "PID": f"0x{_PRODUCT_ID:04X}",
            "FW": f"{self._firmware:X}",
            "SER#": self.serial,
            "V": round(plant.battery.voltage_v * 100) * 10,
            "I": round((plant.charger_a - plant.output_load_a) * 100) * 10,
            "VPV": round(plant.converter.pv_v * 100) * 10,
            "PPV": round(plant.pv_w),
            "CS": state,
            "MPPT": 0 if not plant.commands.pv_mv[0] else 2 if plant.converter.tracking else 1,
            "OR": f"0x{int(plant.commands.stage == IDLE):08X}",
            "ERR": _BMS_LOST if self._misses_its_bms(now_s) else 0,
            "LOAD": "ON" if plant.commands.load_on else "OFF",
            "IL": round(plant.output_load_a * 10) * 100,
            "H19": made,
            "H20": made,
            "H21": round(plant.peak_w),
            "H22": 0,
            "H23": 0,
            "HSDS": 0,
        }
        fields |= {"NEW": 1} if "new_field" in self.quirks else {}
        return self._disturbed(TextBlock({label: str(value) for label, value in fields.items()}).encode(), state)

    def _disturbed(self, block: bytes, state: int) -> bytes:
        self._blocks += 1
        unprompted = HexFrame.about(Reply.UNPROMPTED, victron.STATE.id, bytes([state]))
        if "bad_blocks" in self.quirks and self._blocks % 3 == 0:
            block = block.replace(b"VPV", b"VP\0V" if self._blocks % 2 else b"VQV")
        if "hex_in_text" in self.quirks:
            block = block.replace(b"\r\nPPV", self._encoded(unprompted) + b"\r\nPPV", 1)
        return block + b"".join(self._encoded(unprompted) for _ in range(3 * ("hex_after_text" in self.quirks)))
