"""The last step of a tick: a line's most limiting element, its caps and its owner's policy."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dtr_stream.grid.grid import Grid
from dtr_stream.grid.ratings import (
    Finding,
    LimitedBy,
    LineRating,
    Method,
    Override,
    Publish,
    Rank,
    SpanRating,
    TransformerRating,
)
from dtr_stream.model.arithmetic import lower
from dtr_stream.model.assets.air import LineAir
from dtr_stream.model.assets.asset import Limits
from dtr_stream.model.filed import Filed
from dtr_stream.model.moment import Moment
from dtr_stream.model.ranking import Rated
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.records import Floats, Ints, Rows

_NO_TRANSFORMERS = TransformerRating.rows(0)
_DYNAMIC, _ADJUSTED, _SEASONAL = map(int, Publish)


class Caps(NamedTuple):
    """The lowest override in force on each line."""

    overrides: dict[str, Override]
    limit_a: Floats  # by line; infinite without one


class Circuits(NamedTuple):
    """The ratings of a `Tick`."""

    lines: Rows
    line_emergency_a: Floats
    spans: Rows
    span_emergency_a: Floats
    equipment_a: Floats
    transformers: Rows
    transformer_emergency_a: Floats


def caps_at(time: float, overrides: Iterable[Override], grid: Grid) -> Caps:
    caps = Caps({}, np.full(len(grid.lines), math.inf))
    for each in overrides:
        n = grid.line_index.get(each.line)
        if n is not None and each.since <= time < each.until and each.limit_a < caps.limit_a[n]:
            caps.overrides[each.line], caps.limit_a[n] = each, each.limit_a
    return caps


def rate_circuits(
    limits: list[Limits], filed: Filed, caps: Caps, current_a: Floats, air: LineAir, moment: Moment
) -> Circuits:
    grid, policies, month = filed.grid, filed.policies, moment.month
    spans, span_emergency_a = _in_order(limits, grid)
    filed.adjust_spans(spans, air.air_c, moment.time, month)

    lines, emergency_a = LineRating.unknown_rows(len(policies)), np.empty(filed.emergency_shape)
    dynamic = Rated(Rank.rows(len(policies)), np.empty(filed.emergency_shape))
    static = filed.static_emergency_a, month
    _take_spans(policies, *static, current_a, spans, span_emergency_a, lines, *dynamic)
    equipment_a, transformers = np.empty(len(grid.equipment)), (_NO_TRANSFORMERS, emergency_a[:0])
    for each in limits:
        if not each.of_spans:
            dynamic.add(each, grid)
            _take_equipment(each.elements, each.ratings, grid.equipment_line, equipment_a, lines)
            if each.elements is grid.transformers:
                transformers = each.ratings, each.emergency_a
            if filed.some_lack_spans:
                _stand_in(each, filed, spans, span_emergency_a, lines)

    out = policies, caps.limit_a, *air, spans, lines, emergency_a
    _publish(_DYNAMIC, *dynamic, *out)
    if filed.publishes[_ADJUSTED]:
        own, months = policies["publish"] == _ADJUSTED, np.full(len(lines), month)
        site_c = spans["ambient_temperature_c"][grid.overhead]
        sun_wm2 = filed.clear_sun_wm2(np.array([moment.time]))
        _publish(_ADJUSTED, *filed.ambient_adjusted(own, months, air.air_c, site_c, sun_wm2), *out)
    if filed.publishes[_SEASONAL]:
        _publish(_SEASONAL, *filed.in_season(month), *out)
    return Circuits(lines, emergency_a, spans, span_emergency_a, equipment_a, *transformers)


def _in_order(limits: list[Limits], grid: Grid) -> tuple[Rows, Floats]:
    """The ratings of the several kinds of span as one table, in the grid's order."""
    for each in limits:
        if each.of_spans and len(each.elements) == len(grid.spans):
            return each.ratings, each.emergency_a
    spans = SpanRating.rows(len(grid.spans))
    emergency_a = np.empty((len(spans), len(grid.config.rating.emergency_minutes)))
    whole = np.dtype((np.void, spans.itemsize))  # copied whole, rather than field by field
    for each in limits:
        if each.of_spans:
            spans.view(whole)[each.elements] = each.ratings.view(whole)
            emergency_a[each.elements] = each.emergency_a
    return spans, emergency_a


def _stand_in(limits: Limits, filed: Filed, spans: Rows, emergency_a: Floats, lines: Rows) -> None:
    """Show the first equipment of a line without spans in the row that stands in for them."""
    grid, lacking = filed.grid, np.flatnonzero(~filed.policies["has_spans"])
    _, own, at = np.intersect1d(grid.first_equipment[lacking], limits.elements, return_indices=True)
    lacking, ratings, rows = lacking[own], limits.ratings[at], SpanRating.unknown_rows(len(own))
    for name in set(rows.dtype.names or ()).intersection(ratings.dtype.names or ()):
        rows[name] = ratings[name]
    if limits.elements is grid.transformers:
        rows["conductor_temperature_c"] = ratings["hot_spot_temperature_c"]
    rows["estimate_a"], rows["current_a"] = rows["rating_a"], lines["current_a"][lacking]
    rows["method"], rows["limited_by"] = Method.EQUIPMENT, LimitedBy.EQUIPMENT
    spans[grid.first_span[lacking]] = rows
    emergency_a[grid.first_span[lacking]] = limits.emergency_a[at]


