"""The battery's protections. Each trips a flag, and the masks say what each flag forbids."""

from controller import signals
from controller.charging import NEAR_TARGET_MV_PER_CELL
from controller.fixed_point import milli_product
from controller.sensing import SensorWatch
from controller.settings import Settings
from controller.signals import LOST, Commands, Readings
from controller.timing import Latch

STOPS_CONVERTERS = (
    signals.OVER_VOLTAGE
    | signals.DEAD_BATTERY
    | signals.CHARGE_OVER_CURRENT
    | signals.VOLTAGE_SENSOR
    | signals.CURRENT_SENSOR
)
# With these alone, the sun may still feed the load.
STOPS_CHARGE = STOPS_CONVERTERS | signals.TOO_COLD_TO_CHARGE | signals.TOO_HOT_TO_CHARGE
STOPS_LOAD = signals.LOW_VOLTAGE | signals.DISCHARGE_OVER_CURRENT | signals.VOLTAGE_SENSOR
STOPS_DISCHARGE = STOPS_LOAD | signals.DISCHARGE_TEMPERATURE | signals.RESERVE

OVER_VOLTAGE_MV_PER_CELL = 25
LARGEST_SAG_MV_PER_CELL = 150
TEMP_HYSTERESIS_MC = 2000
RESERVE_HYSTERESIS_PERMILLE = 10
_ASSUMED_TEMP_MC = 25_000


def tripping_ma(limit_ma: int) -> int:
    """A regulator working at a limit reads a little to either side of it."""
    return limit_ma + limit_ma // 10 + 500


