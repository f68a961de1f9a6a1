"""Rates every overhead span.

Spans go in batches. The steps that branch take them one by one, and between those steps the heat
balances of the whole batch are solved side by side.
"""

import math
from typing import NamedTuple

import numpy as np

from dtr_stream.grid.ratings import Finding, LimitedBy, SpanRating
from dtr_stream.model.arithmetic import higher
from dtr_stream.model.assets.overhead import restraints, tracking
from dtr_stream.model.assets.overhead.tracking import Track
from dtr_stream.model.moment import Moment
from dtr_stream.model.sites import Site
from dtr_stream.model.weather.bounds import NOW, Caution, cooling_sd, worst_air
from dtr_stream.model.weather.cooling import Cooling, effective_wind_mps
from dtr_stream.model.weather.priors import QUARTER_S
from dtr_stream.model.weather.records import Place, SpanWeather
from dtr_stream.model.weather.sky import clear_on_wire_wm2, sun_at
from dtr_stream.physics import balances
from dtr_stream.physics.balances import Batches, air_of, batch_of, expose
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.convection import Air, convection_w_m
from dtr_stream.physics.records import Floats, Rows
from dtr_stream.physics.sun import solar_angles_rad
from dtr_stream.physics.transient import approach, time_to_limit_s
from dtr_stream.physics.wire import (
    Wire,
    core_rise_k,
    joule_w_m,
    mean_temperature_c,
    radiation_w_m,
    solar_w_m,
)

CONVENTIONAL_WIND_MPS = 0.6  # what a static rating assumes
LONGEST_GAP_S = 600.0  # beyond the interval; after more, the load in between is not known
ACTION_S = 30.0  # beyond the next tick, for a lower rating to reach the control room

# A span's heat balances. The last is the first of one for each emergency duration.
BEST, POOR, WORST, LULL, EMERGENCY = range(5)


class Spans(NamedTuple):
    """Their rows, by site but for `routes` and `places`."""

    sites: Rows
    wires: Rows
    routes: Rows
    weather: Rows
    coolings: Rows
    places: Rows
    tracks: Rows
    ratings: Rows
    emergency_a: Floats


@kernel
def best_air(span: SpanWeather, cooling: Cooling, wire: Wire) -> Air:
    """The weather as estimated. Heat that nothing explains counts as so much more sun."""
    sun_wm2 = span.sun_wm2 + span.excess_w_m / max(solar_w_m(wire, 1.0), 1e-9)
    return Air(span.air_c, effective_wind_mps(cooling, span.cooling_w_mk), 1.0, sun_wm2)


@kernel
def _worst_air(
    span: SpanWeather,
    cooling: Cooling,
    site: Site,
    wire: Wire,
    caution: Caution,
    horizon_s: float,
    then_rad: tuple[float, float],
) -> Air:
    """A span that has lost its air temperature gets no credit for wind."""
    clear_wm2 = clear_on_wire_wm2(sun_at(site, then_rad), site, wire)
    renewed = horizon_s <= caution.interval_s + ACTION_S
    air = worst_air(span, cooling, wire, caution, horizon_s, renewed, clear_wm2)
    lost = math.isnan(span.air.value) and span.ever_known
    return Air(air.temperature_c, 0.0 if lost else air.wind_mps, 1.0, air.sun_wm2)


@kernel
def _show_inputs(
    out: SpanRating, site: Site, span: SpanWeather, cooling: Cooling, deviations: float
) -> None:
    out.limit_temperature_c, out.method = site.limit_c, span.method
    out.limited_by = LimitedBy.CLEARANCE if site.clearance_bound else LimitedBy.TEMPERATURE
    out.findings = span.findings | (Finding.NO_CURRENT.value if math.isnan(out.current_a) else 0)
    out.effective_wind_mps = effective_wind_mps(cooling, span.cooling_w_mk)
    if not math.isnan(span.cooling_w_mk):
        factor = math.exp(deviations * cooling_sd(span))
        out.effective_wind_low_mps = effective_wind_mps(cooling, span.cooling_w_mk / factor)
        out.effective_wind_high_mps = effective_wind_mps(cooling, span.cooling_w_mk * factor)
        out.wind_exposure = span.exposure
    out.ambient_temperature_c, out.irradiance_wm2 = span.air.value, span.irradiance_wm2
    out.wind_speed_mps, out.wind_direction_deg = span.speed_mps, span.direction.value % 360


