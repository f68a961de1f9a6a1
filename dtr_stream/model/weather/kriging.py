"""One field along one line, from its forecast and all the observations, each with its error.

The field is the forecast plus a departure of three parts: one of the whole region, one that
fades with distance, and one that each span has to itself. The wind has a fourth, since a span
and a conductor's sensor feel its direction. The estimate is the best linear one (kriging).
"""

import math
from typing import NamedTuple

import numpy as np

from dtr_stream.grid.ratings import Method
from dtr_stream.model.arithmetic import higher
from dtr_stream.model.weather.footprints import Footprint, distance_km, overlap
from dtr_stream.model.weather.priors import WIND, Prior, change_variance, growth
from dtr_stream.model.weather.records import (
    BEARINGS,
    Estimate,
    Evidence,
    Observation,
    SpanWeather,
    estimate_of,
)
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.records import Floats, Ints, Rows

NEAREST, BLOCK = 24, 6  # with more observations than that, each few spans take the nearest
UNKNOWN = 100.0  # without a forecast, the region may depart by so many local deviations
PER_COOLING = 1.45  # the wind's scale changes so much more than the log of its cooling does
FEW = 1.5  # so many sensors go uncounted in their mean, as a handful may well be picked alike
SURPRISE = 3.0  # a mean squared error of more variances than this widens the doubt nearby


class Scatter(NamedTuple):
    """The variance of each part of the departure."""

    region: float
    local: float
    own: float
    reach_km: float
    unseen: float  # the share of the line's spans that have no sensor, roughly
    turn_shared: float  # the share of the doubt about the direction that all spans have in common


class Workspace(NamedTuple):
    chosen: Ints  # observations
    inverse: Floats  # of their covariance
    columns: Floats  # by chosen observation, with these rows:


BASE, PULL, SURPRISED, SHARED, TURNING, WEIGHT, APART, DISCOUNT = range(8)


def workspace() -> Workspace:
    return Workspace(np.empty(NEAREST, np.int64), np.empty((NEAREST,) * 2), np.empty((8, NEAREST)))


@kernel
def _shared(scatter: Scatter, one: Footprint, other: Footprint, lasting: float) -> float:
    near = 1 / (1 + distance_km(one, other) / scatter.reach_km)
    return scatter.region + scatter.local * near + overlap(one, other) * (scatter.own + lasting)


@kernel
def _whole(scatter: Scatter, where: Footprint, lasting: float) -> float:
    if where.stretch:
        return _shared(scatter, where, where, lasting)
    return scatter.region + scatter.local + scatter.own + lasting


@kernel
def turning_covariance(seen: Observation | SpanWeather, other: Observation | SpanWeather) -> float:
    """The covariance by way of the wind's direction, as if both had the same."""
    total = 0.0
    for n in range(BEARINGS):
        total += seen.turnings[n] * other.turnings[n]
    return total * PER_COOLING**2 / BEARINGS


@kernel
def _alike(scatter: Scatter, one: Footprint, other: Footprint) -> float:
    """The correlation between the errors of their wind directions."""
    near = 1 / (1 + distance_km(one, other) / scatter.reach_km)
    apart = 0.8 * near + 0.2 * overlap(one, other)
    return scatter.turn_shared + (1 - scatter.turn_shared) * apart


@kernel
def _between(scatter: Scatter, one: Observation, other: Observation, prints: Rows) -> float:
    here, there = prints[one.footprint], prints[other.footprint]
    total = _shared(scatter, here, there, min(one.lasting, other.lasting))
    if one.shared_sd > 0 and other.shared_sd > 0:
        total += one.shared_sd * other.shared_sd
        total += turning_covariance(one, other) * _alike(scatter, here, there)
    return total


@kernel
def _alone(scatter: Scatter, seen: Observation, where: Footprint) -> float:
    turning = turning_covariance(seen, seen) * _alike(scatter, where, where)
    return _whole(scatter, where, seen.lasting) + seen.variance + seen.shared_sd**2 + turning


@kernel
def _invert(matrix: Floats, size: int) -> None:
    """In place, by Gauss-Jordan elimination, which a covariance needs no pivoting for."""
    for k in range(size):
        pivot = 1 / max(matrix[k, k], 1e-9)
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] *= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]


@kernel
def _choose(seen: Rows, prints: Rows, middle: Footprint, work: Workspace) -> int:
    """The observations in use that lie nearest, by insertion."""
    chosen, columns, size = work.chosen, work.columns, 0
    for n in range(len(seen)):
        if seen[n].used:
            km, at = distance_km(prints[seen[n].footprint], middle), size
            while at > 0 and columns[APART, at - 1] > km:
                if at < NEAREST:
                    columns[APART, at], chosen[at] = columns[APART, at - 1], chosen[at - 1]
                at -= 1
            if at < NEAREST:
                columns[APART, at], chosen[at], size = km, n, min(size + 1, NEAREST)
    return size


