"""Temperature over time, and ratings for a limited time, by fourth-order Runge-Kutta."""

import math
from typing import NamedTuple

from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.compiled.lanes import anywhere, where
from dtr_stream.physics.convection import Air
from dtr_stream.physics.search import narrow_to, searching, start_search
from dtr_stream.physics.steady import MAX_TEMPERATURE_C, joule_at_limit_w_m, spare_w_m
from dtr_stream.physics.wire import (
    Wire,
    current_for_heating_a,
    heat_capacity_j_mk,
    heating_a2,
    resistance_ohm_m,
    solar_w_m,
)

STEP_SHARE = 0.6  # of the thermal time constant; Runge-Kutta then errs by under 0.1% of a change
SETTLED = 14.0  # time constants, after which under a millionth of a change is left
SETTLED_K_S = 1e-10
MAX_STEP_K = 20.0  # keeps a step accurate when a very large current drives it
COLDEST_SURFACE_C = -200.0  # only keeps the gradient of an absurd current finite
TOLERANCE = 2e-4  # of the heating, on the step that ends the search for a rating
SECANT_TOLERANCE = 0.02  # of the gain on the steady rating, which counts up to a tenth


@kernel
def _surface_c(wire: Wire, joule_w_m: float, mean_c: float) -> float:
    """The gradient follows the current at once, which understates the cooling after a step up."""
    return max(mean_c - wire.radial_km_w * joule_w_m / 2, COLDEST_SURFACE_C)


@kernel
def warming_k_s(wire: Wire, air: Air, current_a: float, mean_c: float) -> float:
    """How fast the mean temperature rises: the heat balance itself."""
    joule = heating_a2(wire, current_a) * resistance_ohm_m(wire, mean_c)
    surface_c = _surface_c(wire, joule, mean_c)
    return (joule - spare_w_m(wire, air, surface_c)) / heat_capacity_j_mk(wire, mean_c)


@kernel
def advance_c(wire: Wire, air: Air, current_a: float, mean_c: float, duration_s: float) -> float:
    """The mean temperature after a time of constant current and weather."""
    left_s = duration_s
    while anywhere((left_s > 0) & (mean_c < MAX_TEMPERATURE_C)):
        k1 = warming_k_s(wire, air, current_a, mean_c)
        rate = abs(k1 - warming_k_s(wire, air, current_a, mean_c + 1))
        step_s = min(left_s, STEP_SHARE / 2 / max(rate, 1e-3))
        step_s = min(step_s, MAX_STEP_K / max(abs(k1), SETTLED_K_S))
        k2 = warming_k_s(wire, air, current_a, mean_c + step_s / 2 * k1)
        k3 = warming_k_s(wire, air, current_a, mean_c + step_s / 2 * k2)
        k4 = warming_k_s(wire, air, current_a, mean_c + step_s * k3)
        left_s = where((abs(k1) < SETTLED_K_S) | (mean_c >= MAX_TEMPERATURE_C), 0.0, left_s)
        mean_c = where(left_s > 0, mean_c + step_s / 6 * (k1 + 2 * k2 + 2 * k3 + k4), mean_c)
        left_s = where(left_s > 0, left_s - step_s, 0.0)
    return min(mean_c, MAX_TEMPERATURE_C)


class Approach(NamedTuple):
    """A conductor's way from its present temperature to a limit, in constant weather.

    The search for a rating needs the cooling hundreds of times, so it is computed at five surface
    temperatures and interpolated by the quartic through them. One of the five is the steady
    state's, so long ratings meet the steady one exactly.
    """

    start_c: float  # mean temperature
    limit_c: float  # core temperature
    steady_a2: float  # the steady rating, as `heating_a2`
    middle_c: float
    per_k: float  # the curve's argument runs from -1 to 1
    spare: tuple[float, float, float, float, float]  # W/m, lowest power first
    rate_per_s: float  # one over the time constant


@kernel
def approach(wire: Wire, air: Air, start_c: float, limit_c: float) -> Approach:
    joule = joule_at_limit_w_m(wire, air, limit_c)
    rise_k = wire.radial_km_w * joule
    steady_a2 = joule / resistance_ohm_m(wire, limit_c - rise_k / 2)
    top_c = limit_c - rise_k
    half_k = max(top_c - (start_c - rise_k), 2.0) / 2
    middle_c, inner = top_c - half_k, math.sqrt(0.5)

    # Chebyshev-Lobatto nodes, split into the even and the odd part of the quartic.
    centre = spare_w_m(wire, air, middle_c)
    top = joule
    if anywhere(joule <= 0):
        top = where(joule > 0, joule, spare_w_m(wire, air, top_c))
    bottom = spare_w_m(wire, air, middle_c - half_k)
    upper = spare_w_m(wire, air, middle_c + inner * half_k)
    lower = spare_w_m(wire, air, middle_c - inner * half_k)
    even, inner_even = (top + bottom) / 2 - centre, upper + lower - 2 * centre
    odd, inner_odd = (top - bottom) / 2, (upper - lower) * inner
    c1, c2 = 2 * inner_odd - odd, 2 * inner_even - even
    c3, c4 = 2 * (odd - inner_odd), 2 * (even - inner_even)
    crosses = (start_c < air.temperature_c) & (air.temperature_c < top_c)
    if anywhere(crosses):
        # Still air's cooling bends sharply at the air's temperature, where the true value is known.
        # Lower the curve by what it misses there, so that the rating errs low.
        x = (air.temperature_c - middle_c) / half_k
        fitted = centre + x * (c1 + x * (c2 + x * (c3 + x * c4)))
        centre -= where(crosses, abs(fitted + solar_w_m(wire, air.sun_wm2)), 0.0)
    spare = centre, c1, c2, c3, c4
    slope = max(odd / half_k, 1e-3 * max(top + solar_w_m(wire, air.sun_wm2), 1.0))
    rate = slope / heat_capacity_j_mk(wire, start_c)
    return Approach(start_c, limit_c, steady_a2, middle_c, 1 / half_k, spare, rate)