@kernel
def _show_temperature(out: SpanRating, wire: Wire, place: Place, track: Track) -> None:
    mean_c, out.temperature_doubt_k = track.mean_c, max(track.high_c - track.mean_c, 0.0)
    out.temperature_measured = not math.isnan(place.hottest_low_c)
    half_rise_k = core_rise_k(wire, higher(0.0, out.current_a), mean_c) / 2
    out.conductor_temperature_c, out.core_temperature_c = mean_c - half_rise_k, mean_c + half_rise_k


@kernel
def _show_balance(out: SpanRating, wire: Wire, air: Air, limit_c: float) -> None:
    mean_c = mean_temperature_c(wire, out.rating_a, limit_c, 1.0)
    surface_c = 2 * mean_c - limit_c
    out.rated_wind_mps, out.solar_w_m = air.wind_mps, solar_w_m(wire, air.sun_wm2)
    out.joule_w_m = joule_w_m(wire, out.rating_a, mean_c)
    out.convection_w_m = convection_w_m(wire, air, surface_c)
    out.radiation_w_m = radiation_w_m(wire, surface_c, air.temperature_c)


@kernel
def _minutes_to_limit(out: SpanRating, wire: Wire, air: Air, track: Track) -> float:
    """From the same bound on the temperature as the emergency ratings start from."""
    if out.core_temperature_c >= out.limit_temperature_c:
        return 0.0
    if out.current_a <= out.rating_a:
        return math.inf
    if math.isnan(out.current_a):
        return math.nan
    way = approach(wire, air, track.high_c, out.limit_temperature_c)
    return time_to_limit_s(wire, way, out.current_a) / 60


@kernel
def _agree(out: SpanRating, site: Site, emergency_a: float, minutes: float) -> None:
    """Each duration has its own worst weather, so the time is held to what their ratings say."""
    if out.current_a > emergency_a:
        out.minutes_to_limit = min(out.minutes_to_limit, minutes)
    elif site.emergency_limit_c == site.limit_c and out.minutes_to_limit > 0:
        out.minutes_to_limit = max(out.minutes_to_limit, minutes)


@kernel
def _is_blind(span: SpanWeather, place: Place, site: Site) -> bool:
    """Whether there is only the static rating and its weather."""
    unmeasured = not span.ever_known and math.isnan(span.wind.value)
    return unmeasured and not place.hottest_low_c > site.limit_c


@kernel
def _assume_weather(
    spans: Spans, k: int, own: Rows, caution: Caution, horizons_s: Floats, suns_rad: Floats
) -> None:
    """The best estimate of it, and the worst that may come within each horizon."""
    site, wire, span, cooling = spans.sites[k], spans.wires[k], spans.weather[k], spans.coolings[k]
    best = best_air(span, cooling, wire)
    expose(own[BEST], wire, best, site.limit_c)
    expose(own[POOR], wire, worst_air(span, cooling, wire, caution, NOW, False, 0.0), site.limit_c)
    for n in range(WORST, len(own)):
        if n > LULL and horizons_s[n] == horizons_s[LULL]:
            air = air_of(own[LULL])
        else:
            then_rad = suns_rad[n, 0], suns_rad[n, 1]
            air = _worst_air(span, cooling, site, wire, caution, horizons_s[n], then_rad)
        expose(own[n], wire, air, site.emergency_limit_c if n > LULL else site.limit_c)
    if _is_blind(span, spans.places[k], site):
        air = Air(best.temperature_c, CONVENTIONAL_WIND_MPS, 1.0, best.sun_wm2)
        expose(own[BEST], wire, air, site.limit_c)
        expose(own[WORST], wire, air, site.limit_c)


@kernel
def _follow_conductor(spans: Spans, k: int, own: Rows, durations_s: Floats) -> None:
    """Bring its temperature up to date, and start the ratings for a limited time from there."""
    wire, place, track, out = spans.wires[k], spans.places[k], spans.tracks[k], spans.ratings[k]
    tracking.advance(wire, spans.sites[k], track, own[BEST], own[POOR])
    tracking.correct(place, track)
    _show_temperature(out, wire, place, track)
    restraints.note_overheating(out, wire, place, track)
    restraints.await_a_lull(own[LULL], track)
    for d, duration_s in enumerate(durations_s):
        own[EMERGENCY + d].start_c, own[EMERGENCY + d].duration_s = track.high_c, duration_s


