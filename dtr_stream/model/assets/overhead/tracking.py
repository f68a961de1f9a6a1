"""Follows every overhead span's temperature and sag, with or without a sensor on it."""

import math

from dtr_stream.model.mechanics import sag_at_temperature_m
from dtr_stream.model.sites import Site
from dtr_stream.model.weather.records import Place
from dtr_stream.physics.balances import Balance, air_of
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.records import Floats, Record, Rows
from dtr_stream.physics.steady import steady_mean_c
from dtr_stream.physics.wire import Wire


class Track(Record):
    """What is kept of a span from tick to tick. Floats are NaN until there is something."""

    mean_c: float  # the conductor's mean temperature, and the most that it may be
    high_c: float
    overheated: bool
    once_known: bool  # its temperature has been known at some time
    rating_a: float  # the last tick's
    steady_a: float  # the same before the restraints
    kept_share: float = 1.0  # of the ratings, after a lost sensor's stand-in proved kinder


@kernel
def resume(track: Track, best: Balance, poor: Balance, current_a: float, elapsed_s: float) -> None:
    """The temperature goes on in the best estimate of the weather, and its bound in the poorest."""
    best.start_c, poor.start_c = track.mean_c, track.high_c
    best.current_a = poor.current_a = current_a
    best.duration_s = poor.duration_s = 0.0 if math.isinf(elapsed_s) else elapsed_s


@kernel
def advance(wire: Wire, site: Site, track: Track, best: Balance, poor: Balance) -> None:
    """Take where they have got to. A conductor whose past load is not known may be at its limit."""
    if math.isnan(best.current_a):
        track.mean_c, track.high_c = math.nan, site.emergency_limit_c
    elif math.isnan(track.mean_c) or best.duration_s == 0:
        track.mean_c = steady_mean_c(wire, air_of(best), best.current_a)
        track.high_c = max(track.mean_c, site.limit_c)
    else:
        track.mean_c, track.high_c = best.end_c, poor.end_c


@kernel
def correct(place: Place, track: Track) -> None:
    """Take in what the span's own sensors read in this tick."""
    if place.temperature_weight > 0:
        track.mean_c = place.temperature_sum / place.temperature_weight
        # A sensor too cool to show the wind might be hanging loose, and can only raise the bound.
        if place.proven or track.mean_c > track.high_c:
            track.high_c = place.hottest_high_c


@kernel
def follow_sags(sites: Rows, places: Rows, ratings: Rows, section_c: Floats) -> None:
    """A span sags by its section's mean core temperature: as measured, or else as tracked."""
    section_c[:] = 0.0
    for k in range(len(sites)):
        section_c[sites[k].section] += sites[k].section_share * ratings[k].core_temperature_c
    for k in range(len(sites)):
        site, out = sites[k], ratings[k]
        core_c = places[site.section].sag_core_c
        core_c = section_c[site.section] if math.isnan(core_c) else core_c
        if not math.isnan(core_c):
            out.sag_m = sag_at_temperature_m(site, core_c)
            out.clearance_m = site.sag_to_ground_m - out.sag_m
            out.sag_margin_m = site.sag_limit_m - out.sag_m
