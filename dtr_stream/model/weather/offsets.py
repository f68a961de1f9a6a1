"""How a conductor's sensor differs from the heat balance, by what other sources say of the wind.

A gross difference is what no wind can explain. It is learned within hours as an offset by night
and in sun, and what is left is carried as scatter. A fine one, within the stated accuracy, hides
among the gusts. Yet it stays the same while shelter's effect grows with the rise, so over days a
regression tells the two apart. It shows best at a small rise, where it also matters most.
"""

import math

from dtr_stream.base.times import DAY_S, HOUR_S
from dtr_stream.model.weather.conductors import SLIGHT_RISE_K, Thermal, offset_k
from dtr_stream.model.weather.instruments import BOUND_SDS
from dtr_stream.model.weather.learning import INDEPENDENT_S, MEMORY_S
from dtr_stream.physics.compiled import kernel

MODEL_ERROR = 0.2  # of the rise: so much may be the wind's doing, or the conductor's surface's
LARGEST_OFFSET_K = 8.0
OFFSET_S, SCATTER_S = 6 * HOUR_S, 3 * DAY_S
CURVED = 0.3  # the share of the shelter's effect that is not in proportion to the rise
MOST_REMOVED = 0.8  # of the stated variance, since a sensor drifts


@kernel
def compare(thermal: Thermal, least_w_mk: float, most_w_mk: float, step_s: float) -> None:
    """Learn from a reading, given the least and the most that other sources let the wind cool."""
    heat = thermal.convected_w_m + thermal.radiation_w_mk * thermal.rise_k
    coolest_k = heat / (max(most_w_mk, thermal.still_w_mk) + thermal.radiation_w_mk)
    hottest_k = heat / (max(least_w_mk, thermal.still_w_mk) + thermal.radiation_w_mk)
    known_k = 2 * math.sqrt(max(thermal.rise_sd_k**2 - thermal.scatter_k2, 0.0))
    low_k = max((1 - MODEL_ERROR) * coolest_k, 0.0) - known_k
    high_k = max((1 + MODEL_ERROR) * hottest_k, 0.0) + known_k
    unexplained_k = thermal.rise_k - min(max(thermal.rise_k, low_k), high_k)
    if abs(unexplained_k) > 2 * LARGEST_OFFSET_K:  # that is a fault
        return
    unexplained_k = min(max(unexplained_k, -LARGEST_OFFSET_K), LARGEST_OFFSET_K)
    if unexplained_k > 0 and hottest_k > SLIGHT_RISE_K and offset_k(thermal, thermal.sunny) >= 0:
        shift_k = 0.0
    else:
        shift_k = unexplained_k * step_s / OFFSET_S
    night_k = thermal.night_offset_k + (1 - thermal.sunny) * shift_k
    sun_k = thermal.sun_offset_k + thermal.sunny * shift_k
    thermal.night_offset_k = min(max(night_k, -LARGEST_OFFSET_K), LARGEST_OFFSET_K)
    thermal.sun_offset_k = min(max(sun_k, -LARGEST_OFFSET_K), LARGEST_OFFSET_K)
    # Only the tails of its scatter stand out, and they hold about a quarter of the variance.
    thermal.compared_s = min(thermal.compared_s + step_s, SCATTER_S)
    rate = step_s / (thermal.compared_s + OFFSET_S)
    thermal.scatter_k2 += rate * (4 * unexplained_k**2 - thermal.scatter_k2)


@kernel
def regress(
    thermal: Thermal, forced_w_mk: float, sd: float, sun_sd_w_m: float, step_s: float
) -> None:
    """Add a reading to the fit. Other sources expect this cooling, with `sd` in its log."""
    fit, loss = thermal.fit, max(forced_w_mk, thermal.still_w_mk) + thermal.radiation_w_mk
    rise_k = (thermal.convected_w_m + thermal.radiation_w_mk * thermal.rise_k) / loss
    miss_k = thermal.rise_k + thermal.zero_k - rise_k
    by_wind = math.hypot(sd * forced_w_mk / (forced_w_mk + thermal.radiation_w_mk), MODEL_ERROR / 4)
    passing_k2 = thermal.rise_sd_k**2 / 4  # the rest of its error is the zero that is sought
    variance = (by_wind * rise_k) ** 2 + (sun_sd_w_m / loss) ** 2 + passing_k2
    weight, kept = step_s / INDEPENDENT_S / variance, math.exp(-step_s / MEMORY_S)
    if not math.isnan(weight + miss_k):
        fit.weight = kept * fit.weight + weight
        fit.rise = kept * fit.rise + weight * rise_k
        fit.rise_squared = kept * fit.rise_squared + weight * rise_k**2
        fit.miss = kept * fit.miss + weight * miss_k
        fit.both = kept * fit.both + weight * rise_k * miss_k


@kernel
def find_zero(thermal: Thermal, accuracy_k: float, shelter_sd: float) -> None:
    """Weigh the fit's miss at no rise against the stated accuracy.

    `shelter_sd` is the share of the rise by which the span may differ from its survey.
    """
    fit = thermal.fit
    if not (fit.weight > 0 and accuracy_k > 0):
        return
    rise_k, miss_k = fit.rise / fit.weight, fit.miss / fit.weight
    if miss_k > 0:  # shelter is far more often deep than a normal law has it
        shelter_sd = math.hypot(shelter_sd, miss_k / max(rise_k, 1.0))
    firmness = fit.rise_squared - rise_k * fit.rise + 1 / shelter_sd**2
    zero_k = miss_k - rise_k * (fit.both - rise_k * fit.miss) / firmness
    variance = 1 / fit.weight + rise_k**2 * (1 / firmness + (CURVED * shelter_sd) ** 2)
    if zero_k > 0:  # it raises the rating, so only what stands out of the shelter's effect counts
        sheltered_k = max(miss_k - zero_k, 0.0) + max(miss_k - accuracy_k, 0.0)
        zero_k = max(zero_k - sheltered_k, 0.0)
    # A fit that the stated accuracy rules out has met something else, such as deep shelter.
    variance += max(abs(zero_k) - accuracy_k, 0.0) ** 2 + thermal.scatter_k2
    share = 1 / (1 + variance / (accuracy_k / BOUND_SDS) ** 2)
    thermal.zero_k, thermal.zero_share = share * zero_k, min(share, MOST_REMOVED)
