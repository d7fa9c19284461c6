"""Frozen specifications of the equipment, and the design that says how much of it there is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from controller.chemistry import Chemistry

Topology = Literal["grid_battery", "grid_only", "off_grid"]
SkyModel = Literal["hdkr", "perez", "klucher", "isotropic"]
ModuleModel = Literal["fill_factor", "pvwatts", "single_diode"]
Part = Literal["regulators", "batteries", "inverters"]


@dataclass(frozen=True)
class DiodeParameters:
    """De Soto's five parameters at standard test conditions, with the CEC library's adjustment."""

    photocurrent_a: float
    saturation_current_a: float
    series_ohm: float
    shunt_ohm: float
    ideality_v: float
    adjust_percent: float = 0.0


@dataclass(frozen=True)
class ModuleSpec:
    """A data sheet at 1000 W/m² and 25 °C. Coefficients are shares of the rated value per kelvin."""

    p_mp_w: float
    v_oc_v: float
    i_sc_a: float
    v_mp_v: float
    i_mp_a: float
    cells_in_series: int
    area_m2: float
    noct_c: float
    v_oc_per_k: float
    i_sc_per_k: float
    p_mp_per_k: float
    degradation_per_year: float
    price: float
    diode: DiodeParameters | None = None
    bypass_diodes: int = 3


@dataclass(frozen=True)
class SurfaceSpec:
    name: str
    module: ModuleSpec
    area_m2: float
    azimuth_deg: float

    @property
    def most_modules(self) -> int:
        # The margin keeps an area of exactly n modules from rounding down to n − 1.
        return math.floor(self.area_m2 / self.module.area_m2 + 1e-9)


@dataclass(frozen=True)
class Models:
    """Which equations turn weather into module power."""

    sky: SkyModel
    module: ModuleModel
    reflection: bool
    low_light_voltage: bool
    albedo: float
    dc_loss: float


@dataclass(frozen=True)
class RegulatorSpec:
    power_w: float
    mpp_window_v: tuple[float, float]
    max_input_v: float
    max_input_a: float
    max_array_ratio: float
    efficiency: float  # conversion and tracking together
    life_years: float
    price: float
    tracking_efficiency: float = 1.0

    @property
    def conversion_efficiency(self) -> float:
        return self.efficiency / self.tracking_efficiency


@dataclass(frozen=True)
class BatterySpec:
    chemistry: Chemistry
    bus_voltage_v: float
    unit_voltage_v: float
    unit_capacity_ah: float
    min_soc: float
    initial_soc: float
    charge_efficiency: float
    discharge_efficiency: float
    max_charge_c: float
    max_discharge_c: float
    absorption_soc: float
    self_discharge_per_month: float
    cycle_life: float
    life_years: float
    end_of_life_capacity: float
    price: float
    unit_resistance_ohm: float | None = None

    @property
    def units_in_series(self) -> int:
        return round(self.bus_voltage_v / self.unit_voltage_v)

    @property
    def cells(self) -> int:
        """In series. Lithium sold as 12, 24 or 36 V has four cells to each 12 V, but 48 V has 15, and 51.2 V 16."""
        cell = self.chemistry
        if self.unit_voltage_v in (12, 24, 36):
            return round(self.unit_voltage_v / 12) * cell.cells_per_12_v * self.units_in_series
        return max(round(self.unit_voltage_v * 1000 / cell.nominal_mv), 1) * self.units_in_series

    @property
    def unit_energy_wh(self) -> float:
        return self.unit_voltage_v * self.unit_capacity_ah


@dataclass(frozen=True)
class InverterSpec:
    """DC input = rating × (idle_share + slope × x + bend × x²), at an output of x times the rating."""

    power_w: float
    idle_share: float
    slope: float
    bend: float
    life_years: float
    price: float


@dataclass(frozen=True)
class GridSpec:
    buy_price: float
    sell_price: float
    export_limit_w: float


@dataclass(frozen=True)
class ApplianceSpec:
    """A load that runs once a day without a break."""

    name: str
    power_w: float
    duration_s: int
    priority: int = 0


@dataclass(frozen=True)
class SensorSpec:
    """Noise is a standard deviation."""

    resolution_mv: int = 10
    resolution_ma: int = 5
    noise_mv: float = 10.0
    noise_ma: float = 5.0


@dataclass(frozen=True)
class RigSpec:
    """What only the firmware fidelity needs."""

    step_s: int = 1
    room_temp_c: float | None = 20.0  # around the battery and regulators; None for the open air
    sensors: SensorSpec = SensorSpec()


@dataclass(frozen=True)
class Tuning:
    """A user's changes to the controller's settings, by their names in `Settings`."""

    battery: Mapping[str, int] = field(default_factory=dict)
    regulator: Mapping[str, int | str] = field(default_factory=dict)
    tail_c: float | None = None  # a rate, since a plan may change the size of the bank


@dataclass(frozen=True)
class Design:
    """What is installed and when appliances start. Tuples follow the system's surfaces and appliances."""

    module_counts: tuple[int, ...]
    tilts_deg: tuple[float, ...]
    batteries: int
    inverters: int
    starts_s: tuple[int, ...]
