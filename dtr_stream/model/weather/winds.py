"""The wind that conductors and anemometers show, and when a rise of it is to be believed."""

import math

from dtr_stream.grid.ratings import Finding, Method
from dtr_stream.model.arithmetic import higher, toward
from dtr_stream.model.screening.signals import WINDOW_S, Signal, Verdict
from dtr_stream.model.weather import conductors
from dtr_stream.model.weather.conductors import Surroundings, Thermal
from dtr_stream.model.weather.cooling import Cooling, cross_wind_mps, log_forced
from dtr_stream.model.weather.footprints import Footprint
from dtr_stream.model.weather.instruments import show, take_in
from dtr_stream.model.weather.kriging import PER_COOLING
from dtr_stream.model.weather.priors import Prior, speed_mps, wind_scale
from dtr_stream.model.weather.records import BEARINGS, Observation, Source
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.records import Rows

KEEP_S = 1200.0  # how long the last wind shown stands, ageing, once the conductor is too cool
DRYING_S = 1800.0  # after rain
SATURATED_PERCENT = 95.0  # more humid air may hold fog or drizzle, which no gauge catches
SURGE = 0.7  # on the wind's scale: a doubling, as rain, a loose clamp or a change of unit makes
BELIEF_S = 3600.0  # the time constant of the wind that a surge is measured from
LEAST_SURGE, SURGE_SDS = 0.25, 6.0  # for a conductor after a steady spell, and per unit of unrest
PATIENCE_S = 86400.0  # each so long, cups may surge by as much again, a conductor by a quarter
BRIEF_S = 3 * 3600.0  # a clamp stays in doubt for as long again as its surge outlasted this
MOST_DOUBT_S = 15 * 3600.0  # of a surge, no more is counted
CLIMATE_S, CLIMATE_SDS = 3 * 86400.0, 2.5  # the wind that a conductor is known for, and its range


@kernel
def surroundings(where: Footprint, spans: Rows) -> Surroundings:
    """The air is NaN if it is only assumed."""
    air_c = air_k2 = sun_wm2 = sun_sd_wm2 = 0.0
    for k in range(where.first, where.stop):
        air_c += spans[k].air.smooth
        air_k2 += spans[k].air.variance + spans[k].air.change
        sun_wm2 += spans[k].smooth_sun_wm2
        sun_sd_wm2 += spans[k].sun_sd_wm2
    count = where.stop - where.first
    return Surroundings(
        air_c / count, math.sqrt(air_k2 / count), sun_wm2 / count, sun_sd_wm2 / count
    )


@kernel
def expose(out: Observation, where: Footprint, sites: Rows, spans: Rows) -> None:
    """The exposure and the direction's effect that a sensor of the conductor feels.

    A span's rise goes as one over its cooling, so a stretch shows the harmonic mean of that. What
    is not listed counts as open ground across the wind, which hides a hot span best.
    """
    length_m = warmth = 0.0
    for n in range(BEARINGS):
        out.turnings[n] = 0.0
    for k in range(where.first, where.stop):
        site, span = sites[k], spans[k]
        part = site.length_m / (1.0 if site.unlisted else math.sqrt(site.lent_exposure))
        length_m, warmth = length_m + site.length_m, warmth + part
        for n in range(BEARINGS):
            turned = 0.0 if site.unlisted else span.turned + span.turnings[n]
            out.turnings[n] += part * math.exp(-turned)
    out.exposure, out.turned = (length_m / warmth) ** 2, 0.0
    for n in range(BEARINGS):
        out.turnings[n] = math.log(warmth / out.turnings[n])
        out.turned += out.turnings[n] / BEARINGS
    for n in range(BEARINGS):
        out.turnings[n] -= out.turned


@kernel
def read_conductor(
    out: Observation,
    signal: Signal,
    source: Source,
    thermal: Thermal,
    prior: Prior,
    cooling: Cooling,
    departure: float,
) -> None:
    unseen_s = signal.time - thermal.wind_time
    out.method, out.shared_sd = conductors.method_of(signal.quantity), 1e-3  # type: ignore[assignment]
    if not unseen_s < KEEP_S:
        return
    own_mps = cross_wind_mps(cooling, log_forced(cooling, thermal.wind_mps) - out.turned)
    if (signal.count > 0 and unseen_s == 0) or math.isnan(source.present):
        before = source.present
        take_in(source, prior, wind_scale(own_mps / out.exposure), signal.time, True)
        if source.step_s > 0:  # what it must have been, for the average to move so
            source.latest += (source.present - before) / math.expm1(source.step_s / WINDOW_S)
    show(out, source, wind_scale(own_mps / out.exposure / math.exp(departure)))
    out.variance, out.shared_sd = (
        (PER_COOLING * thermal.own_sd) ** 2,
        PER_COOLING * thermal.shared_sd,
    )
    out.smooth += source.latest - source.present
    out.age_s += unseen_s + WINDOW_S