@kernel
def _solve(
    prior: Prior, scatter: Scatter, seen: Rows, prints: Rows, size: int, work: Workspace
) -> None:
    chosen, inverse, columns = work
    newest_s = math.inf
    for i in range(size):
        newest_s = min(newest_s, seen[chosen[i]].age_s)
    for i in range(size):
        one = seen[chosen[i]]
        older = change_variance(prior, one.unrest) * (one.age_s - newest_s) / prior.doubling_s
        columns[DISCOUNT, i] = older + one.conflict
        inverse[i, i] = _alone(scatter, one, prints[one.footprint]) + columns[DISCOUNT, i]
        for j in range(i):
            inverse[i, j] = inverse[j, i] = _between(scatter, one, seen[chosen[j]], prints)
    _invert(inverse, size)
    for i in range(size):
        pull = 0.0
        for j in range(size):
            pull += inverse[i, j] * (seen[chosen[j]].value - columns[BASE, j])
        columns[PULL, i], columns[SURPRISED, i] = pull, pull**2 / inverse[i, i]


@kernel
def _weigh(row: int, size: int, inverse: Floats, columns: Floats) -> float:
    """Fill the weights for a row of covariances. Returns the variance that they explain."""
    explained = 0.0
    for i in range(size):
        weight = 0.0
        for j in range(size):
            weight += inverse[i, j] * columns[row, j]
        columns[WEIGHT, i] = weight
        explained += weight * columns[row, i]
    return explained


@kernel
def _predict(
    n: int,
    base: float,
    prior: Prior,
    scatter: Scatter,
    seen: Rows,
    prints: Rows,
    size: int,
    work: Workspace,
) -> None:
    """An observation from the others. Leaving one or two out needs no new inverse."""
    chosen, inverse, columns = work
    one, own, twin = seen[n], -1, -1
    where = prints[one.footprint]
    one.highest_other, one.others, one.beside = -math.inf, 0, False
    for i in range(size):
        other = seen[chosen[i]]
        if chosen[i] == n:
            own = i
            continue
        beside = overlap(where, prints[other.footprint]) == 1
        twin = i if beside and (twin < 0 or inverse[i, i] > inverse[twin, twin]) else twin
        one.others += 1
        one.beside |= beside
        one.highest_other = max(one.highest_other, prior.cooling * other.value)
    if own < 0:
        one.near = base
        for i in range(size):
            columns[SHARED, i] = _between(scatter, one, seen[chosen[i]], prints)
            one.near += columns[SHARED, i] * columns[PULL, i]
        one.near_variance = _alone(scatter, one, where) - _weigh(SHARED, size, inverse, columns)
        one.far, one.far_variance = one.near, one.near_variance
        return
    a, pull = inverse[own, own], columns[PULL, own]
    one.near, one.near_variance = one.value - pull / a, 1 / a - columns[DISCOUNT, own]
    if twin >= 0:
        ratio = inverse[own, twin] / inverse[twin, twin]
        a, pull = a - ratio * inverse[own, twin], pull - ratio * columns[PULL, twin]
    one.far, one.far_variance = one.value - pull / a, 1 / a - columns[DISCOUNT, own]


@kernel
def allow_for_change(out: Estimate, prior: Prior, age_s: float, scale: float) -> None:
    variance = scale * change_variance(prior, out.unrest)
    out.age_s = age_s
    out.change, out.change_per_s = variance * growth(prior, age_s), variance / prior.doubling_s


