"""The cooling that a conductor's temperature shows, with every error carried through.

A real sensor on a real conductor differs from the heat balance; offsets.py learns by how much.
"""

import math
from typing import NamedTuple

from dtr_stream.base.readings import Quantity
from dtr_stream.grid.ratings import Finding, Method
from dtr_stream.model.arithmetic import higher, lower, toward
from dtr_stream.model.screening.signals import WINDOW_S, Signal, Verdict, shows_sag
from dtr_stream.model.weather.cooling import WARM_C
from dtr_stream.model.weather.instruments import BOUND_SDS
from dtr_stream.model.weather.priors import USUAL_S
from dtr_stream.model.weather.records import Place
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.convection import Air, convection
from dtr_stream.physics.records import Record
from dtr_stream.physics.steady import MAX_EFFECTIVE_WIND_MPS, wind_for_cooling_mps
from dtr_stream.physics.wire import (
    Wire,
    core_effect,
    core_rise_k,
    heat_capacity_j_mk,
    joule_w_m,
    mean_temperature_c,
    radiation_w_m,
    resistance_ohm_m,
    solar_w_m,
)

LOOSE_RISE = 2.0  # times its error; a clamp that hangs loose may read a rise of up to this
LARGEST_SD = 0.6  # of the log of the cooling; beyond it the temperature says nothing
NOISY = 0.3  # noise of this share of the heat doubles the window
LOAD_DRIFT_PER_S = 0.3 / 3600  # how fast the current may have changed since it was read
SPLIT_SD = 0.05  # of the sun on a conductor, from splitting a horizontal reading
STILL = 0.15  # cooling within this share of still air's may be any wind up to that
NOTICEABLE_W_M = 2.0  # with less heat than this, a conductor may be colder than the air
UNSETTLED = 0.4  # while this share of an average is its first reading, it proves little
NIGHT_CHILL_K = 5.0  # by at most so much, under a clear sky or when wet

SUNNY_SHARE = 0.1  # of its heat; with so much from the sun, a reading counts half toward following
LOG_ODDS = 8.0  # against its following, at which a thermometer is out of use

FULL_SUN_WM2 = 600.0
SLIGHT_RISE_K = 10.0  # only below it is a warm reading surely an offset, and not more heat
FOLLOW_S = 12 * 3600.0


class Fit(Record):
    """Weighted sums, which fade, of the rise that other sources predict and of the miss."""

    weight: float = 0.0
    rise: float = 0.0
    rise_squared: float = 0.0
    miss: float = 0.0
    both: float = 0.0


class Thermal(Record):
    """What is kept about a channel that shows a conductor's temperature."""

    # Its heat balance, averaged over the window
    first_time: float
    balance_time: float
    convected_w_m: float
    rise_k: float  # of the surface over the air
    rise_sd_k: float
    radiation_w_mk: float
    still_w_mk: float
    sunny: float  # from 0 to 1
    excess_w_m: float = 0.0

    # The wind across the line that it last showed, with the errors of the log of its cooling
    wind_mps: float
    own_sd: float
    shared_sd: float
    wind_time: float

    # How it differs from the heat balance
    configured: float  # the config's offset for it, which the next three are counted from
    night_offset_k: float = 0.0
    sun_offset_k: float = 0.0
    scatter_k2: float = 0.0
    compared_s: float = 0.0
    fit: Fit
    zero_k: float = 0.0  # a further offset, within its stated accuracy
    zero_share: float = 0.0  # of the stated variance, which that has removed

    # Whether it follows its current: usual values, lagged departures from them, and their sums
    usual_joule_w_m: float
    usual_sun_w_m: float
    usual_rise_k: float
    joule_swing_w_m: float = 0.0
    sun_swing_w_m: float = 0.0
    due_k2: float = 0.0
    both_k2: float = 0.0
    shown_k2: float = 0.0
    followed_s: float = 0.0