@kernel
def _take_spans(
    policies: Rows,
    static_emergency_a: Floats,
    month: int,
    current_a: Floats,
    spans: Rows,
    span_emergency_a: Floats,
    lines: Rows,
    ranks: Rows,
    emergency_a: Floats,
) -> None:
    """Start each line from its spans, which are one element."""
    for n in range(len(policies)):
        policy, out, rank = policies[n], lines[n], ranks[n]
        static_a = out.static_rating_a = policy.static_a[month]
        out.current_a, out.publish = current_a[n], policy.publish
        out.critical_span, out.minutes_to_limit = policy.first, math.nan
        out.estimate_a = out.ambient_adjusted_a = static_a * policy.max_gain_factor
        rank.rating_a, rank.element, rank.next_a, rank.next_element = math.inf, -1, math.inf, -1
        for d in range(emergency_a.shape[1]):
            emergency_a[n, d] = math.inf
        for k in range(policy.first, policy.stop if policy.has_spans else policy.first):
            span = spans[k]
            if not span.rating_a >= rank.rating_a:
                out.critical_span, rank.element, rank.rating_a = k, k - policy.first, span.rating_a
            out.findings |= span.findings
            out.estimate_a = min(out.estimate_a, span.estimate_a)
            filed_a = static_a if math.isnan(span.ambient_adjusted_a) else span.ambient_adjusted_a
            out.ambient_adjusted_a = min(out.ambient_adjusted_a, filed_a)
            out.minutes_to_limit = lower(out.minutes_to_limit, span.minutes_to_limit)
            for d in range(emergency_a.shape[1]):
                if span.method == Method.STATIC and span.rating_a == static_a:
                    span_emergency_a[k, d] = static_emergency_a[n, month, d]
                emergency_a[n, d] = min(emergency_a[n, d], span_emergency_a[k, d])


@kernel
def _take_equipment(
    elements: Ints, ratings: Rows, equipment_line: Ints, equipment_a: Floats, lines: Rows
) -> None:
    for k in range(len(elements)):
        own, out = ratings[k], lines[equipment_line[elements[k]]]
        equipment_a[elements[k]] = own.rating_a
        out.findings |= own.findings
        out.estimate_a = min(out.estimate_a, own.rating_a)
        out.ambient_adjusted_a = min(out.ambient_adjusted_a, own.ambient_adjusted_a)
        out.minutes_to_limit = lower(out.minutes_to_limit, own.minutes_to_limit)


@kernel
def _publish(
    kind: int,
    ranks: Rows,
    uncapped_a: Floats,
    policies: Rows,
    override_a: Floats,
    air_c: Floats,
    air_known: Rows,
    spans: Rows,
    lines: Rows,
    emergency_a: Floats,
) -> None:
    """Cap one kind of rating, for the lines that publish it. The dynamic one is first, for all."""
    for n in range(len(policies)):
        policy, out, rank = policies[n], lines[n], ranks[n]
        if kind not in (_DYNAMIC, policy.publish):
            continue
        critical, count = spans[out.critical_span], policy.stop - policy.first
        first, second = rank.element, rank.next_element
        if kind == _SEASONAL:  # its rating is of no one span
            first = out.critical_span - policy.first if first == 0 else first
            second = out.critical_span - policy.first if second == 0 else second
        out.limiting_element, out.next_limiting_element = first, second
        out.rating_a, out.next_limit_a = rank.rating_a, rank.next_a if second >= 0 else math.nan
        out.limited_by = LimitedBy.EQUIPMENT.value
        if first < count:
            out.limited_by = spans[policy.first + first].limited_by
        blind = not (policy.has_spans or air_known[n])
        if blind:  # as spans are, in that case
            out.rating_a = min(out.rating_a, out.static_rating_a)
        gain_a = out.static_rating_a * policy.max_gain_factor
        for cap_a, name in (gain_a, LimitedBy.MAX_GAIN), (override_a[n], LimitedBy.OVERRIDE):
            if cap_a < out.rating_a:
                out.rating_a, out.limited_by = cap_a, name.value
        for d in range(emergency_a.shape[1]):
            emergency_a[n, d] = min(uncapped_a[n, d], gain_a, override_a[n])

        if kind == _DYNAMIC:
            out.dynamic_rating_a = out.rating_a
            out.method = out.dynamic_method = Method.STATIC.value if blind else critical.method
            out.ambient_temperature_c = air_c[n] if air_known[n] else math.nan
        else:
            in_air = air_known[n] or not math.isnan(critical.ambient_temperature_c)
            adjusted = kind == _ADJUSTED and in_air
            out.method = Method.AMBIENT_ADJUSTED.value if adjusted else Method.STATIC.value
            if out.rating_a > out.dynamic_rating_a:
                out.findings |= Finding.ABOVE_DYNAMIC.value
        out.rating_mva = math.sqrt(3) * policy.voltage_kv * out.rating_a / 1e3
        out.loading_percent = 100 * out.current_a / max(out.rating_a, 1.0)