@kernel
def _estimate(
    span: SpanWeather,
    out: Estimate,
    where: Footprint,
    is_wind: bool,
    ahead_scale: float,
    base: float,
    prior: Prior,
    scatter: Scatter,
    seen: Rows,
    prints: Rows,
    size: int,
    work: Workspace,
) -> None:
    chosen, inverse, columns = work
    turns = False
    for i in range(size):
        one = seen[chosen[i]]
        there = prints[one.footprint]
        columns[SHARED, i] = _shared(scatter, where, there, min(out.lasting, one.lasting))
        columns[TURNING, i] = columns[SHARED, i]
        if one.shared_sd > 0:
            columns[TURNING, i] += turning_covariance(one, span) * _alike(scatter, where, there)
            turns = True
    whole = _whole(scatter, where, out.lasting)
    out.variance = whole - _weigh(SHARED, size, inverse, columns)
    if turns:  # a conductor shows speed and direction together, and may settle both
        turning = turning_covariance(span, span) + 1e-9
        both = whole + turning - _weigh(TURNING, size, inverse, columns)
        span.turned_left = max(both - out.variance, 0.0) / turning
        out.variance = min(out.variance, both)

    out.value = out.smooth = out.expected = base
    forecast_share, out.unrest, age_s = 1.0, 0.0, 0.0
    total, surprise, heaviest, covered, instrument = 1e-9, 0.0, 0, False, 0.0
    for i in range(size):
        one, weight = seen[chosen[i]], columns[WEIGHT, i]
        # Height earns nothing, as the air may be inverted.
        below_m = max(prints[one.footprint].elevation_m - where.elevation_m, 0.0)
        offset = prior.per_m * below_m - columns[BASE, i]
        out.value += weight * (one.value + offset)
        out.smooth += weight * (one.smooth + offset)
        out.expected += weight * (one.value + prior.reversion * (one.usual - one.value) + offset)
        forecast_share -= weight
        heaviest = i if weight > columns[WEIGHT, heaviest] else heaviest
        weight = max(weight, 0.0)
        total, surprise = total + weight, surprise + weight * columns[SURPRISED, i]
        telling = one.variance < scatter.local or weight > 0.5  # a cool conductor tells little
        covered |= telling and overlap(where, prints[one.footprint]) > 0
        span.inferred += weight if one.shared_sd > 0 else 0.0
        instrument += 0.0 if is_wind else weight * one.variance
        out.unrest += weight * one.unrest
        age_s += weight * one.age_s
    widening = max(surprise / total / SURPRISE, 1.0)
    if prior.period > 0:  # no vane is ever out of use, so the doubt must reach to each of them
        widening = max(widening, surprise / total - SURPRISE**2)
    out.variance = max(out.variance, 0.0) * widening
    rest = out.forecast_share = max(forecast_share, 0.0)
    # The few places that have sensors may all be kinder than the config says.
    unseen_sd = 0.0 if covered or not is_wind else higher(prior.lasting_sd, out.bias_sd)
    kinder = (scatter.unseen * unseen_sd) ** 2 / max(size - FEW * scatter.unseen, 1.0)
    out.bias_sd = math.sqrt(instrument / max(size, 1) + kinder)
    out.unrest = (out.unrest + rest * prior.usual_unrest) / (total + rest)
    allow_for_change(out, prior, age_s / (total + rest), ahead_scale)
    if is_wind:
        span.method = Method.FORECAST
        if size > 0 and forecast_share < 0.5:
            one = seen[chosen[heaviest]]
            span.method = one.method if overlap(where, prints[one.footprint]) else Method.BORROWED


@kernel
def scatter_of(prior: Prior, evidence: Evidence, unrest: float, region: float) -> Scatter:
    """Weather that is restless in time is so from place to place as well."""
    restless = change_variance(prior, unrest) / change_variance(prior, prior.usual_unrest)
    scale = evidence.across.scale * min(restless, 4.0)
    return Scatter(
        region, scale * prior.local_sd**2, scale * prior.own_sd**2, prior.reach_km, 1.0, 0.0
    )


@kernel
def krige(
    field: int,
    first: int,
    stop: int,
    prior: Prior,
    evidence: Evidence,
    forecast_variance: float,
    turn_shared: float,
    seen: Rows,
    prints: Rows,
    spans: Rows,
    work: Workspace,
) -> None:
    """Estimate a field at the sites from `first` up to `stop`, and predict their observations."""
    step = stop - first if len(seen) <= NEAREST else BLOCK
    unseen = (
        1.0 if prints[stop - 1].extent_km2 > 0 else max(1 - len(seen) / (stop - first + 1), 0.0)
    )
    for start in range(first, stop, step):
        end = min(start + step, stop)
        size, unrest = _choose(seen, prints, prints[(start + end) // 2], work), 0.0
        forecast = 0.0
        for k in range(start, end):
            forecast += estimate_of(spans[k], field).forecast / (end - start)
        told = not math.isnan(forecast)
        for i in range(size):
            one = seen[work.chosen[i]]
            there = estimate_of(spans[one.site], field).forecast
            there = there if first <= one.site < stop and not math.isnan(there) else forecast
            work.columns[BASE, i] = there if told else 0.0
            unrest += one.unrest / size
        region = forecast_variance if told else (UNKNOWN * prior.local_sd) ** 2
        parts = scatter_of(prior, evidence, unrest if size else prior.usual_unrest, region)
        scatter = Scatter(region, parts.local, parts.own, prior.reach_km, unseen, turn_shared)
        _solve(prior, scatter, seen, prints, size, work)
        for n in range(len(seen)):
            if start <= seen[n].site < end:
                base = estimate_of(spans[seen[n].site], field).forecast if told else 0.0
                _predict(n, base, prior, scatter, seen, prints, size, work)
        for k in range(start, end if told or size else start):
            span = spans[k]
            out, is_wind = estimate_of(span, field), field == WIND
            base = out.forecast if told else 0.0
            scale, where = evidence.ahead.scale, prints[k]
            _estimate(
                span, out, where, is_wind, scale, base, prior, scatter, seen, prints, size, work
            )
