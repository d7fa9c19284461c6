"""What passes between a host and a charge controller, whatever its make."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Setpoint:
    voltage_v: float
    current_a: float


@dataclass(frozen=True)
class Reading:
    battery_v: float
    charge_a: float
    pv_v: float
    pv_w: float
    stage: str


@dataclass(frozen=True)
class Profile:
    """The charger's own stored settings, to which it falls back whenever the host stops."""

    system_v: int
    absorption_v: float
    float_v: float
    max_current_a: float
    equalise_v: float | None = None  # None when automatic equalisation is off
