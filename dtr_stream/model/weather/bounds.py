"""The weather that a rating assumes: the worst that lies within so many standard deviations.

An error that lasts is allowed for in full, as the confidence must hold for every line and not on
average over lines. The passing errors of wind, air and sun are independent, so they share one
distance, each by how much heat it is worth. The wind can fall no lower than a calm, and the sun
can rise no higher than a clear sky's.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

from dtr_stream.config.rating import RatingSettings
from dtr_stream.model.arithmetic import higher
from dtr_stream.model.screening.signals import WINDOW_S
from dtr_stream.model.sites import Site
from dtr_stream.model.weather.conductors import SPLIT_SD
from dtr_stream.model.weather.cooling import (
    TAIL,
    UNKNOWN_SD_DEG,
    Cooling,
    Still,
    cross_wind_mps,
    doubt_deg,
    effective_wind_mps,
    log_forced,
    still_air,
)
from dtr_stream.model.weather.footprints import EARTH_KM
from dtr_stream.model.weather.kriging import PER_COOLING
from dtr_stream.model.weather.learning import PER_LOG_RISK
from dtr_stream.model.weather.priors import Prior, speed_mps, wind_scale
from dtr_stream.model.weather.records import Estimate, SpanWeather
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.convection import Air
from dtr_stream.physics.records import Rows
from dtr_stream.physics.wire import Wire, solar_w_m

# These were set on simulated lines; docs/rating-method.md tells how. Distances are in units of
# the confidence's quantile. Those below 1 are so because not every bad moment lasts.
PASSING, PASSING_WATCHED = 0.47, 0.71  # for a rating that the next tick renews
SLOW, SLOW_WATCHED = 0.76, 1.2  # for the wind's slow errors: of the place, or else of its sensor
UNRENEWED = 0.85  # for a rating that must last
RARE, RARE_UNRENEWED = 1.4, 1.5  # for weather that comes about once in a season
CALM = 0.77  # of those, for the air and sun in a dead calm, which is itself the worst of the wind
RARE_PER_CHANCE = 1.45  # how much more a line's many spans count at the rare end
HIDDEN = 0.9  # more change than a conductor's own sensor shows, as it averages the lulls away
OWN_TURN = 0.15  # the share of the doubt about the direction that only a span's own sensor settles
INERTIA = 1.7  # time constants, over which a conductor averages the errors of renewed ratings

RARE_EXCESS_K = 10.0  # rare weather may take a conductor so far over its limit
SECANT = 0.45  # on the wind's scale: the fall over which the slope of its cooling is taken
GUST = 0.1  # on the same scale: the most of a gust that is expected to linger
LULL_FACTOR = 2.0  # a rating assumes at most so many times the latest wind
NOW = -1.0  # as a horizon: the present, with no allowance for change
FAR_TAIL = 4.0  # over kilometres, Singapore's stations differ by far more than a normal law has it
USUAL_SPAN_M = 300.0
WATCHED_APART = 0.3  # how much a span with its own sensor counts as a further chance of a lull


class Caution(NamedTuple):
    deviations: float  # the normal quantile of the confidence
    interval_s: float


def caution_of(settings: RatingSettings, confidence: float | None = None) -> Caution:
    deviations = NormalDist().inv_cdf(confidence or settings.confidence)
    return Caution(deviations, float(settings.interval_s))


@kernel
def blow(span: SpanWeather, cooling: Cooling) -> None:
    """The wind's speed at the span, and the cooling by it."""
    span.speed_mps = span.exposure * speed_mps(span.wind.value)
    span.cooling_w_mk, span.weakest = math.nan, 0.0
    if not math.isnan(span.wind.value):
        span.cooling_w_mk = math.exp(span.turned + log_forced(cooling, span.speed_mps))
    else:
        span.speed_mps = math.nan


@kernel
def cooling_sd(span: SpanWeather) -> float:
    """Roughly, of the log of the present cooling."""
    turned = span.turned_left * span.turned_drop**2
    return math.sqrt(span.wind.variance / PER_COOLING**2 + turned)


@kernel
def _apart_km(one: Site, other: Site) -> float:
    east = (one.longitude - other.longitude + 180) % 360 - 180
    degrees = math.hypot(one.latitude - other.latitude, east * math.cos(math.radians(one.latitude)))
    return math.radians(degrees) * EARTH_KM


