"""A stand-in supply, PV emulator or load, that speaks one model's SCPI."""

import re
from collections import deque
from collections.abc import Collection

from firmware_sim.physics.pv_table import DARK
from hil.protocols import scpi
from hil.protocols.lines import LineDecoder
from hil.values import PvCurve
from hil.virtual.device import VirtualDevice
from hil.virtual.plant import VirtualPlant, panel_curve, supply_curve

_LARGEST = 2000.0
_QUEUE = 20
_OPTIONAL_NODES = ("SOUR", "LEV", "IMM", "AMPL")
_ACCEPTED = ("SYST:REM", "SYST:LOC", "TRIG")
_WORDS = ("ON", "OFF", "SAS", "FIX", "TABL", "CVCC", "CURR", "VOLT", "RES", "POW")
_ERRORS = {
    0: "No error",
    -109: "Missing parameter",
    -113: "Undefined header",
    -221: "Settings conflict",
    -222: "Data out of range",
    -350: "Queue overflow",
}


def _short(header: str) -> str:
    """Each keyword's short form is four letters, or three if the fourth is a vowel."""
    nodes = (node if len(node) <= 4 else node[:3] if node[3] in "AEIOU" else node[:4] for node in header.split(":"))
    return ":".join(node for node in nodes if node and node not in _OPTIONAL_NODES)


class VirtualInstrument(VirtualDevice):
    def __init__(self, plant: VirtualPlant, model: str, quirks: Collection[str] = (), serial: str = "0001") -> None:
        super().__init__(plant, quirks)
        self.model = scpi.MODELS[model]
        self.identity = f"sunloop,virtual {model},{serial},1.0"
        self.settings = self._factory_settings()
        self._lines = LineDecoder()
        self._errors: deque[int] = deque()

    @property
    def is_on(self) -> bool:
        return self.settings[_short(self.model.switch)] == "ON"

    @property
    def levels(self) -> list[float]:
        return [float(self.settings[_short(header)]) for header in self.model.levels]

    def respond(self, data: bytes, now_s: float) -> bytes:
        replies = [";".join(answers) for line in self._lines.feed(data) if (answers := self._run(line.upper()))]
        return "".join(f"{each}\n" for each in replies).encode()

    def _factory_settings(self) -> dict[str, float | str]:
        model = self.model
        levels = {"emulator": (10.0, 1.0, 8.0, 0.8), "supply": (5.0, 1.0), "load": (0.5,)}[model.kind]
        settings: dict[str, float | str] = {
            model.switch: "OFF",
            "INST:NSEL": 1.0,
            **dict(zip(model.levels, levels, strict=True)),
            **{header: 0.0 if name == "under_v" else _LARGEST for name, header in model.trips.items()},
            **{header: {"ON": "OFF", "SAS": "FIX", "CURR": "RES"}[word] for header, word in model.modes.items()},
        }
        return {_short(header): value for header, value in settings.items()}

    def _run(self, line: str) -> list[str]:
        """The line's settings are judged together, and on a refusal the old ones stay."""
        answers, branch, before = [], "", dict(self.settings)
        for command in filter(None, map(str.strip, line.split(";"))):
            header, _, argument = re.sub(r",? ?\(@\d+\)$", "", command).partition(" ")
            if header[:1] != "*":
                header = header if header[:1] == ":" else branch + header
                branch = header[: header.rfind(":") + 1]
            if not header.endswith("?"):
                self._assign(header if header[:1] == "*" else _short(header), argument)
            elif (answer := self._query(header[:-1] if header[:1] == "*" else _short(header[:-1]))) is not None:
                answers.append(answer)
        levels = self.levels
        if self.model.kind == "emulator" and not (0.0 < levels[2] < levels[0] and 0.0 < levels[3] <= levels[1]):
            self.settings = before
            self._fail(-221)
        if self.settings != before:
            self._act()
        return answers

    def _assign(self, header: str, argument: str) -> None:
        if header == "*CLS":
            self._errors.clear()
        elif header == "*RST":
            self.settings = self._factory_settings()
        elif header in self.settings:
            is_word = isinstance(self.settings[header], str)
            value = scpi.word(_short(argument.strip())) if is_word else scpi.number(argument)
            if value is not None and (value in _WORDS if isinstance(value, str) else 0.0 <= value <= _LARGEST):
                self.settings[header] = value
            else:
                self._fail(-222 if argument else -109)
        elif header not in _ACCEPTED:
            self._fail(-113)

    def _query(self, header: str) -> str | None:
        plant = self.plant
        volts, amps = (plant.converter.pv_v, plant.converter.pv_a)
        if self.model.kind == "load":
            volts, amps = plant.battery.voltage_v, plant.load_a
        if header == "SYST:ERR":
            code = self._errors.popleft() if self._errors else 0
            return f'{code},"{_ERRORS[code]}"'
        fixed: dict[str, float | str] = {"*IDN": self.identity, "*OPC": "1", "MEAS:VOLT": volts, "MEAS:CURR": amps}
        value = (fixed | {"MEAS:POW": volts * amps} | self.settings).get(header)
        if value is None:
            self._fail(-113)
            return None
        return {"ON": "1", "OFF": "0"}.get(value, value) if isinstance(value, str) else f"{value:+.5E}"

    def _fail(self, code: int) -> None:
        if len(self._errors) < _QUEUE:
            self._errors.append(code)
        else:
            self._errors[-1] = -350

    def _act(self) -> None:
        """Carry the settings to the plant, unless the instrument's own trip opens its output."""
        model, plant, levels = self.model, self.plant, self.levels
        trips = {name: float(self.settings[_short(header)]) for name, header in model.trips.items()}
        volts, amps = (0.0, levels[0]) if model.kind == "load" else levels[:2]
        if volts > trips.get("over_v", _LARGEST) or amps > trips.get("over_a", _LARGEST):
            self.settings[_short(model.switch)] = "OFF"
        working = self.is_on and all(
            self.settings[_short(header)] == word for header, word in model.modes.items() if word != "ON"
        )
        if model.kind == "load":
            plant.sink_a, plant.sink_above_v = min(amps, trips["range_a"]) if working else 0.0, trips["under_v"]
        elif not (working and all(levels)):
            plant.source = DARK
        else:
            plant.source = supply_curve(volts, amps) if model.kind == "supply" else panel_curve(PvCurve(*levels))
