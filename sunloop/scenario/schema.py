"""Every key of a scenario file. The descriptions are also the manual's reference and the hints in errors."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from firmware_sim.specs import ModuleModel, SkyModel, Topology
from sunloop.scenario.firmware_schema import Controller, Fault, Firmware
from sunloop.scenario.values import (
    ANY_CASE,
    PAIR,
    Amount,
    Clock,
    Columns,
    Count,
    CountRange,
    Date,
    Efficiency,
    KeyProblem,
    Life,
    Limit,
    LimitOrZero,
    Positive,
    Rating,
    Share,
    Table,
    Text,
    Tilt,
    TiltRange,
    VoltageRange,
    Whole,
    Zone,
    about,
    clock_text,
)
from traces.options import DateOrder, Side

FORMAT = 1
MOST_YEARS = 100
MOST_SURFACES = 100
MOST_APPLIANCES = 100
MOST_FAULTS = 100
MOST_MODULES_PER_SURFACE = 10_000


class Reading(Table):
    """The keys that settle what a file leaves open, as the options of `trace info` do."""

    column: Annotated[Columns, about('What a column is, as `"NAME=ROLE:UNIT"`, or a list of those.')] = ()
    timezone: Annotated[Zone | None, about("The clock of the rows, if the file states none or the wrong one.")] = None
    stamp: Annotated[
        Side | None, about("Which end of its interval a stamp marks. Default: the format's, or the start.")
    ] = None
    date_order: Annotated[DateOrder | None, about("The order of day, month and year, if the dates do not show it.")] = (
        None
    )
    start: Annotated[Date | None, about("The date of the first row, for a file with no stamps.")] = None
    interval_min: Annotated[float | None, Field(ge=1 / 60, le=1440), about("The minutes between its rows.")] = None


class Weather(Reading):
    """A year of weather, repeated for the life of the system."""

    file: Annotated[Text, about("A weather file, or `pvlib:NAME` for one inside pvlib.")]


class Site(Table):
    """Where the system stands."""

    latitude_deg: Annotated[float | None, Field(ge=-90, le=90), about("North is positive. Default: the file's.")] = None
    longitude_deg: Annotated[float | None, Field(ge=-180, le=180), about("East is positive. Default: the file's.")] = (
        None
    )
    timezone: Annotated[
        Zone | None,
        about('The clock that loads follow: "Europe/Athens" or "+02:00". Default: the file\'s standard time.'),
    ] = None
    albedo: Annotated[Share, about("The share of light that the ground reflects.")] = 0.2
    min_temp_c: Annotated[
        float | None,
        Field(ge=-90, le=40),
        about("The coldest air ever, for cold Voc. Default: 5 K under the weather's lowest."),
    ] = None
    max_temp_c: Annotated[
        float | None, Field(ge=-40, le=60), about("The hottest air, for hot Vmp. Default: the weather's highest.")
    ] = None
    air_temp_c: Annotated[
        float, Field(ge=-60, le=50), about("The air's temperature all year, if the weather file has none.")
    ] = 20.0


class Models(Table):
    """The equations that turn weather into module power."""

    sky: Annotated[SkyModel, about("How diffuse light is spread over the sky.")] = "perez"
    module: Annotated[ModuleModel, about("How light and heat set a module's power.")] = "pvwatts"
    reflection: Annotated[bool, about("Work out what the glass reflects at each angle.")] = False
    low_light_voltage: Annotated[bool, about("Let Voc fall in dim light (`fill_factor` only).")] = False


class Losses(Table):
    """Losses between the light and the regulator."""

    dc: Annotated[
        float, Field(ge=0, lt=1), about("The share lost to soiling, mismatch, wiring and, unless modelled, reflection.")
    ] = 0.08


class Module(Table):
    """A kind of module: either `cec`, or its data sheet from `p_mp_w` to `area_m2`."""

    cec: Annotated[Text | None, about("The module's name in the CEC library, in place of a data sheet.")] = None
    p_mp_w: Annotated[Positive | None, about("Rated power, in watts.")] = None
    v_oc_v: Annotated[Positive | None, about("Open-circuit voltage.")] = None
    i_sc_a: Annotated[Positive | None, about("Short-circuit current.")] = None
    v_mp_v: Annotated[Positive | None, about("Voltage at maximum power.")] = None
    i_mp_a: Annotated[Positive | None, about("Current at maximum power.")] = None
    cells_in_series: Annotated[
        Whole | None, Field(ge=1, le=1000), about("Cells in one series path: half of a half-cut module's cells.")
    ] = None
    area_m2: Annotated[Positive | None, about("The area of one module.")] = None
    technology: Annotated[Literal["silicon", "thin_film"], about("Sets the plausible voltage per cell.")] = "silicon"
    noct_c: Annotated[
        float | None, Field(ge=25, le=80), about("Nominal operating cell temperature. Default: the library's, or 45.")
    ] = None
    v_oc_per_k: Annotated[
        float | None,
        Field(ge=-0.009, le=-0.001),
        about("Change of Voc as a share per kelvin: −0.28 %/K is -0.0028. Default: −2.3 mV/K a cell."),
    ] = None
    i_sc_per_k: Annotated[
        float | None, Field(ge=-0.002, le=0.003), about("Change of Isc as a share per kelvin. Default: 0.")
    ] = None
    p_mp_per_k: Annotated[
        float | None,
        Field(ge=-0.008, le=0),
        about("Change of power as a share per kelvin, for `pvwatts`. Default: -0.004."),
    ] = None
    degradation_per_year: Annotated[
        float, Field(ge=0, le=0.1), about("The share of the previous year's output lost each year.")
    ] = 0.005
    bypass_diodes: Annotated[Whole, Field(ge=0, le=24), about("How many; they matter only in partial shade.")] = 3
    price: Annotated[Amount, about("The price of one, mounted.")]


class Surface(Table):
    """A roof, wall or rack that can hold modules of one kind."""

    module: Annotated[Text, about("The name of a table under `[modules]`.")]
    area_m2: Annotated[Positive, about("The area that modules may cover.")]
    azimuth_deg: Annotated[
        float | None, Field(ge=0, le=360), about("Clockwise from north: 180 faces south. Default: the equator.")
    ] = None
    tilt_deg: Annotated[Tilt, about("0 is flat and 90 is a wall.")]
    tilt_range_deg: Annotated[TiltRange | None, about("Where `plan` may move the tilt, in whole degrees.")] = None
    count: Annotated[Count | None, about("How many modules. Default: all that fit.")] = None


class Regulator(Table):
    """The kind of MPPT charge regulator. Their number follows from the stringing."""

    power_w: Annotated[Rating, about("The output limit of each, in watts.")]
    mpp_window_v: Annotated[VoltageRange, about("The lowest and highest voltage at which it tracks.")]
    max_input_v: Annotated[Positive, about("The voltage that a cold open-circuit string must never exceed.")]
    max_input_a: Annotated[Limit, about("The largest short-circuit current that it allows.")] = math.inf
    max_array_ratio: Annotated[
        float, Field(ge=0.1, le=3), about("The most rated module power on each, as a multiple of `power_w`.")
    ] = 1.0
    efficiency: Annotated[Efficiency, about("Conversion, and tracking too unless the next key gives it.")] = 0.95
    tracking_efficiency: Annotated[
        Efficiency, about("A further factor in the hourly model, as `sunloop trackers` measures it.")
    ] = 1.0
    life_years: Annotated[Life, about("Years until it is replaced, or `inf`.")] = 15.0
    price: Annotated[Amount, about("The price of one.")]

    @model_validator(mode="after")
    def _window_is_safe(self) -> Self:
        if self.mpp_window_v[1] > self.max_input_v:
            raise KeyProblem(
                "mpp_window_v",
                f"it reaches {self.mpp_window_v[1]:g} V, above the max_input_v of {self.max_input_v:g} V. "
                "Check both against the data sheet.",
            )
        return self


class Battery(Table):
    """The battery bank. Defaults that depend on the chemistry are given as lead-acid / LiFePO4."""

    chemistry: Annotated[
        Literal["flooded", "gel", "agm", "lead_acid", "lifepo4"],
        ANY_CASE,
        about("`lead_acid` is another name for `agm`."),
    ]
    bus_voltage_v: Annotated[float, Field(ge=2, le=1500), about("The nominal voltage of the bank.")]
    unit_voltage_v: Annotated[float, Field(ge=1, le=1500), about("The nominal voltage of one battery.")]
    unit_capacity_ah: Annotated[Positive, about("The capacity of one battery.")]
    count: Annotated[Count, about("How many batteries. Only whole strings are installed.")]
    count_range: Annotated[CountRange | None, about("Where `plan` may move the count.")] = None
    min_soc: Annotated[
        float | None, Field(ge=0, lt=1), about("The lowest state of charge, as a share. Default: 0.5 / 0.1.")
    ] = None
    initial_soc: Annotated[
        Share | None, about("The state of charge that a run starts at. Default: half way from `min_soc` to full.")
    ] = None
    charge_efficiency: Annotated[Efficiency | None, about("The share stored. Default: 0.9 / 0.97.")] = None
    discharge_efficiency: Annotated[Efficiency | None, about("The share delivered. Default: 0.9 / 0.97.")] = None
    max_charge_c: Annotated[Limit | None, about("Charge current over capacity, or `inf`. Default: 0.2 / 0.5.")] = None
    max_discharge_c: Annotated[Limit | None, about("The same for discharge. Default: 0.5 / 1.")] = None
    absorption_soc: Annotated[
        Share | None, about("Above this the charge tapers; 1 for no taper. Default: 0.85 / 0.95.")
    ] = None
    self_discharge_per_month: Annotated[
        float | None, Field(ge=0, lt=1), about("The share of the charge lost each month. Default: 0.03 / 0.02.")
    ] = None
    cycle_life: Annotated[
        Life | None, about("Equivalent full cycles until it is replaced, or `inf`. Default: 600 / 4000.")
    ] = None
    life_years: Annotated[Life | None, about("Years until it is replaced, or `inf`. Default: 7 / 15.")] = None
    end_of_life_capacity: Annotated[
        float, Field(ge=0.1, le=1), about("The share of its capacity left when it is replaced.")
    ] = 0.8
    unit_resistance_ohm: Annotated[
        float | None, Field(ge=1e-6, le=10), about("One battery's internal resistance. Default: typical for its size.")
    ] = None
    price: Annotated[Amount, about("The price of one battery.")]


class Inverter(Table):
    """The inverters, which share the load equally."""

    power_w: Annotated[Rating, about("The AC rating of each, in watts.")]
    count: Annotated[Whole, Field(ge=1, le=100_000), about("How many inverters.")] = 1
    count_range: Annotated[CountRange | None, about("Where `plan` may move the count.")] = None
    efficiency: Annotated[Efficiency, about("AC out over DC in, as a share.")] = 0.9
    idle_w: Annotated[Amount, about("What each draws from the bus even with no load.")] = 0.0
    efficiency_curve: Annotated[
        Annotated[list[Annotated[list[Positive], PAIR]], Field(min_length=3, max_length=100)] | None,
        about("Three or more `[share of rated output, efficiency]`. Replaces `efficiency` and `idle_w`."),
    ] = None
    life_years: Annotated[Life, about("Years until it is replaced, or `inf`.")] = 15.0
    price: Annotated[Amount, about("The price of one.")]

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.count_range and self.count_range[0] < 1:
            raise KeyProblem("count_range", "the load needs an inverter. Start the range at 1 or more.")
        if any(share > 2 or efficiency > 1 for share, efficiency in self.efficiency_curve or []):
            raise KeyProblem("efficiency_curve", "it takes shares, not watts or percent. Write [0.5, 0.93].")
        if self.idle_w > 0.25 * self.power_w:
            raise KeyProblem("idle_w", "it is over a quarter of power_w. Check that both are in watts.")
        return self


class Load(Reading):
    """The load that cannot be moved: either `daily_w` or `file`."""

    daily_w: Annotated[
        Annotated[list[Amount], Field(min_length=24, max_length=24)] | None,
        about("The mean power in each of the 24 hours from 00:00, in watts."),
    ] = None
    file: Annotated[Text | None, about("Consumption or meter readings, best of a whole year.")] = None
    unit: Annotated[Literal["W", "kW", "Wh", "kWh"] | None, about("The file's unit. Default: its heading's.")] = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.daily_w is None) == (self.file is None):
            raise KeyProblem("", "it needs either daily_w or file. Give one of them.")
        return self


class Appliance(Table):
    """A load that runs once a day without a break, at a time that `plan` may choose."""

    power_w: Annotated[Amount, about("Its power while it runs, in watts.")]
    duration_h: Annotated[float, Field(ge=0.01, le=24), about("How long it runs, in hours.")]
    start: Annotated[Clock, about('Its usual start, as "HH:MM".')]
    earliest_start: Annotated[Clock | None, about("The first start that `plan` may choose. Default: `start`.")] = None
    latest_start: Annotated[
        Clock | None, about("The last start that `plan` may choose, on the same day. Default: `start`.")
    ] = None
    start_step_min: Annotated[Whole, Field(ge=1, le=1440), about("The minutes between those choices.")] = 60
    priority: Annotated[Whole, Field(ge=0, le=100), about("The firmware sheds the lowest first.")] = 0

    @property
    def window_s(self) -> tuple[int, int]:
        return (
            self.start if self.earliest_start is None else self.earliest_start,
            self.start if self.latest_start is None else self.latest_start,
        )

    @model_validator(mode="after")
    def _window_runs_forwards(self) -> Self:
        earliest_s, latest_s = self.window_s
        if earliest_s > latest_s:
            raise KeyProblem(
                "latest_start" if self.earliest_start is None else "earliest_start",
                f"the earliest start, {clock_text(earliest_s)}, is after the latest_start, {clock_text(latest_s)}. "
                "Give a window that does not cross midnight.",
            )
        return self


class Grid(Table):
    """The grid. Off grid it only prices the baseline, and may be left out."""

    buy_price: Annotated[Amount, about("The price of a kWh bought.")]
    sell_price: Annotated[Amount, about("The price of a kWh sold.")] = 0.0
    export_limit_w: Annotated[LimitOrZero, about("The most that may be exported, in watts, or `inf`.")] = math.inf


class Reliability(Table):
    """What an off-grid design must achieve to be feasible."""

    max_unmet_share: Annotated[Share, about("The share of the lifetime load that may go unmet.")] = 0.0


class Economics(Table):
    """Prices are today's. Rates are shares a year: 3 % is 0.03."""

    currency: Annotated[Text, Field(max_length=12), about("A label for amounts of money.")] = "EUR"
    years: Annotated[Whole, Field(ge=1, le=MOST_YEARS), about("The life of the project, in years.")] = 25
    discount_rate: Annotated[float, Field(ge=-0.2, lt=1), about("The yearly cost of money, as a share.")] = 0.05
    inflation_rate: Annotated[float, Field(ge=-0.2, lt=1), about("The yearly rise of all prices, as a share.")] = 0.02
    upkeep_rate: Annotated[
        float, Field(ge=0, lt=1), about("Yearly upkeep as a share of the equipment's price, without replacements.")
    ] = 0.01