@kernel
def cooling_w_mk(seen: Observation, cooling: Cooling, value: float, departure: float) -> float:
    """The forced convection at a conductor's sensor, were this the wind's field there."""
    own_mps = speed_mps(min(value, 4.0)) * seen.exposure * math.exp(departure)
    return math.exp(seen.turned + log_forced(cooling, own_mps))


@kernel
def hold_surges(seen: Rows, sources: Rows, verdicts: Rows, prior: Prior, time: float) -> None:
    """A sudden rise that no anemometer or forecast shares counts as the wind before it.

    So does all that a wet conductor shows. Rain and loose clamps may deceive every conductor at
    once, so those never confirm each other. An anemometer with nothing to check it is believed.
    """
    first = second = of_conductors = math.nan  # the highest rises
    fastest = math.nan
    for one in seen:
        source = sources[one.channel]
        rise = source.present - source.believed if one.used else math.nan
        if one.method != Method.WEATHER:
            of_conductors = higher(of_conductors, rise)
        elif not math.isnan(rise):
            second = higher(second, min(first, rise)) if not math.isnan(first) else second
            first, fastest = (
                higher(first, rise),
                higher(fastest, source.believed + one.shown - source.present),
            )
    for one in seen:
        if math.isnan(one.shown):
            continue
        source = sources[one.channel]
        if math.isnan(source.climate):
            source.climate, source.climate_variance = source.believed, prior.local_sd**2
        rise, waited_s = source.present - source.believed, time - source.believed_time
        if one.method == Method.WEATHER:
            shared = higher(higher(second if rise == first else first, of_conductors), 0.0)
            allowed = SURGE * (1 + waited_s / PATIENCE_S) + math.sqrt(one.variance)
            # One that has seemed sheltered would lend a surge many times over.
            checked = len(seen) > 1 or source.departure < -LEAST_SURGE
            source.surging = checked and rise > allowed + shared
        else:
            vouched = one.shown < higher(one.forecast, fastest) + SURGE / 2
            source.surging = not vouched and _check_range(one, source, prior, first, waited_s)
            if one.method == Method.CONDUCTOR_TEMPERATURE:
                _keep_doubting(source, vouched)
        one.held = source.surging or one.wet
        if one.held:
            _hold(one, source, verdicts[one.channel], waited_s)
        elif source.step_s > 0 or math.isnan(source.believed):
            _believe(source, waited_s)
            source.believed_time = time


@kernel
def _check_range(
    one: Observation, source: Source, prior: Prior, shared: float, waited_s: float
) -> bool:
    """Whether a conductor's wind has jumped, or crept beyond the range that it is known for.

    What it has crept is unlearned. The narrower that range, the further it must come back, and
    the longer that is waited for.
    """
    restless = min(source.climate_variance / prior.local_sd**2, 1.0)
    excused = higher(shared, 0.0) + restless * SURGE / 4 * waited_s / PATIENCE_S
    jump = min(LEAST_SURGE + SURGE_SDS * math.sqrt(source.believed_unrest), SURGE)
    known = LEAST_SURGE + CLIMATE_SDS * math.sqrt(source.climate_variance)
    if source.surging:
        back = min(jump, known) * (1 + restless) / 2 + restless * math.sqrt(one.variance)
        return source.present - source.believed > excused + back
    excused += math.sqrt(one.variance)
    if source.present - source.climate > excused + known:
        source.believed = min(source.believed, source.climate + known / 4)
        return True
    return source.present - source.believed > excused + jump


@kernel
def _keep_doubting(source: Source, vouched: bool) -> None:
    """A clamp in a vehicle passes through believable readings at noon, so a long surge lingers."""
    more_s = source.step_s if source.surging else -source.step_s
    source.doubted_s = 0.0 if vouched else min(max(source.doubted_s + more_s, 0.0), MOST_DOUBT_S)
    source.surging |= source.doubted_s > BRIEF_S


@kernel
def _believe(source: Source, waited_s: float) -> None:
    source.believed = toward(source.believed, source.present, waited_s, BELIEF_S)
    source.believed_unrest = toward(source.believed_unrest, source.unrest, waited_s, BELIEF_S)
    source.climate_s = min(source.climate_s + source.step_s, CLIMATE_S)
    off, rate = source.present - source.climate, source.step_s / (source.climate_s + BELIEF_S)
    source.climate += rate * off
    source.climate_variance += rate * (off**2 - source.climate_variance)


@kernel
def _hold(one: Observation, source: Source, verdict: Verdict, waited_s: float) -> None:
    rise = source.present - source.believed
    finding = Finding.WET.value if one.wet else Finding.UNCONFIRMED.value
    verdict.found |= finding
    verdict.cleared |= finding  # it is said, and the channel stays in use
    if math.isnan(rise + source.believed_unrest):
        one.used = False
    elif rise > 0:
        one.value = one.smooth = one.usual = one.shown - rise
        one.age_s += waited_s
        one.unrest = source.believed_unrest
        one.conflict += min(rise / 2, SURGE) ** 2
