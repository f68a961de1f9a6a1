"""The ratings that an owner files: ambient-adjusted and seasonal, of the whole facility.

They follow from the config, the air temperature and the calendar, with no margin and no state.
The live rating, the forecast and the filed table all come from here.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from dtr_stream.base.times import DAY_S, HOUR_S
from dtr_stream.grid.ratings import Publish, Rank
from dtr_stream.model.assets.asset import Asset, InSeries
from dtr_stream.model.assets.kinds import KINDS
from dtr_stream.model.layout import Layout
from dtr_stream.model.policy import Policy, policies_of, static_emergency_a
from dtr_stream.model.ranking import Rated
from dtr_stream.model.weather.sky import clear_on_wire_wm2, sun_at
from dtr_stream.physics.balances import BATCH, Balance, Batches, batch_of, expose, rate_steadily
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.convection import Air, direction_factor
from dtr_stream.physics.records import Floats, Ints, Rows
from dtr_stream.physics.steady import steady_mean_c
from dtr_stream.physics.sun import solar_angles_rad
from dtr_stream.physics.transient import approach, emergency_rating_a
from dtr_stream.physics.wire import Wire

_YEAR_S = (np.arange(79.0, 445, 7)[:, None] * DAY_S + np.arange(0, DAY_S, HOUR_S / 2)).ravel()


class Filed:
    """It has no state, so any thread may use it."""

    def __init__(self, layout: Layout, assets: Iterable[Asset] | None = None) -> None:
        self._layout, self.grid = layout, layout.grid
        self.policies = policies_of(self.grid)
        self._fixed = layout.sites, layout.wires, self.policies
        self.static_emergency_a = static_emergency_a(self.grid)
        if assets is None:
            assets = (kind(layout, None) for kind in KINDS.values() if hasattr(kind, "filed"))
        self.in_series = [x for x in assets if isinstance(x, InSeries) and len(x.elements)]
        self.emergency_shape = self.static_emergency_a[:, 0].shape
        self.publishes = [bool((self.policies["publish"] == kind).any()) for kind in Publish]
        self.some_lack_spans = not self.policies["has_spans"].all()
        self._tick_room = Balance.rows(BATCH)  # a forecast, in another thread, makes its own
        self._seasons: dict[int, Rated] = {}
        self._durations_s = 60 * np.array(self.grid.config.rating.emergency_minutes, float)

    def table(self, air_c: Floats, day: bool) -> Rated:
        """[line, case] for each air temperature, under the cap on gain. A day has the year's
        strongest sun. A cable and the cap, which go by the season, take the lowest season's."""
        sun_wm2 = self._strongest_wm2 if day else np.zeros(self._layout.span_count)
        lines, cases = np.ones(len(self.policies), bool), []
        months = self.policies["static_a"].argmin(axis=1)
        for each in air_c:
            line_c = np.full(len(lines), float(each))
            site_c = line_c[self._layout.span_line]
            cases.append(self.ambient_adjusted(lines, months, line_c, site_c, sun_wm2))
        return self._stacked(cases, months[:, None])

    def seasonal(self, lines: Ints, months: Ints) -> Rated:
        """[line, case] for these lines, in each of these months from 0."""
        cases = [self.in_season(int(month)) for month in months]
        ranks, emergency_a = self._stacked(cases, np.asarray(months)[None, :])
        return Rated(ranks[lines], emergency_a[lines])

    def in_season(self, month: int) -> Rated:
        """The static rating stands for all spans, and equipment is rated for the season's air."""
        if month in self._seasons:
            return self._seasons[month]
        rated = Rated(
            Rank.unknown_rows(len(self.policies)), self.static_emergency_a[:, month].copy()
        )
        has_spans = self.policies["has_spans"]
        rated.ranks["rating_a"] = np.where(has_spans, self.policies["static_a"][:, month], np.inf)
        rated.ranks["element"] = np.where(has_spans, 0, -1)
        rated.emergency_a[~has_spans] = np.inf
        self._add_equipment(rated, self.policies["static_air_c"][:, month].copy())
        np.minimum(
            rated.ranks["rating_a"],
            self.policies["static_a"][:, month],
            out=rated.ranks["rating_a"],
        )
        return self._seasons.setdefault(month, rated)

    def ambient_adjusted(
        self, lines: Rows, months: Ints, line_c: Floats, site_c: Floats, sun_wm2: Floats
    ) -> Rated:
        """For the lines that are True. `site_c` is NaN where the spans fall back on the season."""
        count = len(self.policies)
        rated = Rated(Rank.unknown_rows(count), np.full((count, len(self._durations_s)), np.inf))
        batches, room = self._layout.batches, Balance.rows(BATCH)
        normal_a = _normal_ratings(
            *self._fixed, batches, room, lines, months, line_c, site_c, sun_wm2
        )
        emergency = self.static_emergency_a, self._durations_s
        _rate_lines(*self._fixed, *emergency, lines, months, site_c, sun_wm2, normal_a, *rated)
        self._add_equipment(rated, np.where(lines, line_c, np.nan))
        return rated

    def _add_equipment(self, rated: Rated, air_c: Floats) -> None:
        for asset in self.in_series:
            rated.add(asset.filed(air_c), self.grid)

    def adjust_spans(self, spans: Rows, line_c: Floats, time: float, month: int) -> None:
        """Fill the overhead spans' `ambient_adjusted_a`."""
        _adjust(*self._fixed, self._layout.batches, self._tick_room, time, month, line_c, spans)

    def clear_sun_wm2(self, times: Floats) -> Floats:
        """On each overhead span: the most that a clear sky gives at any of the times."""
        return _clear_sun_wm2(self._layout.sites, self._layout.wires, times)

    @cached_property
    def _strongest_wm2(self) -> Floats:
        return self.clear_sun_wm2(_YEAR_S)

    def _stacked(self, cases: list[Rated], months: Ints) -> Rated:
        ranks = Rank.rows(len(self.policies) * len(cases)).reshape(-1, len(cases))
        for k, case in enumerate(cases):
            ranks[:, k] = case.ranks
        static_a = np.take_along_axis(self.policies["static_a"], months, axis=1)
        cap_a = static_a * self.policies["max_gain_factor"][:, None]
        ranks["rating_a"] = np.minimum(ranks["rating_a"], cap_a)
        emergency_a = np.stack([case.emergency_a for case in cases], axis=1)
        return Rated(ranks, np.minimum(emergency_a, cap_a[..., None]))