class Settings(Table):
    """The keys before the first table."""

    format: Annotated[Whole, about("The version of this file format.")] = FORMAT
    name: Annotated[Text, about("A title for the results.")] = "Solar system"
    topology: Annotated[Topology, about("What the system is connected to.")]
    weather: Weather
    site: Site = Site()
    models: Models = Models()
    losses: Losses = Losses()
    modules: Annotated[dict[str, Module], Field(min_length=1, max_length=MOST_SURFACES)]
    surfaces: Annotated[dict[str, Surface], Field(min_length=1, max_length=MOST_SURFACES)]
    regulator: Regulator
    battery: Battery | None = None
    inverter: Inverter
    load: Load
    appliances: Annotated[dict[str, Appliance], Field(max_length=MOST_APPLIANCES)] = Field(default_factory=dict)
    grid: Grid | None = None
    reliability: Reliability = Reliability()
    economics: Economics = Economics()
    controller: Controller = Controller()
    firmware: Firmware = Firmware()
    faults: Annotated[dict[str, Fault], Field(max_length=MOST_FAULTS)] = Field(default_factory=dict)

    def lacking_table(self, topology: Topology) -> str | None:
        """A table that `topology` needs and this scenario does not have."""
        if topology != "grid_only" and self.battery is None:
            return "battery"
        return "grid" if topology != "off_grid" and self.grid is None else None

    @model_validator(mode="after")
    def _suits_topology(self) -> Self:
        if lacking := self.lacking_table(self.topology):
            raise KeyProblem(lacking, f"topology {self.topology} needs this table. Add [{lacking}].")
        return self
