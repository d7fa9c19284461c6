"""From a file to a checked scenario, with its weather read and its specifications frozen."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import ValidationError

from firmware_sim.commissioning import commission
from firmware_sim.specs import ApplianceSpec, Design, GridSpec, Models, SurfaceSpec, Topology
from firmware_sim.system import System
from firmware_sim.units import HOUR_S
from optimizer.building.appraisal import Appraiser
from optimizer.money import Economics, yearly_weights
from sunloop.scenario.doubts import doubts
from sunloop.scenario.equipment import battery_spec, inverter_spec, regulator_spec
from sunloop.scenario.faults import check_faults
from sunloop.scenario.messages import MISSING, explain, suggestion
from sunloop.scenario.modules import module_spec
from sunloop.scenario.schema import FORMAT, MOST_MODULES_PER_SURFACE, Settings
from sunloop.scenario.site import SiteYear, read_site
from sunloop.scenario.source import Source, read_source
from sunloop.scenario.tuning import naming_keys, rig_spec, tuning_spec
from sunloop.scenario.values import KeyProblem
from traces.calendar import Calendar


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked scenario, as `load_scenario` returns it. `name`, `topology` and `notes` are public."""

    name: str
    topology: Topology
    notes: tuple[str, ...]
    settings: Settings = field(repr=False)
    source: Source = field(repr=False)
    calendar: Calendar = field(repr=False)
    system: System = field(repr=False)
    requested: Design = field(repr=False)  # as written, before counts are cut to whole strings

    @property
    def appraiser(self) -> Appraiser:
        money = self.settings.economics
        weights = yearly_weights(money.years, money.discount_rate, money.inflation_rate)
        return Appraiser(self.system, Economics(weights, money.upkeep_rate), self.settings.reliability.max_unmet_share)

    def with_topology(self, topology: Topology) -> "Scenario":
        return replace(self, topology=topology, system=replace(self.system, topology=topology))


