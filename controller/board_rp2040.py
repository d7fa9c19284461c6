"""The entry point for a Raspberry Pi Pico. It has not run on a board: check every pin and scale against yours.

The power stage must close its own voltage and current loops. An interpreter that pauses to collect
garbage cannot, so this only gives it three references and an enable line.
"""

import json
import os
import time

from machine import ADC, PWM, RTC, UART, WDT, Pin

from controller.core import Controller
from controller.fixed_point import clamp
from controller.settings import Settings, SettingsError
from controller.settings_file import from_dict, to_dict
from controller.signals import LOST, Commands, Readings
from controller.thingset.server import ThingSet
from controller.timing import CLOCK_MASK

SETTINGS_FILE = "settings.json"
TICK_MS = 100
GRACE_MS = 3000  # for mpremote to break in before the watchdog starts
WATCHDOG_MS = 2000

# Analogue inputs, through an eight-way multiplexer: (channel, the value at 0 V, the value at 3.3 V).
ADC_PIN, SELECT_PINS = 26, (10, 11, 12)
BATTERY_MV = (0, 0, 66_000)
BATTERY_MA = (1, -100_000, 100_000)
LOAD_MA = (2, 0, 100_000)
PV_MV = (3, 0, 165_000)
PV_MA = (4, 0, 40_000)
BATTERY_TEMP_MC = (5, -50_000, 280_000)  # a TMP36. Pulled down, it reads as lost when unplugged.
HEATSINK_MC = (6, -50_000, 280_000)
# References, as PWM into a low-pass filter: (pin, the value at full duty).
PV_REFERENCE_MV = (16, 165_000)
VOLTAGE_REFERENCE_MV = (17, 66_000)
CURRENT_REFERENCE_MA = (18, 100_000)
ENABLE_PIN, LOAD_PIN, GRID_OK_PIN, OVERLOAD_PIN = 19, 20, 21, 22
APPLIANCE_PINS = (2, 3, 4, 5, 6, 7, 8, 9)

_SAMPLES = 16
_CLOCK_SET_YEAR = 2025  # the clock wakes in an earlier year


class Board:
    def __init__(self) -> None:
        self._enable = Pin(ENABLE_PIN, Pin.OUT, value=0)
        self._load = Pin(LOAD_PIN, Pin.OUT, value=0)
        self._relays = [Pin(number, Pin.OUT, value=0) for number in APPLIANCE_PINS]
        self._select = [Pin(number, Pin.OUT, value=0) for number in SELECT_PINS]
        self._grid_ok = Pin(GRID_OK_PIN, Pin.IN, Pin.PULL_DOWN)
        self._overload = Pin(OVERLOAD_PIN, Pin.IN, Pin.PULL_DOWN)
        self._adc = ADC(Pin(ADC_PIN))
        self._references = {
            each: PWM(Pin(each[0]), freq=20_000, duty_u16=0)
            for each in (PV_REFERENCE_MV, VOLTAGE_REFERENCE_MV, CURRENT_REFERENCE_MA)
        }

    def measure(self, readings: Readings) -> None:
        readings.battery_mv, readings.battery_ma = self._sample(BATTERY_MV), self._sample(BATTERY_MA)
        readings.pv_mv[0], readings.pv_ma[0] = self._sample(PV_MV), self._sample(PV_MA)
        readings.battery_temp_mc, readings.heatsink_mc[0] = self._sample(BATTERY_TEMP_MC), self._sample(HEATSINK_MC)
        readings.load_ma = self._sample(LOAD_MA)
        readings.grid_ok, readings.overloaded = bool(self._grid_ok.value()), bool(self._overload.value())
        now = time.localtime()
        readings.clock_s = now[3] * 3600 + now[4] * 60 + now[5] if now[0] >= _CLOCK_SET_YEAR else LOST

    def apply(self, commands: Commands) -> None:
        self._refer(PV_REFERENCE_MV, commands.pv_mv[0])
        self._refer(VOLTAGE_REFERENCE_MV, commands.charge_mv)
        # The stage limits its own output, which is safe for the battery even if the load drops out.
        self._refer(CURRENT_REFERENCE_MA, min(commands.output_ma[0], commands.charge_ma))
        self._enable.value(commands.pv_mv[0] > 0 and commands.charge_ma > 0)
        # A switch cannot limit a current, so it opens when none may be drawn.
        self._load.value(commands.load_on and commands.discharge_ma > 0)
        for index, relay in enumerate(self._relays):
            relay.value(commands.appliances >> index & 1)

    def _sample(self, sensor: tuple[int, int, int]) -> int:
        channel, lowest, highest = sensor
        for bit, pin in enumerate(self._select):
            pin.value(channel >> bit & 1)
        time.sleep_us(50)
        return lowest + (highest - lowest) * sum(self._adc.read_u16() for _ in range(_SAMPLES)) // (65535 * _SAMPLES)

    def _refer(self, reference: tuple[int, int], value: int) -> None:
        self._references[reference].duty_u16(clamp(value * 65535 // reference[1], 0, 65535))


def store(settings: Settings) -> None:
    with open(SETTINGS_FILE + ".new", "w") as file:
        file.write(json.dumps(to_dict(settings)))
    os.rename(SETTINGS_FILE + ".new", SETTINGS_FILE)  # so that a power cut leaves one whole file


def set_clock(clock_s: int) -> None:
    RTC().datetime((_CLOCK_SET_YEAR, 1, 1, 2, clock_s // 3600, clock_s // 60 % 60, clock_s % 60, 0))


def load_settings() -> Settings:
    with open(SETTINGS_FILE) as file:
        settings = from_dict(json.loads(file.read()))
    for name, fits in (
        ("rated_ma", len(settings.rated_ma) == 1),
        ("appliances", len(settings.appliances) <= len(APPLIANCE_PINS)),
        ("max_mv", settings.max_mv + settings.max_mv // 20 < BATTERY_MV[2]),
        ("pv_max_mv", settings.pv_max_mv < PV_MV[2]),
    ):
        if not fits:
            raise SettingsError(name, "it is more than this board can switch or measure")
    return settings


def main() -> None:
    board = Board()
    controller = Controller(load_settings())
    link = ThingSet(controller, UART(0, 115200, timeout=0, rxbuf=1024, txbuf=1024), store, set_clock)
    readings = Readings(1)
    time.sleep_ms(GRACE_MS)
    watchdog = WDT(timeout=WATCHDOG_MS)
    started = time.ticks_ms()
    try:
        while True:
            began = time.ticks_ms()
            now_ms = time.ticks_diff(began, started) & CLOCK_MASK
            board.measure(readings)
            board.apply(controller.tick(now_ms, readings))
            link.poll(now_ms)
            watchdog.feed()
            time.sleep_ms(max(TICK_MS - time.ticks_diff(time.ticks_ms(), began), 0))
    finally:
        board.apply(Commands(1))
