"""Where power goes in one step: to the load first, then the battery, then the grid.

The battery never exports. These are plain scalar functions without branches, so that the planner's
kernel can inline them into vector code.
"""

from controller.bounds import greater, lesser


def inverter_demand_w(load_w: float, rating_w: float) -> float:
    """The part of the load that the inverters are asked to carry."""
    return lesser(load_w, rating_w)


def battery_flows_w(surplus_w: float, acceptance_w: float, reserve_w: float) -> tuple[float, float]:
    """Charge and discharge power for a surplus on the DC bus, which is negative in a deficit."""
    offered_w = greater(surplus_w, 0.0)
    return lesser(offered_w, acceptance_w), lesser(offered_w - surplus_w, reserve_w)


def inverter_setpoint_w(possible_w: float, load_w: float, rating_w: float, export_limit_w: float) -> float:
    """AC output: all that the bus can feed, within the rating and what the load and grid will take."""
    return greater(lesser(possible_w, lesser(rating_w, load_w + export_limit_w)), 0.0)


def grid_flows_w(load_w: float, output_w: float) -> tuple[float, float]:
    """What is left to export, and what the load still lacks."""
    served_w = lesser(output_w, load_w)
    return output_w - served_w, load_w - served_w
