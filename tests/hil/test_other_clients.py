"""Other people's programs read the virtual devices."""

import subprocess
import sys
from pathlib import Path

import pytest
import pyvisa
from epevermodbus.driver import EpeverChargeController
from pymodbus.client import ModbusSerialClient
from vedirect import VEDirect

from tests.hil.benches import Virtual


def report(program, port, address):
    command = [Path(sys.executable).with_name(program), "--portname", port, "--slaveaddress", str(address)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def test_epevermodbus(plug_in):
    virtual = Virtual.alone("epever")
    port = plug_in(virtual)["controller"]
    assert "Boost charging voltage: 14.4V" in report("epevermodbus", port, 1)
    client = EpeverChargeController(port, 1)
    assert client.get_battery_voltage() == pytest.approx(virtual.plant.battery.voltage_v, abs=0.03)
    assert (client.get_battery_current(), client.get_battery_state_of_charge()) == (10, 70)
    client.write_register(0x9067, 1)
    client.write_register(0x9000, 0)
    client.set_battery_voltage_control_registers(boost_charging_voltage=14.2)
    client.serial.close()
    assert (virtual.plant.firmware.settings.absorption_mv, virtual.controller.stored_writes) == (14_200, 3)


def test_renogymodbus(plug_in):
    lines = report("renogymodbus", plug_in(Virtual.alone("renogy", quirks=["frost"]))["controller"], 255).splitlines()
    assert {"Battery voltage: 13.6V", "Battery state of charge: 70%", "Battery temperature: -5°C"} <= set(lines)


def test_pymodbus(plug_in):
    virtual = Virtual.alone("epever")
    with ModbusSerialClient(plug_in(virtual)["controller"], baudrate=115_200) as client:
        volts, amps = client.read_input_registers(0x3104, count=2, device_id=1).registers
        assert (volts / 100, amps) == (pytest.approx(virtual.plant.battery.voltage_v, abs=0.03), 1000)
        assert client.read_holding_registers(0x3104, count=1, device_id=1).exception_code == 2
        assert client.read_coils(2, count=1, device_id=1).bits[0]
        assert client.read_device_information(device_id=1).information[1] == b"VirtualTracer"


def test_vedirect(plug_in):
    client = VEDirect(plug_in(Virtual.alone())["controller"], timeout=10)
    block = client.read_data_single(flush=False)
    client.ser.close()
    assert [int(block[label]) for label in ("V", "I", "CS")] == [pytest.approx(13_630, abs=30), 10_000, 3]


def test_pyvisa(plug_in):
    ports, manager = plug_in(Virtual()), pyvisa.ResourceManager("@py")
    source, load = (
        manager.open_resource(
            f"ASRL{ports[role]}::INSTR", read_termination="\n", write_termination="\n", timeout=10_000
        )
        for role in ("source", "load")
    )
    assert source.query("*IDN?").split(",")[1] == "virtual keysight_e4360"
    load.write(":SOURce:FUNCtion CURRent;:SOURce:CURRent:LEVel:IMMediate 2.5")
    assert (float(load.query("SOUR:CURR:LEV:IMM?")), load.query("SYST:ERR?")) == (2.5, '0,"No error"')
    manager.close()
