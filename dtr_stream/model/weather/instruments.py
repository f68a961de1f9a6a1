"""What thermometers, pyranometers, vanes and anemometers say, as observations of their fields."""

import math

from dtr_stream.model.arithmetic import toward
from dtr_stream.model.screening.signals import WINDOW_S, Signal
from dtr_stream.model.sites import Site
from dtr_stream.model.weather.priors import (
    DRAUGHT_MPS,
    USUAL_S,
    Prior,
    difference,
    wind_scale,
)
from dtr_stream.model.weather.records import Observation, Source
from dtr_stream.model.weather.sky import full_wm2, sun_at
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.sun import solar_angles_rad

BOUND_SDS = math.sqrt(3)  # an error is taken to lie anywhere within its stated bound
STALL_MPS = 0.4  # below this, cups stall and a vane means nothing
VANE_DRAUGHT_MPS = 0.1  # a cross draught of this much turns a vane
LONGEST_STEP_S = 3600.0


@kernel
def take_in(source: Source, prior: Prior, value: float, time: float, lagged: bool) -> None:
    """A new value on the field's scale. One that is `lagged` has been averaged already."""
    step_s = time - source.time
    if math.isnan(source.present) or step_s > 3 * LONGEST_STEP_S:
        source.present = source.smooth = source.usual = value
        source.unrest, source.promised_time, step_s = prior.usual_unrest, math.nan, 0.0
    source.time, source.step_s = time, min(step_s, LONGEST_STEP_S)
    off = difference(prior, value, source.usual)
    # A variance takes several readings to tell, and a long gap between them adds to what they show.
    square = off**2 * USUAL_S / max(step_s, USUAL_S)
    source.unrest = toward(source.unrest, square, min(step_s, USUAL_S / 3), USUAL_S)
    source.usual = value - off * math.exp(-step_s / USUAL_S)
    left = 0.0 if lagged else math.exp(-step_s / WINDOW_S)
    source.smooth = value - left * difference(prior, value, source.smooth)
    source.latest = value
    source.present = source.smooth if prior.period > 0 else value


@kernel
def show(out: Observation, source: Source, shown: float) -> None:
    """`shown` is the source's present value, with what lasts taken off."""
    out.shown = out.value = shown
    out.smooth = shown + source.smooth - source.present
    out.usual, out.unrest = shown + source.usual - source.present, source.unrest


@kernel
def read_thermometer(
    out: Observation, signal: Signal, source: Source, prior: Prior, accuracy: float
) -> None:
    if signal.count > 0 or math.isnan(source.present):
        take_in(source, prior, signal.level, signal.time, False)
    show(out, source, source.present - source.departure)
    out.variance = (accuracy / BOUND_SDS) ** 2


@kernel
def read_pyranometer(
    out: Observation, signal: Signal, source: Source, prior: Prior, accuracy: float, site: Site
) -> None:
    middle = signal.time - min(signal.interval_s / 2, WINDOW_S)
    if signal.count > 0 or math.isnan(source.present):
        source.full_wm2 = full_wm2(sun_at(site, solar_angles_rad(middle)), site.elevation_m)
        take_in(source, prior, math.sqrt(signal.recent / source.full_wm2), signal.time, False)
    show(out, source, source.present)
    share = source.present**2
    out.variance = (math.sqrt(share + accuracy / BOUND_SDS / source.full_wm2) - source.present) ** 2


@kernel
def read_vane(
    out: Observation,
    signal: Signal,
    source: Source,
    prior: Prior,
    accuracy: float,
    speed_mps: float,
) -> None:
    if speed_mps < STALL_MPS:
        return
    if signal.count > 0 or math.isnan(source.present):
        axis_deg = math.degrees(math.atan2(signal.axis_y, signal.axis_x)) / 2
        mean_deg = signal.level + difference(prior, axis_deg, signal.level)
        take_in(source, prior, mean_deg, signal.time, False)
    show(out, source, source.present - source.departure)
    draught_deg = 0.0 if math.isnan(speed_mps) else math.degrees(VANE_DRAUGHT_MPS / speed_mps)
    out.variance = (accuracy / BOUND_SDS) ** 2 + draught_deg**2


@kernel
def read_anemometer(
    out: Observation,
    signal: Signal,
    source: Source,
    prior: Prior,
    accuracy: float,
    factor: float,
    departure: float,
) -> None:
    """`factor` takes its speed to the conductor's height."""
    speed_mps = factor * signal.smooth**2 / out.exposure
    if signal.count > 0 or math.isnan(source.present):
        take_in(source, prior, wind_scale(speed_mps), signal.time, True)
        source.latest = wind_scale(factor * signal.recent**2 / out.exposure)
    open_mps = speed_mps * math.exp(-departure)
    show(out, source, wind_scale(open_mps))
    out.smooth = wind_scale(factor * signal.recent**2 / out.exposure / math.exp(departure))
    if signal.interval_s > 0:  # the mean age of what the average holds
        out.age_s += signal.interval_s / math.expm1(signal.interval_s / WINDOW_S)
    error_mps = max(accuracy, STALL_MPS - signal.smooth**2) / out.exposure / math.exp(departure)
    out.variance = (error_mps / BOUND_SDS / (open_mps + DRAUGHT_MPS)) ** 2
