"""The registers of Victron's BlueSolar and SmartSolar chargers."""

from typing import NamedTuple


class Register(NamedTuple):
    id: int
    size: int  # in bytes, unsigned and little-endian
    per_unit: int = 1  # counts per volt, amp or watt

    def encode(self, value: float) -> bytes:
        """Rounds down, so that a value held to a limit stays within it."""
        return int(value * self.per_unit + 1e-6).to_bytes(self.size, "little")

    def decode(self, data: bytes) -> float:
        return int.from_bytes(data, "little") / self.per_unit


CAPABILITIES = Register(0x0140, 4)
STATE = Register(0x0201, 1)
BATTERY_V = Register(0xEDD5, 2, 100)
CHARGER_A = Register(0xEDD7, 2, 10)  # to the battery and the load output together
LOAD_A = Register(0xEDAD, 2, 10)
PV_V = Register(0xEDBB, 2, 100)
PV_W = Register(0xEDBC, 4, 100)

# Stored settings. Writing them wears the charger's flash, so they are only ever read.
SYSTEM_V = Register(0xEDEF, 1)
MAX_CURRENT_A = Register(0xEDF0, 2, 10)
ABSORPTION_V = Register(0xEDF7, 2, 100)
FLOAT_V = Register(0xEDF6, 2, 100)
EQUALISE_V = Register(0xEDF4, 2, 100)
AUTO_EQUALISE = Register(0xEDFD, 1)
BMS_EXPECTED = Register(0xEDE8, 1)

# Volatile remote control, which lapses unless it is repeated.
NETWORK_MODE = Register(0x200E, 1)
VOLTAGE_SETPOINT_V = Register(0x2001, 2, 100)
CURRENT_LIMIT_A = Register(0x2015, 2, 10)
REMOTE_TIMEOUT_S = 60

STANDALONE_MODE = 0
# Bit 3 (BMS) must stay clear: it is stored, and the charger then refuses to work without a host.
EXTERNAL_CONTROL_MODE = 5
EXTERNAL_CONTROL_CAPABILITY = 1 << 15
FIRST_FIRMWARE_WITH_REMOTE_CONTROL = 0x129

UNKNOWN_REGISTER, READ_ONLY, OUT_OF_RANGE = 0x01, 0x02, 0x04

STATES = {
    0: "idle",
    2: "fault",
    3: "bulk",
    4: "absorption",
    5: "float",
    6: "storage",
    7: "equalise",
    245: "starting",
    247: "equalise",
    252: "external",
}
