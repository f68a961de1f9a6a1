"""One tick of the weather: for each corridor and field, observe, estimate and learn."""

import math

import numpy as np

from dtr_stream.base.readings import Quantity
from dtr_stream.base.times import DAY_S
from dtr_stream.grid.ratings import Finding, Method
from dtr_stream.model.arithmetic import higher, lower
from dtr_stream.model.moment import Moment
from dtr_stream.model.screening.signals import Ice, shows_current
from dtr_stream.model.sites import Site
from dtr_stream.model.weather import learning, offsets, service
from dtr_stream.model.weather.bounds import allow_for_the_weakest, blow
from dtr_stream.model.weather.cooling import doubt_deg, turn
from dtr_stream.model.weather.forecasts import forecast_at
from dtr_stream.model.weather.kriging import PER_COOLING, krige, workspace
from dtr_stream.model.weather.observing import observe, spread_departures
from dtr_stream.model.weather.priors import (
    AIR,
    DIRECTION,
    DRAUGHT_MPS,
    SUN,
    WIND,
    difference,
)
from dtr_stream.model.weather.records import Evidence, Observation, Past, SpanWeather, estimate_of
from dtr_stream.model.weather.sky import full_wm2, light, sun_at
from dtr_stream.model.weather.winds import DRYING_S, SATURATED_PERCENT, cooling_w_mk
from dtr_stream.model.weather.world import World
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.cores import in_parts, part_size
from dtr_stream.physics.records import Ints, Rows
from dtr_stream.physics.sun import solar_angles_rad
from dtr_stream.physics.wire import solar_w_m

AIR_K_PER_S = 3 / 3600  # how fast the air may warm unseen, as on a clear morning
DAYLIGHT_WM2, DARK_WM2 = 600.0, 5.0  # under a clear sky's, even the darkest cloud passes this much
DUSK_FULL_WM2 = 140.0  # with less from a clear sky, a pyranometer tells little of the clouds
STEADY_MPS = 1.0  # in less wind, the direction wanders and hardly matters
ALONG_A_SPAN_K = 5.0  # by so much, two sound sensors of one conductor may differ
DISTRUSTED_PACE = 0.25  # a channel that is out of use learns so much more slowly
PART_SPANS = 200  # fewer are not worth a thread


@kernel
def _gather(
    signals: Rows,
    sources: Rows,
    blank_place: Rows,
    blank_span: Rows,
    time: float,
    places: Rows,
    spans: Rows,
) -> None:
    """Start the tick afresh, with what the lines' meters and gauges and the cups show."""
    for k in range(len(places)):
        places[k] = blank_place[0]
    for k in range(len(spans)):
        spans[k] = blank_span[0]
    for n, signal in enumerate(signals):
        source, line, quantity = sources[n], places[len(spans) + signal.line], signal.quantity
        # One that ice sets aside was too cold to show the wind, so nothing is lost with it.
        line.lost_sensor |= source.was_trusted and not (
            signal.alive or signal.ice >= Ice.SUSPECTED.value
        )
        source.was_trusted, source.step_s = signal.trusted, 0.0
        if quantity in (Quantity.RAIN_MM_PER_H.value, Quantity.RELATIVE_HUMIDITY_PERCENT.value):
            dry = 0.0 if quantity == Quantity.RAIN_MM_PER_H else SATURATED_PERCENT
            source.time = signal.time if signal.count > 0 and signal.recent > dry else source.time
            line.wet |= time - source.time < DRYING_S + signal.interval_s
        elif signal.trusted and quantity == Quantity.WIND_SPEED_MPS:
            place = places[signal.place]
            place.speed_mps = lower(place.speed_mps, signal.recent**2)
        elif signal.trusted and shows_current(quantity):
            line.current_a = higher(line.current_a, signal.value)
            line.recent_current_a = higher(line.recent_current_a, math.sqrt(signal.recent))
            line.smooth_current_a = lower(line.smooth_current_a, math.sqrt(signal.smooth))
            line.current_blind = lower(line.current_blind, signal.blind)
            line.current_age_s = lower(line.current_age_s, time - signal.time)


@kernel
def _read_forecasts(world: World, line: int, time: float, angles_rad: tuple[float, float]) -> None:
    """Give each span its forecast, and the line the mean of them as they were told."""
    route, (values, where) = world.routes[line], world.table
    for field in range(4):
        world.evidence[line, field].told = math.nan
    first = second = -1
    told = (math.nan, math.nan, math.nan, math.nan)
    for k in range(route.first, route.stop):
        if where[k, 0] < 0 and where[k, 1] < 0:
            continue
        if where[k, 0] != first or where[k, 1] != second:
            first, second = where[k, 0], where[k, 1]
            told = forecast_at(values, first, second, time % 3600 / 3600)
        site = world.sites[k]
        full = full_wm2(sun_at(site, angles_rad), site.elevation_m)
        for field in range(4):
            prior, evidence = world.priors[field], world.evidence[line, field]
            evidence.told = value = service.on_scale(field, prior, told, full)
            estimate_of(world.spans[k], field).forecast = service.corrected(prior, evidence, value)


