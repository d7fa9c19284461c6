"""The registers of EPEver's Tracer. Values are hundredths, and a long one has its low word first."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from hil.values import Reading

BAUD, ADDRESS = 115_200, 1

# Input registers
RATED_PV_V, RATED_PV_A, RATED_V, RATED_A = 0x3000, 0x3001, 0x3004, 0x3005
PV_V, PV_A, PV_W, CHARGER_V, CHARGER_A, CHARGER_W = 0x3100, 0x3101, 0x3102, 0x3104, 0x3105, 0x3106
LOAD_V, LOAD_A, LOAD_W = 0x310C, 0x310D, 0x310E
BATTERY_TEMP_C, CASE_TEMP_C, SOC_PERCENT, SYSTEM_V = 0x3110, 0x3111, 0x311A, 0x311D
BATTERY_STATUS, CHARGER_STATUS, LOAD_STATUS = 0x3200, 0x3201, 0x3202
GENERATED_KWH, BATTERY_V, BATTERY_A = 0x3312, 0x331A, 0x331B
# Holding registers, all stored
BATTERY_TYPE, CAPACITY_AH, VOLTAGES = 0x9000, 0x9001, 0x9003
EQUALISE_DAYS, LOAD_MODE, SYSTEM_SETTING, EQUALISE_MINUTES = 0x9016, 0x903D, 0x9067, 0x906B
USER_BATTERY = 0
CHARGING_COIL, LOAD_COIL = 0, 2

# The twelve voltages from VOLTAGES, which can only be written together.
VOLTAGE_NAMES = (
    "over_voltage",
    "charge_limit",
    "over_voltage_reconnect",
    "equalise_v",
    "absorption_v",
    "float_v",
    "recharge",
    "reconnect_v",
    "warning_clears",
    "warning",
    "disconnect_v",
    "discharge_limit",
)
_FALLING = (
    ("over_voltage", "charge_limit"),
    ("float_v", "recharge", "reconnect_v", "disconnect_v"),
    ("over_voltage", "over_voltage_reconnect"),
    ("warning_clears", "warning", "disconnect_v"),
)
_NEVER_RISING = (("charge_limit", "equalise_v", "absorption_v", "float_v"), ("disconnect_v", "discharge_limit"))

STAGES = ("idle", "float", "absorption", "equalise")  # bulk has no code of its own
# A panel short, input over-current, the MOSFETs' faults, and an input too high or in error.
_CHARGER_FAULTS = 1 << 4 | 0b1111 << 10 | 1 << 15
_BATTERY_OVER_VOLTAGE, _BATTERY_FAULT = 1, 4


def misordered(voltages: Sequence[int]) -> str | None:
    """Which of the twelve the controller would refuse, if any."""
    value = dict(zip(VOLTAGE_NAMES, voltages, strict=True))
    for chains, least_gap in ((_FALLING, 1), (_NEVER_RISING, 0)):
        for upper, lower in (pair for chain in chains for pair in pairwise(chain)):
            if value[upper] - value[lower] < least_gap:
                return f"{lower} ({value[lower] / 100:g} V) must lie under {upper} ({value[upper] / 100:g} V)"
    return None


def signed(value: int, bits: int = 16) -> int:
    return value - (1 << bits) if value >> bits - 1 else value


def long(registers: Mapping[int, int], address: int) -> int:
    return registers[address] | registers[address + 1] << 16


def reading(registers: Mapping[int, int]) -> Reading:
    """Newer models have only the net current, and older ones only the charger's."""
    load_a = registers[LOAD_A] / 100 if LOAD_A in registers else None
    if CHARGER_A in registers:
        battery_v, charge_a = registers[CHARGER_V] / 100, round(registers[CHARGER_A] / 100 - (load_a or 0.0), 2)
    else:
        battery_v, charge_a = registers[BATTERY_V] / 100, signed(long(registers, BATTERY_A), 32) / 100
    status = registers[CHARGER_STATUS]
    failed = status & _CHARGER_FAULTS or registers.get(BATTERY_STATUS, 0) & 0xF in (
        _BATTERY_OVER_VOLTAGE,
        _BATTERY_FAULT,
    )
    return Reading(
        battery_v=battery_v,
        charge_a=charge_a,
        pv_v=registers[PV_V] / 100,
        pv_w=long(registers, PV_W) / 100,
        stage="fault" if failed else STAGES[status >> 2 & 3],
        load_a=load_a,
        load_on=bool(registers[LOAD_STATUS] & 1) if LOAD_STATUS in registers else None,
        battery_temp_c=signed(registers[BATTERY_TEMP_C]) / 100 if BATTERY_TEMP_C in registers else None,
        soc=registers[SOC_PERCENT] / 100 if SOC_PERCENT in registers else None,
    )