class Surroundings(NamedTuple):
    """The air and sun over the last minutes, at a span or as the mean of a stretch."""

    air_c: float
    air_sd_k: float
    sun_wm2: float
    sun_sd_wm2: float


@kernel
def method_of(quantity: int) -> int:
    if quantity == Quantity.RESISTANCE_OHM:
        return Method.PMU.value
    if quantity == Quantity.TENSION_KN:
        return Method.TENSION.value
    return Method.SAG.value if shows_sag(quantity) else Method.CONDUCTOR_TEMPERATURE.value


@kernel
def offset_k(thermal: Thermal, sunny: float) -> float:
    by_sun_k = sunny * (thermal.sun_offset_k - thermal.night_offset_k)
    return thermal.zero_k + thermal.night_offset_k + by_sun_k


@kernel
def mean_c(wire: Wire, quantity: int, level_c: float, current_a: float) -> float:
    """The conductor's mean temperature, from that which a kind of sensor shows."""
    if quantity == Quantity.RESISTANCE_OHM:
        magnetic_ohm_m = resistance_ohm_m(wire, level_c) * (1 - 1 / core_effect(wire, current_a))
        return level_c - magnetic_ohm_m / wire.resistance_ohm_mk
    depth = -1.0 if quantity == Quantity.CONDUCTOR_TEMPERATURE_C else 1.0
    return mean_temperature_c(wire, current_a, level_c, depth)


@kernel
def _follows(
    thermal: Thermal,
    verdict: Verdict,
    is_thermometer: bool,
    joule: float,
    sun: float,
    capacity: float,
    step_s: float,
) -> None:
    """Regress the swings of its rise on those that the swings of the current should make."""
    window_s = max(USUAL_S, 2 * higher(0.0, step_s))
    thermal.usual_joule_w_m = toward(thermal.usual_joule_w_m, joule, step_s, window_s)
    thermal.usual_sun_w_m = toward(thermal.usual_sun_w_m, sun, step_s, window_s)
    thermal.usual_rise_k = toward(thermal.usual_rise_k, thermal.rise_k, step_s, window_s)
    heat = thermal.usual_joule_w_m + thermal.usual_sun_w_m
    if not (step_s < FOLLOW_S / 6 and thermal.usual_rise_k > thermal.rise_sd_k and heat > 0):
        return
    k_per_w_m = thermal.usual_rise_k / heat
    lag_s, joule_swing = capacity * k_per_w_m, joule - thermal.usual_joule_w_m
    thermal.joule_swing_w_m = toward(thermal.joule_swing_w_m, joule_swing, step_s, lag_s)
    thermal.sun_swing_w_m = toward(
        thermal.sun_swing_w_m, sun - thermal.usual_sun_w_m, step_s, lag_s
    )
    due_k = k_per_w_m * thermal.joule_swing_w_m
    shown_k = thermal.rise_k - thermal.usual_rise_k - k_per_w_m * thermal.sun_swing_w_m
    clear_s = step_s / (1 + (sun / heat / SUNNY_SHARE) ** 2)  # the sun warms a vehicle too
    thermal.followed_s = min(thermal.followed_s + clear_s, FOLLOW_S)
    rate = clear_s / thermal.followed_s
    thermal.due_k2 += rate * (due_k**2 - thermal.due_k2)
    thermal.both_k2 += rate * (due_k * shown_k - thermal.both_k2)
    thermal.shown_k2 += rate * (shown_k**2 - thermal.shown_k2)

    share = thermal.both_k2 / max(thermal.due_k2, 1e-9)
    left_k2 = max(thermal.shown_k2 - share * thermal.both_k2, 0.0) + 0.1**2
    samples = max(thermal.followed_s / max(step_s, USUAL_S) - 2, 1e-9)
    sd = math.sqrt(left_k2 / max(thermal.due_k2, 1e-9) / samples)
    # Only a thermometer can be taken down and go on reading, so it needs the less proof.
    if share + 4 * sd < 0.5 or (is_thermometer and share < min(0.5 - LOG_ODDS * sd**2, 0.25)):
        verdict.found |= Finding.DETACHED.value
    elif share - sd > 0.5:
        verdict.cleared |= Finding.DETACHED.value


