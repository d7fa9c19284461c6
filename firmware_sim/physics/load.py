"""Loads on the local clock.

An appliance is on whenever the clock shows a time within its run, which may pass midnight. Times
are seconds after midnight. Arrays of starts have a row per design and a column per appliance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from firmware_sim.specs import ApplianceSpec
from firmware_sim.units import DAY_S, HOUR_S, Floats, Ints


@dataclass(frozen=True)
class FixedLoad:
    mean_w: Floats  # in each step of the year
    peak_w: Floats  # the year's highest in each of the clock's 24 hours


def repeat_day(daily_w: Sequence[float], clock_s: Ints, step_s: int) -> FixedLoad:
    """The same 24 hourly values every day, for steps that start at `clock_s`."""
    mean_w = np.zeros(len(clock_s))
    for hour, power_w in enumerate(daily_w):
        mean_w += power_w * _share_on(clock_s, step_s, np.array(hour * HOUR_S), HOUR_S)
    return FixedLoad(mean_w, np.array(daily_w, dtype=np.float64))


def appliance_mean_w(appliances: Sequence[ApplianceSpec], starts_s: Ints, clock_s: Ints, step_s: int) -> Floats:
    """Each design's mean appliance power in steps that start at `clock_s`."""
    mean_w = np.zeros((len(starts_s), len(clock_s)))
    for column, appliance in enumerate(appliances):
        mean_w += appliance.power_w * _share_on(clock_s, step_s, starts_s[:, column, None], appliance.duration_s)
    return mean_w


def peak_load_w(fixed: FixedLoad, appliances: Sequence[ApplianceSpec], starts_s: Ints) -> Floats:
    """Each design's highest instantaneous load, which hourly means would hide."""
    # The load only ever rises on the hour or when an appliance starts.
    hours_s = np.broadcast_to(np.arange(24) * HOUR_S, (len(starts_s), 24))
    instants_s = np.hstack([hours_s, starts_s])
    load_w = fixed.peak_w[instants_s // HOUR_S]
    for column, appliance in enumerate(appliances):
        load_w += appliance.power_w * ((instants_s - starts_s[:, column, None]) % DAY_S < appliance.duration_s)
    peak_w: Floats = load_w.max(axis=1)
    return peak_w


def runs_s(start_s: int, duration_s: int, clock_s: Ints, step_s: int) -> list[tuple[int, int]]:
    """When an appliance goes on and off, in seconds from the first of the steps that start at `clock_s`."""
    clock_changes = np.flatnonzero(np.diff(clock_s) % DAY_S != step_s) + 1
    edges = [0, *clock_changes.tolist(), len(clock_s)]
    runs = []
    for first, end in pairwise(edges):
        begin_s, end_s = first * step_s, end * step_s
        earliest_s = begin_s - (int(clock_s[first]) - start_s) % DAY_S
        for on_s in range(earliest_s, end_s, DAY_S):
            if on_s + duration_s > begin_s:
                runs.append((max(on_s, begin_s), min(on_s + duration_s, end_s)))
    return runs


def _share_on(clock_s: Ints, step_s: int, start_s: Ints, duration_s: int) -> Floats:
    since_start_s = (clock_s - start_s) % DAY_S
    this_run_s = np.clip(duration_s - since_start_s, 0, step_s)
    next_run_s = np.clip(since_start_s + step_s - DAY_S, 0, duration_s)
    share: Floats = (this_run_s + next_run_s) / step_s
    return share