@kernel
def _warming_k_s(wire: Wire, way: Approach, squared_a2: float, mean_c: float) -> float:
    joule = squared_a2 * resistance_ohm_m(wire, mean_c)
    x = (_surface_c(wire, joule, mean_c) - way.middle_c) * way.per_k
    c0, c1, c2, c3, c4 = way.spare
    near = min(max(x, -1.0), 1.0)
    square = near * near
    spare = c0 + c1 * x + square * (c2 + c3 * near + c4 * square)  # straight beyond the nodes
    return (joule - spare) * (1 / heat_capacity_j_mk(wire, mean_c))


@kernel
def _step_c(wire: Wire, way: Approach, squared_a2: float, mean_c: float, step_s: float) -> float:
    k1 = _warming_k_s(wire, way, squared_a2, mean_c)
    k2 = _warming_k_s(wire, way, squared_a2, mean_c + step_s / 2 * k1)
    k3 = _warming_k_s(wire, way, squared_a2, mean_c + step_s / 2 * k2)
    k4 = _warming_k_s(wire, way, squared_a2, mean_c + step_s * k3)
    return mean_c + step_s / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


@kernel
def _overshoot_k(wire: Wire, way: Approach, squared_a2: float, mean_c: float) -> float:
    core_c = mean_c + wire.radial_km_w / 2 * squared_a2 * resistance_ohm_m(wire, mean_c)
    return core_c - way.limit_c


@kernel
def emergency_rating_a(wire: Wire, way: Approach, duration_s: float) -> float:
    """The constant current that brings the core to the limit at the end of the duration.

    A conductor already at its limit has no heat capacity to spend, and gets the steady rating.
    """
    room_k = -_overshoot_k(wire, way, way.steady_a2, way.start_c)
    spans = duration_s * way.rate_per_s
    gains = (room_k > 0) & (spans <= SETTLED)
    if not anywhere(gains):
        return current_for_heating_a(wire, way.steady_a2)
    steps = 2 + math.floor(spans / STEP_SHARE)

    # The linear heat balance gives the first guess, and the slope for the first step.
    halfway_c = (way.start_c + way.limit_c) / 2
    ohm_m, capacity = resistance_ohm_m(wire, halfway_c), heat_capacity_j_mk(wire, halfway_c)
    cooling_w_mk = way.rate_per_s * heat_capacity_j_mk(wire, way.start_c)
    net_w_mk = max(cooling_w_mk - way.steady_a2 * wire.resistance_ohm_mk, cooling_w_mk / 2)
    left = math.exp(-duration_s * net_w_mk / capacity)
    slope = ohm_m * ((1 - left) / net_w_mk + wire.radial_km_w * (1 - left / 2))
    extra_a2 = room_k * left / slope
    search = start_search(
        way.steady_a2 + extra_a2, way.steady_a2, way.steady_a2 + 100 * room_k / slope
    )
    tolerance = least = where(gains, TOLERANCE * search.guess, math.inf)
    while anywhere(searching(search, tolerance)):
        mean_c, taken, needed = way.start_c, 0, where(searching(search, tolerance), steps, 0.0)
        while anywhere(taken < needed):
            next_c = _step_c(wire, way, search.guess, mean_c, duration_s / steps)
            mean_c, taken = where(taken < needed, next_c, mean_c), taken + 1
        search = narrow_to(search, tolerance, _overshoot_k(wire, way, search.guess, mean_c), slope)
        # A secant step leaves far less of itself than the first, whose slope is rough.
        wider = SECANT_TOLERANCE * min(search.guess - way.steady_a2, search.guess / 10)
        tolerance = where(search.steps > 1, max(least, wider), least)
    # A search that ran into its floor stops just short of it, and the root of that is amperes.
    found = search.guess > way.steady_a2 + least
    return current_for_heating_a(wire, where(found, search.guess, way.steady_a2))


@kernel
def time_to_limit_s(wire: Wire, way: Approach, current_a: float) -> float:
    """How long a current takes to bring the core to the limit; infinite if it never does."""
    squared_a2, mean_c = heating_a2(wire, current_a), way.start_c
    over_k = _overshoot_k(wire, way, squared_a2, mean_c)
    if over_k >= 0:
        return 0.0
    if squared_a2 <= way.steady_a2 and way.steady_a2 > 0:
        return math.inf
    elapsed_s = 0.0
    while elapsed_s * way.rate_per_s < SETTLED:
        warming = abs(_warming_k_s(wire, way, squared_a2, mean_c))
        step_s = min(0.1 / way.rate_per_s, MAX_STEP_K / 4 / warming)
        mean_c = _step_c(wire, way, squared_a2, mean_c, step_s)
        before_k, over_k = over_k, _overshoot_k(wire, way, squared_a2, mean_c)
        if over_k >= 0:
            return elapsed_s + step_s * before_k / (before_k - over_k)
        elapsed_s += step_s
    return math.inf