@kernel
def allow_for_the_weakest(
    first: int, stop: int, sites: Rows, spans: Rows, prior: Prior, scale: float, deviations: float
) -> None:
    """One hot span is enough, so a line's risk is divided by its separate chances of one.

    A span counts as far as it comes near the weakest, and as far as its doubt is its own.
    """
    lowest, sd = math.inf, 1.0
    for k in range(first, stop):
        each_sd = cooling_sd(spans[k]) + 0.01
        bound = math.log(spans[k].cooling_w_mk) - deviations * each_sd
        if bound < lowest:
            change = spans[k].wind.change / PER_COOLING**2
            lowest, sd = bound, math.sqrt(each_sd**2 + change)
    chances = 0.0
    for k in range(first, stop if lowest < math.inf else first):
        span, site = spans[k], sites[k]
        above = math.log(span.cooling_w_mk) - deviations * (cooling_sd(span) + 0.01) - lowest
        km = _apart_km(site, sites[k - 1 if k > first else min(k + 1, stop - 1)])
        km = max(km - USUAL_SPAN_M / 1e3, 0.0)  # `own_sd` is of spans that far apart
        local = min(scale * prior.local_sd**2 * km / (km + prior.reach_km), span.wind.variance)
        span.apart = min(scale * prior.own_sd**2 + span.wind.lasting, span.wind.variance)
        span.apart += FAR_TAIL * local
        apart = span.apart / (span.wind.variance + span.wind.change)
        apart = WATCHED_APART if span.watched else math.sqrt(min(apart, 1.0))
        count = site.length_m / USUAL_SPAN_M if site.unlisted else span.count
        if not math.isnan(above):
            chances += count * apart * math.exp(-deviations * above / sd)
    for k in range(first, stop):
        spans[k].weakest = PER_LOG_RISK * math.log(max(chances, 1.0))


class Outlook(NamedTuple):
    """What is expected over the time that a rating is for, and the doubt about it."""

    deviations: float  # the normal quantile of the confidence
    still: Still
    calm: float  # the share of the distance that air and sun need in a dead calm
    log_w_mk: float  # of the forced convection, with the lasting errors taken off
    credit: float  # by how much that exceeds the log of natural convection
    per_wind: float  # its slope on the wind's scale
    wind_variance: float
    slow_variance: float  # the part of that which does not pass within the time
    turn_variance: float  # of the log of the cooling, by the wind's direction
    slow_turn_variance: float
    turn_most: float  # what a wind along the line would take off
    air_sd: float
    sun_wm2: float
    sun_sd: float
    sunniest: float  # `weakest`, as far as the clouds part over one span and not over another


class Worst(NamedTuple):
    cooling_w_mk: float
    warmer_k: float
    sun_wm2: float


@kernel
def _felt(estimate: Estimate, horizon_s: float, inertia_s: float) -> float:
    """The share of a change's variance that reaches a conductor before a new rating heeds it."""
    unheeded_s = estimate.age_s + horizon_s
    return 0.0 if horizon_s == NOW else unheeded_s / (unheeded_s + inertia_s)


@kernel
def _slow(estimate: Estimate, change: float) -> float:
    """Differences between places hold the same gusts as changes in time. This is the rest."""
    return estimate.variance - min(max(estimate.variance - estimate.lasting, 0.0), change)


@kernel
def _variance(estimate: Estimate, horizon_s: float, inertia_s: float, hidden: float) -> float:
    if math.isnan(estimate.value):
        return 0.0
    if horizon_s == NOW:
        return estimate.variance
    change = (1 + hidden) * (estimate.change + estimate.change_per_s * horizon_s / 2)
    return _slow(estimate, change) + _felt(estimate, horizon_s, inertia_s) * change


@kernel
def _wind_until(wind: Estimate, horizon_s: float) -> float:
    """It takes some minutes to turn toward its usual value, but a great gust is not relied on."""
    if horizon_s == NOW:
        return wind.value
    lingering = min(wind.value - wind.expected, GUST)
    return wind.expected + max(1 - horizon_s / WINDOW_S, 0.0) * lingering