@kernel
def _clear_sun_wm2(sites: Rows, wires: Rows, times: Floats) -> Floats:
    most_wm2 = np.zeros(len(sites))
    for time in times:
        angles_rad = solar_angles_rad(time)
        for k, site in enumerate(sites):
            sun_wm2 = clear_on_wire_wm2(sun_at(site, angles_rad), site, wires[k])
            most_wm2[k] = max(most_wm2[k], sun_wm2)
    return most_wm2


@kernel
def _air(wire: Wire, policy: Policy, air_c: float, sun_wm2: float) -> Air:
    factor = direction_factor(wire, policy.wind_angle_deg) if policy.wind_mps > 0 else 1.0
    return Air(air_c, policy.wind_mps, factor, sun_wm2)


@kernel
def _normal_ratings(
    sites: Rows,
    wires: Rows,
    policies: Rows,
    batches: Batches,
    room: Rows,
    lines: Rows,
    months: Ints,
    line_c: Floats,
    site_c: Floats,
    sun_wm2: Floats,
) -> Floats:
    """Without an air temperature it is the season's, unless hotter air was seen a while ago."""
    normal_a, wanted = np.full(len(sites), np.nan), np.empty(len(room), np.int64)
    for b in range(len(batches.first) - 1):
        count = 0
        for k in batch_of(batches, b):
            n = sites[k].line
            if lines[n]:
                air_c = line_c[n] if math.isnan(site_c[k]) else site_c[k]
                air = _air(wires[k], policies[n], air_c, sun_wm2[k])
                expose(room[count], wires[k], air, sites[k].limit_c)
                wanted[count], count = k, count + 1
        if count:
            rate_steadily(wires[wanted[0]], room[:count])
        for own, k in enumerate(wanted[:count]):
            n, normal_a[k] = sites[k].line, room[own].rating_a
            if math.isnan(site_c[k]):
                static_a = policies[n].static_a[months[n]]
                is_hotter = line_c[n] > policies[n].static_air_c[months[n]]
                normal_a[k] = min(normal_a[k], static_a) if is_hotter else static_a
    return normal_a


@kernel
def _adjust(
    sites: Rows,
    wires: Rows,
    policies: Rows,
    batches: Batches,
    room: Rows,
    time: float,
    month: int,
    line_c: Floats,
    spans: Rows,
) -> None:
    site_c, sun_wm2 = np.empty(len(sites)), _clear_sun_wm2(sites, wires, np.full(1, time))
    for k, site in enumerate(sites):
        site_c[k] = spans[site.span].ambient_temperature_c
    lines, months = np.ones(len(policies), np.bool_), np.full(len(policies), month)
    case = lines, months, line_c, site_c, sun_wm2
    for k, normal_a in enumerate(_normal_ratings(sites, wires, policies, batches, room, *case)):
        spans[sites[k].span].ambient_adjusted_a = normal_a


@kernel
def _rate_lines(
    sites: Rows,
    wires: Rows,
    policies: Rows,
    static_emergency_a: Floats,
    durations_s: Floats,
    lines: Rows,
    months: Ints,
    site_c: Floats,
    sun_wm2: Floats,
    normals_a: Floats,
    ranks: Rows,
    emergency_a: Floats,
) -> None:
    """An emergency starts from the normal rating, carried for long. Cables go by the season."""
    for n, policy in enumerate(policies):
        if lines[n] and policy.first_cable >= 0:
            ranks[n].rating_a, ranks[n].element = policy.static_a[months[n]], policy.first_cable
            for d in range(len(durations_s)):
                emergency_a[n, d] = static_emergency_a[n, months[n], d]
    for k, site in enumerate(sites):
        n, wire, policy, normal_a = site.line, wires[k], policies[site.line], normals_a[k]
        if not lines[n]:
            continue
        if normal_a < ranks[n].rating_a:
            ranks[n].rating_a, ranks[n].element = normal_a, site.span - policy.first
        if site.emergency_limit_c > site.limit_c and not math.isnan(site_c[k]):
            air = _air(wire, policy, site_c[k], sun_wm2[k])
            way = approach(wire, air, steady_mean_c(wire, air, normal_a), site.emergency_limit_c)
            for d in range(len(durations_s)):
                more_a = max(emergency_rating_a(wire, way, durations_s[d]), normal_a)
                emergency_a[n, d] = min(emergency_a[n, d], more_a)
        else:
            seasonal = math.isnan(site_c[k]) and normal_a == policy.static_a[months[n]]
            for d in range(len(durations_s)):
                more_a = static_emergency_a[n, months[n], d] if seasonal else normal_a
                emergency_a[n, d] = min(emergency_a[n, d], more_a)