@kernel
def _settle_air(span: SpanWeather, past: Past, season_c: float, time: float) -> None:
    """Without an estimate, the last one's bound, raised toward the season's as it ages."""
    if math.isnan(span.air.value):
        span.findings |= Finding.NO_AMBIENT.value
        aged_c = lower(season_c, past.air_c + AIR_K_PER_S * (time - past.air_time))
        span.air_c = higher(aged_c, past.air_c)
    else:
        span.air_c, past.air_time = span.air.value, time
        past.air_c = span.air_c + 2 * (
            span.air.bias_sd + math.sqrt(span.air.variance + span.air.change)
        )
    span.ever_known = not math.isnan(past.air_c)


@kernel
def _settle_wind(span: SpanWeather, site: Site, watched: bool) -> None:
    """A span whose exposure the config leaves out is sheltered until a sensor shows otherwise."""
    span.watched = watched
    span.lasting_exposure = site.exposure * (site.lent_exposure / site.exposure) ** span.shown_share
    span.exposure = site.lent_exposure if watched else span.lasting_exposure
    span.exposure *= math.exp(span.wind.departure)
    if math.isnan(span.wind.value):
        span.findings |= Finding.NO_WIND.value
        from_forecast = span.findings & Finding.FORECAST_AIR.value
        span.method = Method.FORECAST if from_forecast else Method.AMBIENT_ADJUSTED
    if math.isnan(span.air.value):
        span.method = Method.STATIC