@kernel
def _too_cold(thermal: Thermal, wire: Wire, air_c: float, least_w_m: float, windy: bool) -> bool:
    """Colder than the air allows, or than any wind could make it that no anemometer confirms."""
    known_k2 = thermal.scatter_k2 * min(thermal.compared_s / FOLLOW_S, 1.0) ** 2
    stated_k2 = max(thermal.rise_sd_k**2 - thermal.scatter_k2, 0.0)
    highest_k = thermal.rise_k + 2 * math.sqrt(stated_k2) + 4 * math.sqrt(known_k2)
    gale = convection(wire, Air(air_c, MAX_EFFECTIVE_WIND_MPS, 1.0, 0.0), air_c).forced_w_mk
    unexplained = least_w_m > max(gale * highest_k, NOTICEABLE_W_M)
    return highest_k < -NIGHT_CHILL_K or (unexplained and not windy)


@kernel
def balance(
    thermal: Thermal,
    verdict: Verdict,
    signal: Signal,
    wire: Wire,
    around: Surroundings,
    line: Place,
    current_error: float,
    limit_rise_k: float,
    explained: bool,
) -> None:
    """Take in a reading. `explained` says that rain or a gale may make the conductor very cold."""
    current_a, air_c = line.smooth_current_a, around.air_c
    thermal.sunny = min(around.sun_wm2 / FULL_SUN_WM2, 1.0)
    # The stated accuracy may have been narrowed since the zero was found.
    thermal.zero_k = min(max(thermal.zero_k, -signal.error_k), signal.error_k)
    level_c = signal.smooth - offset_k(thermal, thermal.sunny)
    middle_c = mean_c(wire, signal.quantity, level_c, current_a)
    surface_c = middle_c - core_rise_k(wire, current_a, middle_c) / 2
    joule, sun = joule_w_m(wire, current_a, middle_c), solar_w_m(wire, around.sun_wm2)
    capacity = heat_capacity_j_mk(wire, middle_c)
    now_c = mean_c(wire, signal.quantity, level_c + signal.level - signal.smooth, line.current_a)
    stored = capacity * (now_c - middle_c) / WINDOW_S
    convected = joule + sun - stored - radiation_w_m(wire, surface_c, air_c)

    # A noisy sensor makes the stored heat noisy, so its balance is averaged once more.
    noise_k = math.sqrt(higher(0.0, signal.noise_k2))
    noise = capacity / WINDOW_S * noise_k / max(joule + sun, 1e-3)
    window_s = WINDOW_S * min(max(noise / NOISY, 1e-3), 1.0)
    step_s, thermal.balance_time = signal.time - thermal.balance_time, signal.time
    thermal.first_time = lower(thermal.first_time, signal.time)
    if signal.restarted:
        thermal.convected_w_m = thermal.rise_k = thermal.usual_rise_k = math.nan
        thermal.followed_s = 0.0
    convected = thermal.convected_w_m = toward(thermal.convected_w_m, convected, step_s, window_s)
    rise_k = thermal.rise_k = toward(thermal.rise_k, surface_c - air_c, step_s, window_s)
    own_k2 = (signal.error_k / BOUND_SDS) ** 2 + (noise_k / 3) ** 2 + thermal.scatter_k2
    sd_k = thermal.rise_sd_k = math.sqrt(own_k2 + around.air_sd_k**2)
    surface_c = air_c + max(rise_k, 1.0)
    radiating = thermal.radiation_w_mk = radiation_w_m(wire, surface_c, air_c) / (surface_c - air_c)
    still = thermal.still_w_mk = convection(wire, Air(air_c, 0.0, 1.0, 0.0), surface_c).natural_w_mk

    blind = max(signal.blind, line.current_blind)
    drift = current_error + LOAD_DRIFT_PER_S * line.current_age_s
    sun_sd = math.hypot(solar_w_m(wire, around.sun_sd_wm2), SPLIT_SD * sun)
    blind_sd, joule_sd = blind * (joule + sun) / BOUND_SDS, 2 * joule * drift / BOUND_SDS
    error_w_m = 2 * math.sqrt(blind_sd**2 + joule_sd**2 + sun_sd**2)
    # Sun that is not there is taken for wind, but is then also counted against the rating.
    sun_sd *= max(1 - rise_k / limit_rise_k, 0.0) / math.sqrt(2)  # half of it is each span's own
    own_w_m, shared_w_m = math.hypot(blind_sd, sun_sd), math.hypot(joule_sd, sun_sd) + 1e-6
    is_thermometer = method_of(signal.quantity) == Method.CONDUCTOR_TEMPERATURE.value
    if blind <= UNSETTLED:
        warm_joule = joule_w_m(wire, current_a, WARM_C)
        _follows(thermal, verdict, is_thermometer, warm_joule, sun, capacity, step_s)

    thermal.excess_w_m = 0.0
    unsettled = signal.quantity == Quantity.RESISTANCE_OHM and signal.blind > UNSETTLED
    if not unsettled and _too_cold(thermal, wire, air_c, convected - error_w_m, explained):
        verdict.found |= Finding.TOO_COLD.value
        thermal.wind_time = math.nan
        return
    least_k = max(BOUND_SDS * sd_k, 0.25)
    if is_thermometer:
        least_k = LOOSE_RISE * least_k + max(signal.smooth - signal.level, 0.0)
    if rise_k < least_k:
        return
    if convected + error_w_m + 2 * (still + radiating) * sd_k < still * rise_k:
        thermal.excess_w_m = still * rise_k - convected

    # Its zero narrows the error only here, so that the tests above still catch a loose clamp.
    sd_k = math.sqrt(sd_k**2 - thermal.zero_share * (signal.error_k / BOUND_SDS) ** 2)
    # Dividing by a rise that is mostly error would make wind out of it, so the loss is shrunk.
    loss = (convected / rise_k + radiating) / (1 + (sd_k / rise_k) ** 2)
    cooling = max(loss - radiating, (1 - STILL) * still, 1e-3)
    own_sd = math.hypot(own_w_m, (cooling + radiating) * sd_k) / rise_k / cooling
    shared_sd = shared_w_m / rise_k / cooling
    if math.hypot(own_sd, shared_sd) < LARGEST_SD or thermal.excess_w_m > 0:
        thermal.wind_mps = wind_for_cooling_mps(wire, air_c, surface_c, cooling)
        thermal.own_sd = max(own_sd, STILL) if cooling < (1 + STILL) * still else own_sd
        thermal.shared_sd, thermal.wind_time = shared_sd, signal.time
        verdict.cleared |= Finding.TOO_COLD.value


@kernel
def error_bound_k(signal: Signal, thermal: Thermal) -> float:
    return math.hypot(signal.error_k, 2 * math.sqrt(thermal.scatter_k2))


@kernel
def take_temperature(place: Place, signal: Signal, thermal: Thermal, now_c: float) -> None:
    """`now_c` is the mean temperature by a trusted channel that sees the place."""
    error_k = error_bound_k(signal, thermal)
    if shows_sag(signal.quantity):
        place.sag_core_c = higher(place.sag_core_c, signal.level)
    place.hottest_low_c = higher(place.hottest_low_c, now_c - error_k)
    place.excess_w_m = max(place.excess_w_m, thermal.excess_w_m)
    if signal.count > 0:
        weight = 1 / (error_k + 0.1) ** 2
        place.temperature_weight += weight
        place.temperature_sum += weight * now_c
        place.hottest_high_c = higher(place.hottest_high_c, now_c + error_k)