@kernel
def _restrain(spans: Spans, k: int, own: Rows, moment: Moment) -> None:
    """From what the heat balances allow to the span's ratings."""
    site, wire, track, out = spans.sites[k], spans.wires[k], spans.tracks[k], spans.ratings[k]
    line, known = (
        spans.places[len(spans.sites) + site.line],
        not math.isnan(out.ambient_temperature_c),
    )
    static_a, worst = spans.routes[site.line].static_a[moment.month], air_of(own[WORST])

    # The continuous rating
    out.rating_a, rising_share, kept_share = static_a, 1.0, 1.0
    if not _is_blind(spans.weather[k], spans.places[k], site):
        out.estimate_a = own[BEST].rating_a
        out.rating_a = min(own[WORST].rating_a, out.estimate_a if known else static_a)
        kept_share = restraints.gain_nothing_by_a_loss(
            track, out.rating_a, line.lost_sensor, moment.elapsed_s
        )
        if known:
            out.rating_a *= restraints.outlast_a_lull(out, own[LULL], track)
        out.rating_a *= kept_share
        out.rating_a *= restraints.cool_back(out, wire, track, out.rating_a, site.limit_c)
        rising_s = 0.0 if line.lost_sensor else moment.elapsed_s
        rising_share = restraints.rise_gradually(out, track, static_a, rising_s)
        track.rating_a = out.rating_a = out.rating_a * rising_share
        _show_balance(out, wire, worst, site.limit_c)
    if not known:
        out.estimate_a = out.rating_a
    out.minutes_to_limit = _minutes_to_limit(out, wire, worst, track)

    # The emergency ratings
    for d in range(len(own) - EMERGENCY):
        spans.emergency_a[k, d] = out.rating_a
        if known and not math.isnan(line.current_a):
            amps = own[EMERGENCY + d].rating_a
            amps *= restraints.cool_back(out, wire, track, amps, site.emergency_limit_c)
            spans.emergency_a[k, d] = max(rising_share * kept_share * amps, out.rating_a)
            _agree(out, site, spans.emergency_a[k, d], own[EMERGENCY + d].duration_s / 60)


@kernel
def rate_spans(
    spans: Spans,
    batches: Batches,
    durations_s: Floats,
    caution: Caution,
    moment: Moment,
    blank: Rows,
    room: Rows,
    first: int,
    stop: int,
) -> None:
    """These batches. `room` is for the heat balances of one: [span, balance]."""
    tracked_s = moment.elapsed_s
    if tracked_s > caution.interval_s + LONGEST_GAP_S:
        tracked_s = math.inf
    horizons_s, suns_rad = np.zeros(room.shape[1]), np.zeros((room.shape[1], 2))
    for n in range(WORST, room.shape[1]):
        after_s = durations_s[n - EMERGENCY] if n > LULL else QUARTER_S if n == LULL else ACTION_S
        horizons_s[n] = caution.interval_s + after_s
        suns_rad[n, 0], suns_rad[n, 1] = solar_angles_rad(moment.time + horizons_s[n])

    for b in range(first, stop):
        batch = batch_of(batches, b)
        wire, of_all = spans.wires[batch[0]], room[: len(batch)]
        for n, k in enumerate(batch):
            spans.ratings[k] = blank[0]
            site, out, own = spans.sites[k], spans.ratings[k], room[n]
            line = spans.places[len(spans.sites) + site.line]
            out.current_a = line.current_a
            _show_inputs(out, site, spans.weather[k], spans.coolings[k], caution.deviations)
            _assume_weather(spans, k, own, caution, horizons_s, suns_rad)
            tracking.resume(spans.tracks[k], own[BEST], own[POOR], line.recent_current_a, tracked_s)
        balances.advance(wire, of_all[:, BEST])
        balances.advance(wire, of_all[:, POOR])
        for n, k in enumerate(batch):
            _follow_conductor(spans, k, room[n], durations_s)
        balances.rate_steadily(wire, of_all[:, BEST])
        balances.rate_steadily(wire, of_all[:, WORST])
        for n in range(LULL, room.shape[1]):
            balances.rate_for_a_time(wire, of_all[:, n])
        for n, k in enumerate(batch):
            _restrain(spans, k, room[n], moment)
