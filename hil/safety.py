"""The rules that stand between a simulation and a real battery."""

import math
from dataclasses import dataclass

from controller.chemistry import Chemistry
from hil.charger import Profile, Reading, Setpoint
from hil.errors import UnsafeError

SYSTEM_VOLTAGES = (12, 24, 36, 48)
# A charger regulating at a limit reads a little to either side of it.
_VOLTAGE_MARGIN = 0.01
_CURRENT_MARGIN, _CURRENT_MARGIN_A = 0.05, 0.3
_UNREADY_STAGES = {
    "fault": "The charger reports a fault. Look it up in VictronConnect, and clear it first.",
    "external": "Something else is controlling the charger. Disconnect that, then wait 60 s for its control to lapse.",
}


@dataclass(frozen=True)
class BatteryLimits:
    """The battery that is really wired, as its owner states it."""

    chemistry: Chemistry
    max_voltage_v: float
    max_current_a: float

    def __post_init__(self) -> None:
        for name, value in (("--max-voltage", self.max_voltage_v), ("--max-current", self.max_current_a)):
            if not 0.0 < value < 1000.0:
                raise UnsafeError(f"{name}: {value:g} is not a battery's limit. Give the figure on its data sheet.")


def bank_v(chemistry: Chemistry, cell_mv: float, system_v: int) -> float:
    """A voltage per cell, scaled to a 12, 24, 36 or 48 V system."""
    return cell_mv * chemistry.cells_per_12_v * (system_v // 12) / 1000.0


def check_chemistry(design: Chemistry, limits: BatteryLimits) -> None:
    if design is not limits.chemistry:
        raise UnsafeError(
            f"--chemistry: the design charges {design.name} cells, but the battery is {limits.chemistry.name}. "
            f"Simulate that battery, with --set battery.chemistry={limits.chemistry.name}."
        )


def check_system_voltage(profile: Profile) -> None:
    if profile.system_v not in SYSTEM_VOLTAGES:
        raise UnsafeError(
            f"The charger reports a system voltage of {profile.system_v} V. Connect the battery, "
            "and set its voltage in VictronConnect."
        )


class Guard:
    """Exists only for a bench that has passed every check, and bounds every setpoint sent to it."""

    def __init__(self, limits: BatteryLimits, profile: Profile, reading: Reading) -> None:
        check_system_voltage(profile)
        _check_measured_voltage(limits, profile.system_v, reading.battery_v)
        _check_profile(limits, profile)
        if reading.stage in _UNREADY_STAGES:
            raise UnsafeError(_UNREADY_STAGES[reading.stage])
        self._limits = limits
        self._max_current_a = min(limits.max_current_a, profile.max_current_a)

    def clamp(self, setpoint: Setpoint) -> Setpoint:
        """Hold an already scaled setpoint within the limits."""
        if not (math.isfinite(setpoint.voltage_v) and math.isfinite(setpoint.current_a)):
            raise UnsafeError(f"The simulation produced {setpoint}, which was not sent.")
        return Setpoint(
            min(setpoint.voltage_v, self._limits.max_voltage_v), min(max(setpoint.current_a, 0.0), self._max_current_a)
        )

    def breach(self, reading: Reading) -> str | None:
        """Why a reading means that the run must stop, if it does."""
        limits = self._limits
        if reading.stage == "fault":
            return "the charger reports a fault"
        if reading.battery_v > limits.max_voltage_v * (1.0 + _VOLTAGE_MARGIN):
            return f"the battery reached {reading.battery_v:.2f} V, over its limit of {limits.max_voltage_v:g} V"
        if reading.charge_a > limits.max_current_a * (1.0 + _CURRENT_MARGIN) + _CURRENT_MARGIN_A:
            return f"the current reached {reading.charge_a:.1f} A, over the limit of {limits.max_current_a:g} A"
        return None


def _check_measured_voltage(limits: BatteryLimits, system_v: int, measured_v: float) -> None:
    chemistry = limits.chemistry
    lowest_v, highest_v = (
        bank_v(chemistry, cell_mv, system_v) for cell_mv in (chemistry.lowest_mv, chemistry.highest_mv)
    )
    battery = f"a {system_v} V {chemistry.name} battery"
    if not lowest_v <= measured_v <= highest_v:
        raise UnsafeError(
            f"The charger is set for {system_v} V but measures {measured_v:.2f} V, and {battery} lies between "
            f"{lowest_v:g} and {highest_v:g} V. Check the battery, its wiring and the charger's system voltage."
        )
    if limits.max_voltage_v > highest_v:
        raise UnsafeError(
            f"--max-voltage: {limits.max_voltage_v:g} V does not suit the measured {measured_v:.2f} V: {battery} "
            f"takes at most {highest_v:g} V. Give the limit of the battery that is wired, not the design's."
        )
    if measured_v > limits.max_voltage_v:
        raise UnsafeError(
            f"--max-voltage: the battery already measures {measured_v:.2f} V, over the limit of "
            f"{limits.max_voltage_v:g} V. Check that the limit is for the whole bank."
        )


def _check_profile(limits: BatteryLimits, profile: Profile) -> None:
    excesses = [
        f"{name} is {stored:g} {unit}, over the limit of {limit:g} {unit}"
        for name, stored, limit, unit in (
            ("absorption", profile.absorption_v, limits.max_voltage_v, "V"),
            ("float", profile.float_v, limits.max_voltage_v, "V"),
            ("equalisation", profile.equalise_v or 0.0, limits.max_voltage_v, "V"),
            ("the charge current", profile.max_current_a, limits.max_current_a, "A"),
        )
        if stored > limit
    ]
    if excesses:
        raise UnsafeError(
            f"The charger's own stored profile is unsafe for this battery: {'; '.join(excesses)}. It falls back to "
            "that profile whenever the host stops, so correct it in VictronConnect first."
        )
