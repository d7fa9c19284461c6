"""The registers of Renogy's Rover and Wanderer. A long value has its high word first."""

from collections.abc import Mapping

from hil.values import Profile, Reading

BAUD = 9600
ANY_ADDRESS = 255  # reaches a lone device, whatever its own address

RATINGS, MODEL, SOFTWARE, SERIAL, OWN_ADDRESS = 0x000A, 0x000C, 0x0014, 0x0018, 0x001A
SOC_PERCENT, BATTERY_V, CHARGER_A, TEMPERATURES = 0x0100, 0x0101, 0x0102, 0x0103
LOAD_V, LOAD_A, LOAD_W, PV_V, PV_A, PV_W, LOAD_SWITCH = range(0x0104, 0x010B)
LIFETIME_AH, LIFETIME_WH, STATUS, FAULTS = 0x0118, 0x011C, 0x0120, 0x0121
LIVE_WORDS = 34
# Stored. Voltages are tenths, on a 12 V scale in every system.
CAPACITY_AH, SYSTEM_V, BATTERY_TYPE = 0xE002, 0xE003, 0xE004
EQUALISE_V, ABSORPTION_V, FLOAT_V, RECHARGE_V, RECONNECT_V = range(0xE007, 0xE00C)
DISCONNECT_V, EQUALISE_MINUTES, EQUALISE_DAYS, LOAD_MODE = 0xE00D, 0xE011, 0xE013, 0xE01D
USER_BATTERY, LITHIUM_BATTERY, MANUAL_LOAD = 0, 4, 15
VOLTAGE_RANGE = (70, 170)

STAGES = ("idle", "starting", "bulk", "equalise", "absorption", "float", "bulk")  # the last is current-limited
# All but over-discharge, its warning, and the load's own trips.
_CHARGER_FAULTS = 0x7FE2


def temperature_c(byte: int) -> int:
    """Sign and magnitude, not two's complement."""
    return -(byte & 0x7F) if byte & 0x80 else byte


def long(registers: Mapping[int, int], address: int) -> int:
    return registers[address] << 16 | registers[address + 1]


def reading(registers: Mapping[int, int]) -> Reading:
    state = registers[STATUS] & 0xFF
    stage = STAGES[state] if state < len(STAGES) else f"state {state}"
    return Reading(
        battery_v=registers[BATTERY_V] / 10,
        charge_a=(registers[CHARGER_A] - registers[LOAD_A]) / 100,
        pv_v=registers[PV_V] / 10,
        pv_w=float(registers[PV_W]),
        stage="fault" if registers.get(FAULTS, 0) & _CHARGER_FAULTS else stage,
        load_a=registers[LOAD_A] / 100,
        load_on=bool(registers[STATUS] >> 15),
        battery_temp_c=float(temperature_c(registers[TEMPERATURES] & 0xFF)),
        soc=registers[SOC_PERCENT] / 100,
    )


def profile(registers: Mapping[int, int], measured_system_v: int) -> Profile:
    """On an automatic setting, some units report no detected voltage: `measured_system_v` stands in."""
    configured_v, detected_v = divmod(registers[SYSTEM_V], 256)
    system_v = configured_v if 0 < configured_v < 0xFF else detected_v or measured_system_v
    volts = {address: round(registers[address] * system_v / 120, 2) for address in range(EQUALISE_V, DISCONNECT_V + 1)}
    equalises = registers[EQUALISE_DAYS] and registers[EQUALISE_MINUTES]
    return Profile(
        system_v=system_v,
        absorption_v=volts[ABSORPTION_V],
        float_v=volts[FLOAT_V],
        max_current_a=float(registers[RATINGS] & 0xFF),
        equalise_v=volts[EQUALISE_V] if equalises else None,
        disconnect_v=volts[DISCONNECT_V],
        reconnect_v=volts[RECONNECT_V],
    )
