"""What holds a span's rating below the steady one for its weather. Each returns the share left."""

import math

from dtr_stream.grid.ratings import Finding, Method, SpanRating
from dtr_stream.model.arithmetic import higher, toward
from dtr_stream.model.assets.overhead.tracking import Track
from dtr_stream.model.weather.priors import QUARTER_S
from dtr_stream.model.weather.records import Place
from dtr_stream.physics.balances import Balance
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.wire import Wire, core_rise_k, heat_capacity_j_mk, joule_w_m

RISE_PER_S = 0.03 / 60  # of the rating, or of the static one if that is higher
LOSS_S = 6 * 3600.0  # the time constant with which what a lost sensor showed of the weather fades
COOLING_BACK_S = 300.0  # the time in which an overheated conductor should return to its limit
LEAST_SHARE = 0.75  # however hot it is, so that one bad sensor cannot take a line out of service


@kernel
def await_a_lull(lull: Balance, track: Track) -> None:
    """It lasts a quarter of an hour. A conductor whose temperature is lost may be at its limit."""
    known = not math.isnan(track.mean_c)
    lull.start_c, lull.duration_s = track.mean_c if known else lull.limit_c, QUARTER_S


@kernel
def outlast_a_lull(out: SpanRating, lull: Balance, track: Track) -> float:
    """The rating must also hold through a lull, from the present temperature.

    A conductor whose temperature was never known keeps the steady rating.
    """
    track.once_known |= not math.isnan(track.mean_c)
    if not (track.once_known and out.rating_a > 0):
        return 1.0
    share = lull.rating_a / out.rating_a
    if share < 1:
        out.findings |= Finding.LITTLE_RESERVE.value
        return share
    return 1.0


@kernel
def note_overheating(out: SpanRating, wire: Wire, place: Place, track: Track) -> None:
    """Borrowed or assumed wind cannot declare a span overheated. It stays so until it cools."""
    half_rise_k = core_rise_k(wire, higher(0.0, out.current_a), out.limit_temperature_c) / 2
    highest_c = out.limit_temperature_c - half_rise_k
    tracked = out.method in (Method.PMU, Method.WEATHER)
    proven = track.overheated or tracked or place.hottest_low_c > highest_c
    track.overheated = proven and track.mean_c > highest_c


@kernel
def cool_back(out: SpanRating, wire: Wire, track: Track, rating_a: float, limit_c: float) -> float:
    """The steady rating would keep an overheated conductor over its limit, so heat is taken off."""
    over_k = out.core_temperature_c - limit_c
    if not (track.overheated and over_k > 0 and rating_a > 0):
        return 1.0
    out.findings |= Finding.OVERHEATED.value
    shed_w_m = heat_capacity_j_mk(wire, limit_c) * over_k / COOLING_BACK_S
    return math.sqrt(max(1 - shed_w_m / joule_w_m(wire, rating_a, limit_c), LEAST_SHARE**2))


@kernel
def gain_nothing_by_a_loss(track: Track, steady_a: float, lost: bool, elapsed_s: float) -> float:
    """What stands in for a lost sensor may be kinder than it was, until the weather has changed."""
    track.kept_share = toward(track.kept_share, 1.0, min(elapsed_s, LOSS_S), LOSS_S)
    if lost and track.steady_a < track.kept_share * steady_a:
        track.kept_share = track.steady_a / steady_a
    track.steady_a = track.kept_share * steady_a
    return track.kept_share


@kernel
def rise_gradually(out: SpanRating, track: Track, static_a: float, elapsed_s: float) -> float:
    allowed_a = track.rating_a + RISE_PER_S * elapsed_s * max(track.rating_a, static_a)
    if out.rating_a > allowed_a:
        out.findings |= Finding.RISING.value
        return allowed_a / out.rating_a
    return 1.0
