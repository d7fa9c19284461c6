"""The charge controller: readings in, commands out, once a tick. A tick allocates nothing."""

from controller import plausibility, signals
from controller.charging import Charger
from controller.gauge import Gauge
from controller.host import Host
from controller.protections import STOPS_CONVERTERS, STOPS_DISCHARGE, STOPS_LOAD, Protections
from controller.pv_input import PvInput
from controller.schedule import Schedule
from controller.settings import Settings
from controller.signals import Commands, Readings
from controller.stages import ABSORPTION, EQUALISE, FLOAT
from controller.timing import tick_length_ms
from controller.trackers import TRACKERS, Tracker

_STOPS_INPUT = signals.PV_SENSOR | signals.PV_OVER_VOLTAGE
_BLINDS_GAUGE = signals.VOLTAGE_SENSOR | signals.CURRENT_SENSOR


class Controller:
    def __init__(self, settings: Settings, tracker: "type[Tracker] | None" = None) -> None:
        """`tracker` replaces the one that the settings name. Raises `SettingsError`."""
        plausibility.check(settings)
        make_tracker = tracker or TRACKERS[settings.tracker]
        self.settings = settings
        self.host = Host(settings.host_timeout_s)
        self.gauge = Gauge(settings)
        self.inputs = [PvInput(settings, rated_ma, make_tracker(settings)) for rated_ma in settings.rated_ma]
        self.readings = Readings(len(self.inputs))  # the latest
        self.commands = Commands(len(self.inputs))
        self.uptime_s = 0
        self._charger = Charger(settings)
        self._protections = Protections(settings)
        self._schedule = Schedule(settings)
        self._input_trips = [0] * len(self.inputs)
        self._last_ms = -1
        self._odd_ms = 0

    def tick(self, now_ms: int, readings: Readings) -> Commands:
        """`now_ms` may wrap at 2³⁰. The same `Commands` object is returned each time."""
        elapsed_ms = tick_length_ms(now_ms, self._last_ms) if self._last_ms >= 0 else 0
        self._last_ms, self.readings = now_ms, readings
        self._odd_ms += elapsed_ms
        self.uptime_s += self._odd_ms // 1000
        self._odd_ms %= 1000
        commands, gauge, protections = self.commands, self.gauge, self._protections

        trips = pv_mw = 0
        sunny = False
        for index in range(len(self.inputs)):
            each = self.inputs[index]
            own = each.sense(readings.pv_mv[index], readings.pv_ma[index], readings.heatsink_mc[index], elapsed_ms)
            self._input_trips[index] = own
            trips |= own
            pv_mw += each.power_mw
            sunny = sunny or (each.lit and not own & _STOPS_INPUT)
        trips |= protections.check_sensors(readings, commands, pv_mw, gauge.soc_permille, elapsed_ms)
        if not trips & _BLINDS_GAUGE:
            gauge.update(readings.battery_mv, readings.battery_ma, elapsed_ms)
        trips |= protections.check_battery(readings, trips, gauge.soc_permille, elapsed_ms)

        commands.trips = trips
        self._charge(sunny and self.host.converters_enabled and not trips & protections.stops_charge, elapsed_ms)
        self._steer(self.host.converters_enabled and not trips & STOPS_CONVERTERS, elapsed_ms)
        commands.load_on = self.host.load_enabled and not trips & STOPS_LOAD
        commands.discharge_ma = 0 if trips & STOPS_DISCHARGE else self.settings.max_discharge_ma
        commands.appliances = self._schedule.update(readings, gauge.soc_permille, commands.load_on, elapsed_ms)
        return commands

    def _charge(self, possible: bool, elapsed_ms: int) -> None:
        charger, commands, readings = self._charger, self.commands, self.readings
        charger.update(possible, readings.battery_mv, readings.battery_ma, self._protections.temp_mc, elapsed_ms)
        # Under a host's current limit, a small current says nothing about the charge.
        if commands.stage == ABSORPTION and charger.stage in (FLOAT, EQUALISE) and self.host.charge_ma.value < 0:
            self.gauge.note_charged()
        commands.stage = charger.stage
        commands.charge_mv = self.host.charge_mv.granted(charger.target_mv, self.settings.max_mv, elapsed_ms)
        commands.charge_ma = self.host.charge_ma.granted(charger.limit_ma, charger.limit_ma, elapsed_ms)

    def _steer(self, allowed: bool, elapsed_ms: int) -> None:
        commands, readings = self.commands, self.readings
        for index in range(len(self.inputs)):
            each = self.inputs[index]
            may_run = allowed and not self._input_trips[index] & _STOPS_INPUT
            each.steer(may_run, readings.pv_mv[index], readings.pv_ma[index], readings.battery_mv, elapsed_ms)
            commands.pv_mv[index] = each.target_mv
            commands.output_ma[index] = each.limit_ma if each.target_mv else 0
