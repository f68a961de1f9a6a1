"""How a wind's speed and direction cool each span, in a form that is quick to evaluate."""

import math
from typing import Annotated, NamedTuple

from dtr_stream.model.screening.signals import WINDOW_S
from dtr_stream.model.sites import Site
from dtr_stream.model.weather.attack import attack_deg, log_factor, to_log_factors
from dtr_stream.model.weather.records import BEARINGS, SpanWeather
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.convection import Air, convection
from dtr_stream.physics.records import Floats, Record, Rows
from dtr_stream.physics.steady import MAX_EFFECTIVE_WIND_MPS
from dtr_stream.physics.wire import KELVIN, Wire, heat_capacity_j_mk, radiation_w_m

AIR_C, WARM_C = 20.0, 60.0  # where speed and angle are traded; the result hardly depends on them
HOT_DAY_C = 30.0  # still air is credited with its cooling of a conductor at its limit on such a day
LEAST_RISE_K = 5.0
KNOTS, SLOWEST_MPS = 9, 0.07  # of the curve, an octave apart
UNKNOWN_SD_DEG = 180 / math.sqrt(12)  # that of a direction of which nothing is known
MOST_SWAY_DEG = 12.0  # about its mean direction, so that the wind is never quite along a span
SURE_SWAY = 0.65  # the share of it that a bound relies on
TAIL = 2.3  # standard deviations, over which the drop toward the line is taken


class Cooling(Record):
    curve: Annotated[Floats, KNOTS]  # the log of forced convection in W/(m·K) by a cross wind
    calm_w_mk: float  # natural convection
    radiation_w_mk: float
    capacity_j_mk: float
    rise_k: float  # of a conductor at its limit


@kernel
def fill_coolings(sites: Rows, wires: Rows, coolings: Rows) -> None:
    for k, out in enumerate(coolings):
        wire, out.rise_k = wires[k], max(sites[k].limit_c - HOT_DAY_C, LEAST_RISE_K)
        for knot in range(KNOTS):
            air = Air(AIR_C, SLOWEST_MPS * 2**knot, 1.0, 0.0)
            out.curve[knot] = math.log(convection(wire, air, WARM_C).forced_w_mk)
        still = convection(wire, Air(AIR_C, 0.0, 1.0, 0.0), AIR_C + out.rise_k).natural_w_mk
        out.calm_w_mk = max(still, math.exp(out.curve[0]) / 2)
        out.capacity_j_mk = heat_capacity_j_mk(wire, WARM_C)
        out.radiation_w_mk = radiation_w_m(wire, HOT_DAY_C + out.rise_k, HOT_DAY_C) / out.rise_k


class Still(NamedTuple):
    """What cools a conductor at its limit without any wind."""

    rise_k: float
    natural_w_mk: float
    radiation_w_mk: float


@kernel
def still_air(cooling: Cooling, air_c: float) -> Still:
    """Scaled from a hot day's: natural convection goes as the fourth root of the rise."""
    rise_k = max(cooling.rise_k + HOT_DAY_C - air_c, LEAST_RISE_K)
    natural = cooling.calm_w_mk * math.sqrt(math.sqrt(rise_k / cooling.rise_k))
    limit, air, hot = HOT_DAY_C + cooling.rise_k + KELVIN, air_c + KELVIN, HOT_DAY_C + KELVIN
    radiating = (limit**2 + air**2) * (limit + air) / ((limit**2 + hot**2) * (limit + hot))
    return Still(rise_k, natural, cooling.radiation_w_mk * radiating)


@kernel
def log_forced(cooling: Cooling, speed_mps: float) -> float:
    octaves = math.log2(max(speed_mps, 1e-3) / SLOWEST_MPS)
    knot = int(min(max(0.0, octaves), KNOTS - 2))  # in this order, NaN gives 0
    below = cooling.curve[knot]
    return float(below + (octaves - knot) * (cooling.curve[knot + 1] - below))


@kernel
def cross_wind_mps(cooling: Cooling, log_w_mk: float) -> float:
    """The inverse of `log_forced`."""
    knot = 0
    while knot < KNOTS - 2 and cooling.curve[knot + 1] < log_w_mk:
        knot += 1
    share = (log_w_mk - cooling.curve[knot]) / (cooling.curve[knot + 1] - cooling.curve[knot])
    return SLOWEST_MPS * math.exp(math.log(2) * (knot + share))


@kernel
def effective_wind_mps(cooling: Cooling, forced_w_mk: float) -> float:
    """One that is unknown, or does no more than still air, is 0."""
    if not forced_w_mk > 1.005 * cooling.calm_w_mk:
        return 0.0
    return min(cross_wind_mps(cooling, math.log(forced_w_mk)), MAX_EFFECTIVE_WIND_MPS)


@kernel
def bearing_step(n: int) -> float:
    """Standard deviations from the mean direction. They divide an unknown one evenly."""
    return (n - (BEARINGS - 1) / 2) * 180 / BEARINGS / UNKNOWN_SD_DEG


@kernel
def doubt_deg(span: SpanWeather) -> float:
    """The standard deviation of the wind's direction."""
    variance = span.direction.variance
    return math.sqrt(variance) if variance < UNKNOWN_SD_DEG**2 else UNKNOWN_SD_DEG


@kernel
def turn(span: SpanWeather, site: Site, wire: Wire) -> None:
    """What the wind's direction, as far as it is known, leaves of a cross wind's cooling."""
    direction, sd_deg = span.direction, doubt_deg(span)
    known = not math.isnan(direction.value)
    off_deg = (direction.value if known else 0.0) - site.azimuth_deg
    sway_deg = min(math.sqrt(direction.unrest), MOST_SWAY_DEG) if known else 0.0
    ahead_deg = math.sqrt(sd_deg**2 + direction.change) if known else sd_deg
    if site.unlisted:  # somewhere it lies along any wind
        off_deg = sd_deg = 0.0
    for n in range(BEARINGS):
        span.turnings[n] = off_deg + bearing_step(n) * sd_deg
    to_log_factors(wire, span.turnings, sway_deg)
    span.turned = 0.0
    for n in range(BEARINGS):
        span.turned += span.turnings[n] / BEARINGS
    for n in range(BEARINGS):
        span.turnings[n] -= span.turned
    # The sway may die down, and a slow vane or a forecast cannot tell it from a slow veer at all.
    seen = max(1 - direction.age_s / WINDOW_S, 0.0) * max(1 - direction.forecast_share, 0.0)
    sway_deg = SURE_SWAY * seen * sway_deg if known else 0.0
    nearest_deg = max(attack_deg(off_deg) - TAIL * ahead_deg, 0.0)
    span.turned_drop = max(span.turned - log_factor(wire, nearest_deg, sway_deg), 0.0) / TAIL
    span.turned_most = max(span.turned - log_factor(wire, 0.0, sway_deg), 0.0)
    span.turned_left, span.turned_passing = 1.0, 1 - (sd_deg / ahead_deg) ** 2
