"""Frozen specifications of the equipment, and the design that says how much of it there is."""

import math
from dataclasses import dataclass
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
    efficiency: float
    life_years: float
    price: float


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

    @property
    def units_in_series(self) -> int:
        return round(self.bus_voltage_v / self.unit_voltage_v)

    @property
    def cells(self) -> int:
        """In series, for a bank of 12 V blocks. Lithium blocks are sold as both 12 V and 12.8 V."""
        return max(round(self.bus_voltage_v / 12.4), 1) * self.chemistry.cells_per_12_v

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


@dataclass(frozen=True)
class Design:
    """What is installed and when appliances start. Tuples follow the system's surfaces and appliances."""

    module_counts: tuple[int, ...]
    tilts_deg: tuple[float, ...]
    batteries: int
    inverters: int
    starts_s: tuple[int, ...]
