"""The DC bus, at either fidelity."""

from controller import dispatch
from firmware_sim.physics import inverter
from firmware_sim.plant.ac_side import Grid, Inverters

# Charge, discharge, import, export, unmet, solar power left unused, and the inverters' loss.
# A plain tuple, since a named one would cost a tenth of the step.
Shares = tuple[float, float, float, float, float, float, float]


def share_power(
    solar_w: float, load_w: float, acceptance_w: float, reserve_w: float, inverters: Inverters, grid: Grid
) -> Shares:
    demand_w = dispatch.inverter_demand_w(load_w, inverters.rating_w)
    needed_w = inverters.input_w(demand_w)
    surplus_w = solar_w - needed_w
    charge_w, discharge_w = dispatch.battery_flows_w(surplus_w, acceptance_w, reserve_w)
    spare_w = surplus_w - charge_w + discharge_w
    possible_w = inverters.possible_output_w(demand_w, spare_w)
    output_w = dispatch.inverter_setpoint_w(possible_w, load_w, inverters.rating_w, grid.export_limit_w)
    unused_w = inverter.unused_w(spare_w, needed_w, inverters.input_w(output_w))
    import_w, export_w, unmet_w = grid.settle_w(load_w, output_w)
    return charge_w, discharge_w, import_w, export_w, unmet_w, unused_w, needed_w + spare_w - unused_w - output_w