class Protections:
    def __init__(self, settings: Settings) -> None:
        self.temp_mc = _ASSUMED_TEMP_MC
        self._settings = settings
        cell, cells = settings.chemistry, settings.cells
        self.stops_charge = STOPS_CHARGE | (signals.TEMPERATURE_SENSOR if cell.is_lithium else 0)
        self._all_clear = False
        self._coldest_mc = max(settings.coldest_charge_mc, cell.coldest_discharge_mc)
        self._nominal_v = cell.nominal_mv * cells // 1000
        self._near_mv = NEAR_TARGET_MV_PER_CELL * cells
        self._resting_mv, self._resting_at_permille = 0, -1
        largest_ma = 20 * max(tripping_ma(settings.max_charge_ma), tripping_ma(settings.max_discharge_ma))
        self._voltmeter = SensorWatch(cell.lowest_mv * cells // 2, cell.highest_mv * cells * 2, settings.stuck_mv)
        self._ammeter = SensorWatch(max(-largest_ma, LOST + 1), largest_ma, settings.stuck_ma)
        self._thermometer = SensorWatch(-45_000, 100_000)
        self._low = Latch(signals.LOW_VOLTAGE, settings.disconnect_delay_s * 1000, settings.reconnect_delay_s * 1000)
        self._high = Latch(signals.OVER_VOLTAGE, 1000, 10_000)
        self._dead = Latch(signals.DEAD_BATTERY, 0, 10_000)
        self._charge_current = Latch(signals.CHARGE_OVER_CURRENT, 2000, 60_000)
        self._overload = Latch(signals.DISCHARGE_OVER_CURRENT, 5000, 300_000)
        self._short_circuit = Latch(signals.DISCHARGE_OVER_CURRENT, 0, 300_000)
        self._cold = Latch(signals.TOO_COLD_TO_CHARGE)
        self._hot = Latch(signals.TOO_HOT_TO_CHARGE)
        self._extreme = Latch(signals.DISCHARGE_TEMPERATURE)
        self._reserve = Latch(signals.RESERVE)

    def check_sensors(self, readings: Readings, last: Commands, pv_mw: int, soc_permille: int, elapsed_ms: int) -> int:
        """The voltage's witness is the charge and the current. The current's is the sun less the load."""
        settings, battery_mv, battery_ma = self._settings, readings.battery_mv, readings.battery_ma
        trips, near_ma = 0, settings.stuck_ma // 4
        net_ma = pv_mw // self._nominal_v - readings.load_ma
        limited = -near_ma <= battery_ma - last.charge_ma <= near_ma and (pv_mw > 1000 or net_ma > -settings.stuck_ma)
        limited = limited or -near_ma <= battery_ma + last.discharge_ma <= near_ma
        if self._ammeter.failed(battery_ma, net_ma, elapsed_ms, limited):
            trips, battery_ma = signals.CURRENT_SENSOR, 0
        if soc_permille != self._resting_at_permille:
            self._resting_at_permille = soc_permille
            self._resting_mv = settings.chemistry.resting_mv(soc_permille, settings.cells)
        regulated = battery_ma > -near_ma and -self._near_mv <= battery_mv - last.charge_mv <= self._near_mv
        expected_mv = self._resting_mv + self._drop_mv(battery_ma)
        if self._voltmeter.failed(battery_mv, expected_mv, elapsed_ms, regulated or trips != 0):
            trips |= signals.VOLTAGE_SENSOR
        self.temp_mc = readings.battery_temp_mc
        if self._thermometer.failed(self.temp_mc, 0, elapsed_ms):
            trips |= signals.TEMPERATURE_SENSOR
            self.temp_mc = _ASSUMED_TEMP_MC
        return trips

    def check_battery(self, readings: Readings, failed: int, soc_permille: int, elapsed_ms: int) -> int:
        """A failed sensor neither trips nor clears what depends on it."""
        settings, battery_mv = self._settings, readings.battery_mv
        battery_ma = 0 if failed & signals.CURRENT_SENSOR else readings.battery_ma
        floor = settings.min_soc_permille
        comfortable = (
            settings.disconnect_mv <= battery_mv <= settings.max_mv
            and -settings.max_discharge_ma <= battery_ma <= settings.max_charge_ma
            and self._coldest_mc <= self.temp_mc <= settings.hottest_charge_mc
            and soc_permille > floor
        )
        if comfortable and self._all_clear:  # nearly every tick
            return 0
        spent, recovered = floor > 0 and 0 <= soc_permille <= floor, soc_permille >= floor + RESERVE_HYSTERESIS_PERMILLE
        trips = (
            self._check_voltage(battery_mv, battery_ma, not failed & signals.VOLTAGE_SENSOR, elapsed_ms)
            | self._check_current(battery_ma, elapsed_ms)
            | self._check_temperature(not failed & signals.TEMPERATURE_SENSOR, elapsed_ms)
            | self._reserve.update(spent, recovered, elapsed_ms)
        )
        self._all_clear = comfortable and not trips
        return trips

    def _drop_mv(self, battery_ma: int) -> int:
        return milli_product(battery_ma, self._settings.resistance_uohm) // 1000

    def _check_voltage(self, battery_mv: int, battery_ma: int, known: bool, elapsed_ms: int) -> int:
        settings, cells = self._settings, self._settings.cells
        lowest_mv, margin_mv = settings.chemistry.lowest_mv * cells, OVER_VOLTAGE_MV_PER_CELL * cells
        # A loaded battery sags, without being any emptier.
        sag_mv = min(self._drop_mv(-battery_ma), LARGEST_SAG_MV_PER_CELL * cells) if battery_ma < 0 else 0
        empty = battery_mv < max(settings.disconnect_mv - sag_mv, lowest_mv)
        high, normal = battery_mv > settings.max_mv + margin_mv, battery_mv <= settings.max_mv - margin_mv
        return (
            self._low.update(known and empty, known and battery_mv >= settings.reconnect_mv, elapsed_ms)
            | self._high.update(known and high, known and normal, elapsed_ms)
            | self._dead.update(known and battery_mv < lowest_mv, known and battery_mv >= lowest_mv, elapsed_ms)
        )

    def _check_current(self, battery_ma: int, elapsed_ms: int) -> int:
        too_much_in = battery_ma > tripping_ma(self._settings.max_charge_ma)
        most_out_ma = tripping_ma(self._settings.max_discharge_ma)
        too_much_out = -battery_ma > most_out_ma
        return (
            self._charge_current.update(too_much_in, not too_much_in, elapsed_ms)
            | self._overload.update(too_much_out, not too_much_out, elapsed_ms)
            | self._short_circuit.update(-battery_ma > 2 * most_out_ma, not too_much_out, elapsed_ms)
        )

    def _check_temperature(self, known: bool, elapsed_ms: int) -> int:
        settings, cell = self._settings, self._settings.chemistry
        over_cold_mc = self.temp_mc - settings.coldest_charge_mc
        under_hot_mc = settings.hottest_charge_mc - self.temp_mc
        inside_mc = min(self.temp_mc - cell.coldest_discharge_mc, cell.hottest_discharge_mc - self.temp_mc)
        return (
            self._cold.update(known and over_cold_mc < 0, known and over_cold_mc >= TEMP_HYSTERESIS_MC, elapsed_ms)
            | self._hot.update(known and under_hot_mc < 0, known and under_hot_mc >= TEMP_HYSTERESIS_MC, elapsed_ms)
            | self._extreme.update(known and inside_mc < 0, known and inside_mc >= TEMP_HYSTERESIS_MC, elapsed_ms)
        )
