"""When to call on the grid or the generator, and for how much. Like `dispatch`, it is free of branches."""

from controller.bounds import greater, lesser

# Less than this, in W or Wh, is rounding.
ROUNDING = 1e-6


def held_soc(price: float, reserve_soc: float, peak_soc: float, cheap_price: float, cheap_soc: float) -> float:
    """The level that the grid keeps the battery at: self-use stops there, and any lack is bought."""
    return greater(greater(reserve_soc, peak_soc), cheap_soc if price <= cheap_price else 0.0)


def generator_runs(short_w: float, run_h: float, min_run_h: float, filling: bool) -> bool:
    """It starts when the load would go short, and then runs its least time, and for as long as it is `filling`."""
    return (short_w > ROUNDING) | ((run_h > 0.0) & ((run_h < min_run_h - ROUNDING) | filling))


def source_setpoint_w(wanted_w: float, least_w: float, most_w: float) -> float:
    return lesser(greater(wanted_w, least_w), most_w)


def charger_setpoint_w(excess_w: float, room_w: float, rating_w: float) -> float:
    """What the inverters take in from the AC side."""
    return lesser(lesser(excess_w, room_w), rating_w)