@kernel
def _outlook(
    span: SpanWeather, cooling: Cooling, deviations: float, horizon_s: float, renewed: bool
) -> Outlook:
    still, wind = still_air(cooling, span.air_c), span.wind
    loss_w_mk = higher(span.cooling_w_mk, still.natural_w_mk) + still.radiation_w_mk
    inertia_s = INERTIA * cooling.capacity_j_mk / loss_w_mk if renewed else 0.0
    calm = math.log(still.natural_w_mk)
    value = _wind_until(wind, horizon_s) - deviations * wind.bias_sd
    log_w_mk = span.turned + log_forced(cooling, span.exposure * speed_mps(value))
    per_wind = wind_variance = slow = turn = slow_turn = turn_most = 0.0
    if math.isnan(value) or log_w_mk <= calm:
        log_w_mk = calm
    else:
        step = SECANT
        lower = span.turned + log_forced(cooling, span.exposure * speed_mps(value - step))
        if lower < calm:
            lowest = wind_scale(cross_wind_mps(cooling, calm - span.turned) / span.exposure)
            step, lower = max(value - lowest, 1e-3), calm
        per_wind, slow = (log_w_mk - lower) / step, _slow(wind, wind.change)
        hidden = HIDDEN * span.inferred if span.watched else 0.0
        wind_variance = _variance(wind, horizon_s, inertia_s, hidden)
        # A direction that nothing tells may stay the worst for days, so it is no matter of chance.
        unknown = (doubt_deg(span) / UNKNOWN_SD_DEG) ** 2 * max(1 - span.inferred, 0.0)
        left = span.turned_left
        left += 0.0 if span.watched else OWN_TURN * max(1 - left, 0.0)
        whole, turn_most = left * span.turned_drop**2, math.sqrt(left) * span.turned_most
        felt = 1 - span.turned_passing * (1 - _felt(wind, horizon_s, inertia_s))
        turn = (1 - unknown) ** 2 * whole * felt
        slow_turn = (1 - unknown) ** 2 * whole * (1 - span.turned_passing)
        log_w_mk = max(log_w_mk - unknown * TAIL * math.sqrt(whole * felt), calm)
    sun_wm2, sun_sd = span.sun_wm2 if horizon_s == NOW else span.expected_sun_wm2, 0.0
    if not math.isnan(span.sun.value):
        sun_variance = span.sun_slope_wm2**2 * _variance(span.sun, horizon_s, inertia_s, 0.0)
        sun_sd = math.sqrt(sun_variance + (SPLIT_SD * sun_wm2) ** 2) + 1e-9
    air_sd = math.sqrt(_variance(span.air, horizon_s, inertia_s, 0.0))
    return Outlook(
        deviations,
        still,
        1.0 if horizon_s == NOW and not renewed else CALM,  # a forecast's error lasts its hour
        log_w_mk,
        log_w_mk - calm,
        per_wind,
        wind_variance,
        slow,
        turn,
        slow_turn,
        turn_most,
        air_sd,
        sun_wm2,
        sun_sd,
        span.weakest * higher(1 - span.sun.forecast_share, 0.0) ** 2,
    )


@kernel
def _cooling_sd(span: SpanWeather, outlook: Outlook, distance: float) -> float:
    """Of the log of the cooling, widened for the doubts that need more than `distance`."""
    if outlook.per_wind == 0:
        return 0.0
    square = max(distance**2, 1.0)
    slower = max((SLOW * outlook.deviations) ** 2 - distance**2, 0.0) / square
    by_sensor = max((SLOW_WATCHED * outlook.deviations) ** 2 - distance**2, 0.0) / square
    more = (by_sensor if span.watched else slower) * outlook.slow_variance
    variance = max(outlook.wind_variance + more + span.weakest * span.apart / square, 1e-6)
    speed_sd = outlook.per_wind * math.sqrt(variance)
    turn = outlook.turn_variance + slower * outlook.slow_turn_variance
    sd, most = math.sqrt(speed_sd**2 + turn), outlook.turn_most
    if distance * turn > most * sd:  # it can turn no further than along the line
        return (most + speed_sd * math.sqrt(distance**2 - most**2 / turn)) / distance
    return sd


@kernel
def _divide(
    distance: float, wind: float, wind_most: float, air: float, sun: float, sun_most: float
) -> tuple[float, float, float]:
    """The point at a distance that loses the most heat, given each axis's worth and its end."""
    calm, clear, share = False, False, 0.0
    for _ in range(3):
        free = air**2 + (0.0 if calm else wind**2) + (0.0 if clear else sun**2)
        left = distance**2 - (wind_most**2 if calm else 0.0) - (sun_most**2 if clear else 0.0)
        share = math.sqrt(max(left, 0.0) / max(free, 1e-12))
        ends = calm or share * wind > wind_most, clear or share * sun > sun_most
        if ends == (calm, clear):
            break
        calm, clear = ends
    return wind_most if calm else share * wind, share * air, sun_most if clear else share * sun