def load_scenario(path: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Scenario:
    """Read and check a scenario file, and the files that it names.

    `overrides` maps dotted keys to values, as `--set` does. Raises `InputError`.
    """
    source = read_source(Path(path), overrides or {})
    return build_scenario(source, validate(source), read_site)


def build_scenario(
    source: Source, settings: Settings, site_for: Callable[[Settings, Source, list[str]], SiteYear]
) -> Scenario:
    """A replay brings its own site, with the steps of its trace."""
    notes = []
    if source.encoding_guessed:
        notes.append(f"{source.path.name}: it was read as Windows-1252. If names look wrong, save it as UTF-8.")
    with _under("battery", source):
        battery = battery_spec(settings.battery) if settings.battery else None
    with _under("inverter", source):
        inverter = inverter_spec(settings.inverter)
    surfaces = _surfaces(settings, source)
    check_faults(settings, source)
    site = site_for(settings, source, notes)
    system = System(
        topology=settings.topology,
        step_s=site.step_s,
        clock_s=site.clock_s,
        sky=site.sky,
        air_temp_c=site.air_temp_c,
        air_range_c=site.air_range_c,
        models=Models(**settings.models.model_dump(), albedo=settings.site.albedo, dc_loss=settings.losses.dc),
        surfaces=_oriented(surfaces, settings, site.position.latitude_deg, notes),
        regulator=regulator_spec(settings.regulator),
        battery=battery,
        inverter=inverter,
        grid=GridSpec(**settings.grid.model_dump()) if settings.grid else None,
        fixed_load=site.fixed_load,
        appliances=tuple(
            ApplianceSpec(name, each.power_w, round(each.duration_h * HOUR_S), each.priority)
            for name, each in settings.appliances.items()
        ),
        tuning=tuning_spec(settings.controller),
        rig=rig_spec(settings.firmware),
    )
    requested = Design(
        module_counts=tuple(
            surface.most_modules if table.count is None else table.count
            for surface, table in zip(surfaces, settings.surfaces.values(), strict=True)
        ),
        tilts_deg=tuple(each.tilt_deg for each in settings.surfaces.values()),
        batteries=settings.battery.count if settings.battery else 0,
        inverters=settings.inverter.count,
        starts_s=tuple(each.start for each in settings.appliances.values()),
    )
    _check_stringing(system, requested, source, notes)
    with naming_keys(source):  # with a bank, whatever the topology, since `compare` tries them all
        batteries = max(requested.batteries, battery.units_in_series) if battery else 0
        commission(replace(system, topology="off_grid"), replace(requested, batteries=batteries))
    notes += doubts(system)
    return Scenario(settings.name, settings.topology, tuple(notes), settings, source, site.calendar, system, requested)


def validate(source: Source) -> Settings:
    source.check_format(FORMAT)
    try:
        return Settings.model_validate(source.document)
    except ValidationError as error:
        findings = explain(error, Settings)
    for entry, others in source.added_entries.items():
        if any(key.startswith(f"{entry}.") and message.startswith(MISSING) for key, message in findings):
            advice = suggestion(entry.partition(".")[2], others)
            raise source.error(entry, f"the file has no such entry. {advice} A new one needs all of its keys.")
    raise source.errors(findings)


@contextmanager
def _under(table: str, source: Source) -> Iterator[None]:
    try:
        yield
    except KeyProblem as problem:
        raise source.error(f"{table}.{problem.key}", str(problem)) from None


def _surfaces(settings: Settings, source: Source) -> list[SurfaceSpec]:
    modules = {}
    for name, module in settings.modules.items():
        with _under(f"modules.{name}", source):
            modules[name] = module_spec(module)
    surfaces = []
    for name, table in settings.surfaces.items():
        if table.module not in modules:
            raise source.error(
                f"surfaces.{name}.module", f"no module is called {table.module!r}. {suggestion(table.module, modules)}"
            )
        surface = SurfaceSpec(name, modules[table.module], table.area_m2, table.azimuth_deg or 0.0)
        if surface.most_modules > MOST_MODULES_PER_SURFACE:
            raise source.error(
                f"surfaces.{name}.area_m2",
                f"it holds {surface.most_modules:,} modules, over the limit of {MOST_MODULES_PER_SURFACE:,}. "
                "Check that it is in square metres, or split the surface.",
            )
        if (table.count or 0) > surface.most_modules:
            raise source.error(
                f"surfaces.{name}.count",
                f"{table.count} modules of {surface.module.area_m2:.2f} m² do not fit on {table.area_m2:g} m². "
                f"Use at most {surface.most_modules}, or a larger area_m2.",
            )
        surfaces.append(surface)
    return surfaces


def _oriented(
    surfaces: list[SurfaceSpec], settings: Settings, latitude_deg: float, notes: list[str]
) -> tuple[SurfaceSpec, ...]:
    """Turn surfaces without an azimuth to the equator, and question those that face the pole."""
    equator_deg, pole = (180.0, "north") if latitude_deg >= 0.0 else (0.0, "south")
    oriented = []
    for surface, table in zip(surfaces, settings.surfaces.values(), strict=True):
        azimuth_deg = equator_deg if table.azimuth_deg is None else table.azimuth_deg
        if abs((azimuth_deg - equator_deg) % 360.0 - 180.0) < 45.0 and table.tilt_deg > 10 and abs(latitude_deg) > 15:
            notes.append(
                f"surfaces.{surface.name} faces {pole}, away from the sun. "
                f"Azimuth runs clockwise from north, so {equator_deg:g} faces the equator here."
            )
        oriented.append(replace(surface, azimuth_deg=azimuth_deg))
    return tuple(oriented)


def _check_stringing(system: System, requested: Design, source: Source, notes: list[str]) -> None:
    for surface, stringing, count in zip(system.surfaces, system.stringings, requested.module_counts, strict=True):
        if obstacle := stringing.obstacle():
            message = f"its module does not suit the regulator: {obstacle}."
            if count:
                raise source.error(f"surfaces.{surface.name}", f"{message} Choose another regulator or module.")
            notes.append(f"surfaces.{surface.name} stays empty, because {message}")
