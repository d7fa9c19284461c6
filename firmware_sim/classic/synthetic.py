"""An hourly year from monthly or daily means. It keeps every total that it is given."""

import numpy as np

from firmware_sim.classic.mean_day import HOUR_ANGLES, above_air_wh_m2, hourly_shares, monthly_means, sun_on
from firmware_sim.dates import MONTH_DAYS, MONTH_OF_DAY
from firmware_sim.units import YEAR_DAYS, Floats

_DAY_PERSISTENCE = 0.3  # the correlation of one day's clearness with the next
_WARMTH_PERSISTENCE, _WARMTH_SPREAD_K = 0.7, 2.5
_DULLEST, _CLEAREST_HOUR = 0.05, 0.85
_SAMPLES = 6  # in each hour


def daily_light_wh_m2(monthly_wh_m2: Floats, latitude_deg: float, rng: np.random.Generator) -> Floats:
    """A month's days have the clearness of Bendt, Collares-Pereira and Rabl's distribution, in a persistent order."""
    above_wh_m2, order, light = (
        above_air_wh_m2(latitude_deg),
        _persistent(rng, _DAY_PERSISTENCE, (YEAR_DAYS,)),
        np.zeros(YEAR_DAYS),
    )
    for month, mean_wh_m2 in enumerate(monthly_wh_m2):
        days = np.flatnonzero(month == MONTH_OF_DAY)
        above = np.maximum(above_wh_m2[days], 1e-3)  # twilight, if the sun never rises
        shape = above * _clearness_levels(mean_wh_m2 / above.mean(), len(days))[order[days].argsort().argsort()]
        light[days] = shape * mean_wh_m2 / shape.mean()
    return light


def hourly_light_w_m2(
    daily_wh_m2: Floats, latitude_deg: float, solar_lead_h: float, rng: np.random.Generator
) -> Floats:
    """[day, hour], on a clock that mean solar time is `solar_lead_h` ahead of.

    The mean day's shape gets the passing clouds of Aguiar and Collares-Pereira's model.
    """
    days = np.arange(1.0, YEAR_DAYS + 1)
    sun, angle = sun_on(days, latitude_deg), 2.0 * np.pi * (days - 81.0) / 364.0
    equation_h = (9.87 * np.sin(2.0 * angle) - 7.53 * np.cos(angle) - 1.5 * np.sin(angle)) / 60.0
    hours = (np.arange(24 * _SAMPLES) + 0.5) / _SAMPLES + solar_lead_h + equation_h[:, None]
    even, usual = (
        each.reshape(YEAR_DAYS, 24, _SAMPLES).mean(axis=2)
        for each in hourly_shares(sun, np.radians(15.0 * (hours - 12.0)))
    )
    above_w_m2 = even * sun.above_air_wh_m2[:, None]
    clearness = (daily_wh_m2 / np.maximum(sun.above_air_wh_m2, 1.0)).clip(0.0, 1.0)[:, None]
    clouds = 0.14 * np.exp(-20.0 * (clearness - 0.35) ** 2) * _persistent(rng, 0.4, (24, YEAR_DAYS)).T
    usual_w_m2 = usual * daily_wh_m2[:, None]
    light = np.maximum(usual_w_m2 + clouds * above_w_m2, 0.1 * usual_w_m2)
    light = np.where(light.any(axis=1, keepdims=True), light, np.cos(np.radians(15.0 * hours[:, ::_SAMPLES])) < -0.9)
    for _ in range(8):
        light *= (daily_wh_m2 / light.sum(axis=1))[:, None]
        light = (
            np.minimum(
                light, np.maximum(_CLEAREST_HOUR * above_w_m2, 1e-9 + light * ~above_w_m2.any(axis=1, keepdims=True))
            )
            + 1e-300
        )
    return np.asarray(light * (daily_wh_m2 / light.sum(axis=1))[:, None]).round(9)


def daily_temps_c(monthly_c: Floats, rng: np.random.Generator) -> Floats:
    middles = MONTH_DAYS.cumsum() - MONTH_DAYS / 2.0
    temps_c = np.interp(np.arange(YEAR_DAYS) + 0.5, middles, monthly_c, period=YEAR_DAYS)
    temps_c += _WARMTH_SPREAD_K * _persistent(rng, _WARMTH_PERSISTENCE, (YEAR_DAYS,))
    return np.asarray(temps_c + (monthly_c - monthly_means(temps_c))[MONTH_OF_DAY])


def hourly_temps_c(means_c: Floats, swing_k: float, solar_lead_h: float = 0.0) -> Floats:
    """[row, hour], by Erbs, Klein and Beckman's mean day: coldest at dawn, and warmest in mid-afternoon."""
    time = HOUR_ANGLES + np.radians(15.0 * (11.0 + solar_lead_h))
    harmonics = ((0.4632, 3.805), (0.0984, 0.360), (0.0168, 0.822), (0.0138, 3.513))
    shape = sum(size * np.cos(order * time - phase) for order, (size, phase) in enumerate(harmonics, 1))
    return np.asarray(means_c[:, None] + swing_k * shape)


def _clearness_levels(mean: float, days: int) -> Floats:
    """Evenly spaced quantiles, dullest first, of an exponential between two limits."""
    clearest = 0.6313 + 0.267 * mean - 11.9 * (mean - 0.75) ** 8
    if not _DULLEST + 0.01 < mean < clearest - 0.01:
        return np.ones(days)
    rates = np.geomspace(1e-3, 100.0, 400)
    rates, shares = np.r_[-rates, rates][:, None], (np.arange(days) + 0.5) / days
    levels = _DULLEST + np.log1p(shares * np.expm1(rates * (clearest - _DULLEST))) / rates
    return np.asarray(levels[np.abs(levels.mean(axis=1) - mean).argmin()])


def _persistent(rng: np.random.Generator, correlation: float, shape: tuple[int, ...]) -> Floats:
    """Standard normal values, each correlated with the one before it on the first axis."""
    values = rng.standard_normal(shape)
    for at in range(1, len(values)):
        values[at] = correlation * values[at - 1] + np.sqrt(1.0 - correlation**2) * values[at]
    return values