@kernel
def _estimate(
    world: World, field: int, line: int, seen: Rows, moment: Moment, angles_rad: tuple[float, float]
) -> None:
    route, spans, sites = world.routes[line], world.spans, world.sites
    prior, evidence, first, stop = (
        world.priors[field],
        world.evidence[line, field],
        route.first,
        route.stop,
    )
    measured = False
    for one in seen:
        measured |= one.used
    for k in range(first, stop):
        out = estimate_of(spans[k], field)
        if not measured:  # what the sensors last showed of the forecast's error outlives them
            out.forecast += service.lingering(evidence, moment.time)
        elif prior.period > 0:
            out.forecast = world.axis_deg[0] + difference(prior, out.forecast, world.axis_deg[0])
    turn_shared = 0.0
    if field == WIND:
        apart = world.priors[DIRECTION].local_sd ** 2 + world.priors[DIRECTION].own_sd ** 2
        turn_shared = max(1 - apart / doubt_deg(spans[(first + stop) // 2]) ** 2, 0.0)
    variance = service.error_variance(field, prior, evidence, 0.0, measured)
    prints, work = world.footprints, world.work
    krige(field, first, stop, prior, evidence, variance, turn_shared, seen, prints, spans, work)

    sensors_sd, forecast_sd = 0.0, service.bias_sd(prior, evidence)
    for k in range(first, stop):
        span, site, out = spans[k], sites[k], estimate_of(spans[k], field)
        sensors_sd = higher(sensors_sd, out.bias_sd)
        if not measured:
            out.bias_sd = math.hypot(forecast_sd, evidence.bias_sd)
        if field != WIND:
            out.value += out.departure
            out.smooth += out.departure
            out.expected += out.departure
        if field == AIR:
            _settle_air(span, world.pasts[k], route.static_air_c[moment.month], moment.time)
            if not (measured or math.isnan(out.value)):
                span.findings |= Finding.FORECAST_AIR.value
        elif field == SUN:
            light(span, site, world.wires[k], sun_at(site, angles_rad))
        elif field == DIRECTION:
            out.variance += out.departure**2  # the vane may have been knocked
            turn(span, site, world.wires[k])
        else:
            _settle_wind(span, site, spans[prints[k].ground].watched)
            blow(span, world.coolings[k])
            span.findings |= world.places[k].findings
            for place in k, site.section, len(spans) + line:
                span.excess_w_m = higher(span.excess_w_m, world.places[place].excess_w_m)
                if world.places[place].unsettled or world.places[prints[k].ground].unsettled:
                    span.wind.bias_sd = math.inf  # a new sensor may be about to show any shelter
    evidence.bias_sd = sensors_sd if measured else evidence.bias_sd
    if field == WIND:
        scale = evidence.across.scale
        allow_for_the_weakest(first, stop, sites, spans, prior, scale, world.deviations)
    step_s = min(moment.elapsed_s, 3600.0)
    if not math.isnan(evidence.told):
        service.compare(field, prior, evidence, first, stop, seen, spans, moment.time, step_s)


@kernel
def _learn_offsets(
    world: World, one: Observation, direction_deg: float, step_s: float, time: float
) -> None:
    signal, source = world.signals[one.channel], world.sources[one.channel]
    thermal, k = world.thermals[world.slots[one.channel]], world.place_wire[signal.sees]
    if thermal.balance_time != signal.time:
        return
    cooling, departure = world.coolings[k], learning.departure_of(source, direction_deg)
    told, sd = one.near, math.sqrt(max(one.near_variance - one.variance, 0.0))
    if sd < 1 and signal.trusted and not one.held:
        sun_sd_w_m = solar_w_m(world.wires[k], world.spans[one.site].sun_sd_wm2)
        surveyed = cooling_w_mk(one, cooling, told, 0.0)
        offsets.regress(thermal, surveyed, sd / PER_COOLING, sun_sd_w_m, step_s)
        shelter_sd = math.hypot(world.priors[WIND].lasting_sd, source.departure) / PER_COOLING
        offsets.find_zero(thermal, signal.error_k, shelter_sd)
    if sd > 1 and time - source.believed_time < DAY_S:  # only its own past tells
        told, sd = source.believed, 0.5
    least = cooling_w_mk(one, cooling, told - 2 * sd, departure)
    most = cooling_w_mk(one, cooling, told + 2 * sd, departure)
    offsets.compare(thermal, least, most, step_s * (1.0 if signal.trusted else DISTRUSTED_PACE))


@kernel
def _learn(world: World, field: int, evidence: Evidence, seen: Rows, time: float) -> None:
    prior, deviations = world.priors[field], world.deviations
    for one in seen:
        signal, source = world.signals[one.channel], world.sources[one.channel]
        if signal.ice:
            continue
        verdict = world.verdicts[one.channel]
        direction_deg, slope, telling = math.nan, 1.0, 1.0
        if field == WIND:
            direction_deg = world.spans[one.site].direction.value
            slope = max(1 - DRAUGHT_MPS * math.exp(-one.near), 0.0)
            telling = max(1 - DRAUGHT_MPS * math.exp(-one.shown), 0.0) ** 2
        elif field == DIRECTION:
            telling = 0.0 if world.places[signal.place].speed_mps < STEADY_MPS else 1.0
        elif field == SUN:
            telling = 1.0 if source.full_wm2 > DUSK_FULL_WM2 else 0.0

        step_s = min(signal.count * signal.interval_s, 3600.0)
        if world.places[signal.sees].hottest_low_c > one.highest_c + ALONG_A_SPAN_K:
            learning.suspect(source, verdict, 1.0, step_s)
            continue
        if signal.sees >= 0 and signal.count > 0 and not one.wet:
            _learn_offsets(world, one, direction_deg, step_s, time)
        if source.step_s == 0 or math.isnan(one.shown):
            continue
        if field == SUN:
            dark = source.full_wm2 > DAYLIGHT_WM2 and signal.level < DARK_WM2
            learning.suspect(source, verdict, 1.0 if dark else -telling, step_s)
        elif field != DIRECTION and not one.wet:
            learning.judge(one, source, verdict, prior, telling)
        if field == WIND and signal.sees < 0 and (one.held or not one.used):
            learning.thaw(one, source)
        if one.used and not one.held:
            learning.check_promise(one, source, evidence.ahead, prior, deviations, telling)
            learning.learn(
                one,
                source,
                evidence.across,
                prior,
                deviations,
                telling if field != WIND else slope**2,
                slope,
                direction_deg,
            )


def estimate_weather(
    world: World, lines: Ints, first_line: Ints, channels: Ints, first_channel: Ints, moment: Moment
) -> None:
    """`lines` are sorted by corridor, and `channels` by corridor and field. The rest index them."""
    blanks = world.blank_place, world.blank_span  # a whole World is slow to pass
    _gather(world.signals, world.sources, *blanks, moment.time, world.places, world.spans)
    count = len(first_line) - 1

    def solve(part: slice) -> None:
        """Corridors share nothing but the working space, so each part has its own."""
        own = world
        if part.start:
            seen = Observation.rows(len(world.seen))
            own = world._replace(seen=seen, axis_deg=np.zeros(1), work=workspace())
        of_lines = first_line[part.start : part.stop + 1]
        of_channels = first_channel[4 * part.start : 4 * part.stop + 1]
        _estimate_corridors(own, lines, of_lines, channels, of_channels, moment)

    least = math.ceil(PART_SPANS * count / max(len(world.spans), 1))
    in_parts(solve, count, part_size(count, least))


@kernel
def _estimate_corridors(
    world: World, lines: Ints, first_line: Ints, channels: Ints, first_channel: Ints, moment: Moment
) -> None:
    angles_rad = solar_angles_rad(moment.time)
    for c in range(len(first_line) - 1):
        ours = lines[first_line[c] : first_line[c + 1]]
        for line in ours:
            _read_forecasts(world, line, moment.time, angles_rad)
        for field in range(4):
            members = channels[first_channel[4 * c + field] : first_channel[4 * c + field + 1]]
            spread_departures(world, field, ours, members)
            seen = world.seen[: observe(world, field, ours, members, moment.time)]
            for line in ours:
                learning.settle(world.evidence[line, field], world.deviations, moment.elapsed_s)
                if world.routes[line].first < world.routes[line].stop:
                    _estimate(world, field, line, seen, moment, angles_rad)
            first = world.evidence[ours[0], field]
            _learn(world, field, first, seen, moment.time)
            for line in ours:  # they share their sensors, and so their misses
                learning.copy_tally(world.evidence[line, field].across, first.across)
                learning.copy_tally(world.evidence[line, field].ahead, first.ahead)
