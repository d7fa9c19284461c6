"""SCPI for supplies, PV emulators and loads: each model's commands, and the form of values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Trip = Literal["over_v", "over_a", "under_v", "range_a"]

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d{1,2})?")
_NOT_A_NUMBER = 9e37
# Some answer in other words than they take.
_SYNONYMS = {"CC": "CURR", "CV": "VOLT", "CR": "RES", "CP": "POW", "1": "ON", "0": "OFF"}


@dataclass(frozen=True)
class Model:
    """Headers. `levels` are Voc, Isc, Vmp and Imp for an emulator, volts and amps for a supply, and amps for a load."""

    kind: Literal["emulator", "supply", "load"]
    answers_to: str  # a pattern in its reply to *IDN?
    switch: str
    levels: tuple[str, ...]
    trips: Mapping[Trip, str]
    modes: Mapping[str, str] = field(default_factory=dict)  # and the word that each needs
    channels: Literal["none", "select", "list"] = "none"
    commit: str | None = None
    remote: bool = False
    baud: int = 9600


MODELS = {
    "keysight_e4360": Model(
        "emulator",
        answers_to="E436",
        switch="OUTP",
        levels=("VOLT:SAS:VOC", "CURR:SAS:ISC", "VOLT:SAS:VMP", "CURR:SAS:IMP"),
        trips={"over_v": "VOLT:PROT", "over_a": "CURR:PROT"},
        modes={"CURR:MODE": "SAS"},
        channels="list",
    ),
    "chroma_62000h": Model(
        "emulator",
        answers_to=r"62\d{3}H",
        switch="CONF:OUTP",
        levels=("SAS:VOC", "SAS:ISC", "SAS:VMP", "SAS:IMP"),
        trips={"over_v": "SOUR:VOLT:PROT:HIGH", "over_a": "SOUR:CURR:PROT:HIGH"},
        modes={"OUTP:MODE": "SAS"},
        commit="TRIG",
        baud=115_200,
    ),
    "keysight_e3600": Model(
        "supply",
        answers_to="E36",
        switch="OUTP",
        levels=("SOUR:VOLT", "SOUR:CURR"),
        trips={"over_v": "VOLT:PROT", "over_a": "CURR:PROT"},
        modes={"VOLT:PROT:STAT": "ON", "CURR:PROT:STAT": "ON"},
        remote=True,
    ),
    "rigol_dp800": Model(
        "supply",
        answers_to="DP8",
        switch="OUTP",
        levels=("SOUR:VOLT", "SOUR:CURR"),
        trips={"over_v": "OUTP:OVP:VAL", "over_a": "OUTP:OCP:VAL"},
        modes={"OUTP:OVP": "ON", "OUTP:OCP": "ON"},
        channels="select",
        remote=True,
    ),
    "rigol_dl3000": Model(
        "load",
        answers_to="DL3",
        switch="SOUR:INP:STAT",
        levels=("SOUR:CURR:LEV:IMM",),
        trips={"range_a": "SOUR:CURR:RANG", "over_a": "SOUR:CURR:ILIM", "under_v": "SOUR:CURR:VON"},
        modes={"SOUR:FUNC": "CURR"},
    ),
}


def command(assignments: Sequence[tuple[str, float | str]], channel: int | None) -> str:
    """On one line, since an emulator judges a curve as a whole.

    SCPI has no checksum. In exponent form a lost decimal point puts a value out of range, not ten times up.
    """
    suffix = "" if channel is None else f",(@{channel})"
    return ";:".join(
        f"{header} {value if isinstance(value, str) else format(value, '.4E')}{suffix}" for header, value in assignments
    )


def query(header: str, channel: int | None) -> str:
    return f"{header}?" if channel is None else f"{header}? (@{channel})"


def number(text: str) -> float | None:
    text = text.strip().upper()
    return float(text) if _NUMBER.fullmatch(text) and abs(float(text)) < _NOT_A_NUMBER else None


def word(text: str) -> str | None:
    text = text.strip().upper().removeprefix("+")
    text = _SYNONYMS.get(text, text)
    return text if re.fullmatch("[A-Z]{2,12}", text) else None


def error(text: str) -> tuple[int, str] | None:
    """From the reply to `SYST:ERR?`."""
    found = re.fullmatch(r'([-+]?\d{1,5}), ?"?([ -~]*?)"?', text.strip())
    return (int(found[1]), found[2]) if found else None