@kernel
def _worst(span: SpanWeather, per_wm2: float, outlook: Outlook, distance: float) -> Worst:
    log_w_mk, wind_sd, still = outlook.log_w_mk, _cooling_sd(span, outlook, distance), outlook.still
    wind_most = min(outlook.credit / max(wind_sd, 1e-9), distance)
    likely_w_mk, least_w_mk = math.exp(log_w_mk), math.exp(log_w_mk - wind_most * wind_sd)
    brighter_wm2 = max(span.brightest_wm2 - outlook.sun_wm2, 0.0) + SPLIT_SD * outlook.sun_wm2
    sun_sd = outlook.sun_sd * math.sqrt(1 + outlook.sunniest / max(distance**2, 1.0))
    sun_most = brighter_wm2 / sun_sd if sun_sd > 0 else 0.0

    # The heat that one standard deviation of each is worth, and how many of them each takes
    wind = (likely_w_mk - least_w_mk) * still.rise_k / max(wind_most, 1e-9)
    air, sun = (least_w_mk + still.radiation_w_mk) * outlook.air_sd, per_wm2 * sun_sd
    of_wind, of_air, of_sun = _divide(distance, wind, wind_most, air, sun, sun_most)
    forced = math.exp(log_w_mk - of_wind * wind_sd)
    # It is never worse than a calm, in which air and sun need the less margin the rarer that is.
    in_calm = outlook.calm * distance * (1 - wind_most / max(distance, 1e-9)) ** 2
    _, calm_air, calm_sun = _divide(in_calm, 0.0, 0.0, air, sun, sun_most)
    gain = (forced - still.natural_w_mk) * still.rise_k
    if gain < air * (of_air - calm_air) + sun * (of_sun - calm_sun):
        forced, of_air, of_sun = still.natural_w_mk, calm_air, calm_sun
    warmer_k = of_air * outlook.air_sd + outlook.deviations * higher(0.0, span.air.bias_sd)
    return Worst(forced, warmer_k, outlook.sun_wm2 + of_sun * sun_sd)


@kernel
def worst_air(
    span: SpanWeather,
    cooling: Cooling,
    wire: Wire,
    caution: Caution,
    horizon_s: float,
    renewed: bool,
    clear_then_wm2: float,
) -> Air:
    """Over the time up to a horizon, at which a clear sky would give `clear_then_wm2`.

    A rating that is `renewed` is replaced by then, before the conductor has settled.
    """
    per_wm2, deviations = max(solar_w_m(wire, 1.0), 1e-9), caution.deviations
    outlook = _outlook(span, cooling, deviations, horizon_s, renewed)
    still = outlook.still
    usual = (PASSING_WATCHED if span.watched else PASSING) if renewed else UNRENEWED
    forced, warmer_k, sun_wm2 = _worst(span, per_wm2, outlook, usual * deviations)
    air_c = span.air_c if horizon_s == NOW or math.isnan(span.air.value) else span.air.expected
    if horizon_s != NOW:
        # The wind can fail and the clouds part, so no more is credited than leaves that bearable.
        seldom = (RARE if renewed else RARE_UNRENEWED) * deviations
        seldom = math.sqrt(seldom**2 + RARE_PER_CHANCE * span.weakest)
        rare = _worst(span, per_wm2, outlook, seldom)
        spare_k = still.rise_k + RARE_EXCESS_K - rare.warmer_k + warmer_k
        bearable = (rare.cooling_w_mk + still.radiation_w_mk) * spare_k
        bearable -= per_wm2 * (rare.sun_wm2 - sun_wm2)
        most_w_mk = bearable / still.rise_k - still.radiation_w_mk
        sun_wm2 += max(still.natural_w_mk - most_w_mk, 0.0) * still.rise_k / per_wm2
        latest_mps = LULL_FACTOR * span.exposure * speed_mps(span.wind.smooth)
        forced = min(forced, most_w_mk)
        if forced > still.natural_w_mk:
            forced = min(forced, math.exp(span.turned + log_forced(cooling, latest_mps)))
    sun_wm2 += max(clear_then_wm2 - span.clear_wm2, 0.0) + span.excess_w_m / per_wm2
    wind_mps = effective_wind_mps(cooling, forced) if forced > 1.005 * still.natural_w_mk else 0.0
    return Air(air_c + warmer_k, wind_mps, 1.0, sun_wm2)
