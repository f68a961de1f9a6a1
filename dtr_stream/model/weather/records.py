"""What the weather step keeps, and what it gives. Floats are NaN until there is something."""

from typing import Annotated

from dtr_stream.grid.ratings import Finding, Method
from dtr_stream.model.weather.priors import AIR, DIRECTION, SUN
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.records import Floats, Record

BEARINGS = 6
"""An uncertain wind direction is represented by so many, equally likely."""
SECTORS = 4


class Estimate(Record):
    """One field at one span."""

    forecast: float  # by the weather service, corrected by what has been learned
    departure: float  # what lasts: for the wind, the log of a factor on the span's exposure
    lasting: float  # the variance left of that

    value: float  # NaN if nothing tells it
    smooth: float  # over the last minutes, for a heat balance; of the wind, the very latest
    variance: float
    unrest: float
    expected: float  # over the next quarter of an hour
    change: float  # the variance that comes on top, since the news is not fresh
    change_per_s: float  # and for each second further ahead
    age_s: float
    forecast_share: float  # of the weight; the rest is the sensors'
    bias_sd: float  # of an error that lasts, and that all of the line's spans share


class SpanWeather(Record):
    """All that a rating needs to know of one span's weather."""

    air: Estimate
    sun: Estimate
    direction: Estimate
    wind: Estimate
    method: Method
    findings: Finding
    air_c: float  # as estimated, or else as assumed
    ever_known: bool  # its air has been, at some time

    # The sun on the conductor
    irradiance_wm2: float  # on level ground
    clear_wm2: float
    sun_wm2: float
    smooth_sun_wm2: float  # over the last minutes
    sun_sd_wm2: float
    expected_sun_wm2: float
    brightest_wm2: float
    sun_slope_wm2: float  # for each unit of the field

    # The log of the share of a cross wind's cooling that the wind's direction leaves
    turned: float  # its mean
    turnings: Annotated[Floats, BEARINGS]  # its departures from that at each bearing
    turned_drop: float  # for each standard deviation toward the line
    turned_most: float  # what a wind along the line would take off
    turned_passing: float  # the share of its variance that is change to come
    inferred: float = 0.0  # the share of the weight in its wind that conductors have
    turned_left: float  # the share of its variance that no conductor has settled

    exposure: float  # as learned
    lasting_exposure: float  # without its sensors of now, and before the wind's departure
    shown_share: float = 0.0  # how far sensors have shown it, from 0 to 1
    count: float = 1.0  # of the spans that it stands for
    watched: bool  # a sensor of its own shows its wind
    speed_mps: float
    cooling_w_mk: float  # forced convection
    weakest: float  # what the square of a quantile grows by, to hold for the whole line
    apart: float = 0.0  # the variance of the wind that it applies to: the span's own
    excess_w_m: float = 0.0  # heat that even still air cannot explain


class Observation(Record):
    """What one channel says of a field in this tick."""

    channel: int
    footprint: int
    site: int  # the span in the middle of that
    method: Method
    used: bool  # in the estimate; if not, it is only predicted
    wet: bool
    held: bool  # it shows more cooling than can be believed, and counts as its usual value

    shown: float  # with its lasting departure taken off; NaN if it shows nothing
    value: float  # `shown`, unless it is held
    smooth: float
    usual: float
    unrest: float = 0.0
    age_s: float
    variance: float = 0.0  # of the instrument's error
    shared_sd: float = 0.0  # of an error that all conductors have in common
    conflict: float = 0.0
    lasting: float
    # For the wind
    highest_c: float  # the most that the conductor can be by it
    forecast: float
    exposure: float
    turned: float
    turnings: Annotated[Floats, BEARINGS] = 0.0  # type: ignore[assignment]

    # As predicted from all the other channels, and from those of other spans alone
    near: float
    near_variance: float
    far: float
    far_variance: float
    highest_other: float  # the most cooling that one of the others shows
    others: int  # how many they are
    beside: bool  # one of them sees the same span


class Source(Record):
    """What is kept about a channel that tells a field."""

    time: float  # of the last reading that was taken in
    step_s: float = 0.0  # how much time that reading stands for; 0 in ticks without one
    was_trusted: bool
    latest: float  # before its departure is taken off, like the next four
    present: float
    smooth: float
    usual: float
    unrest: float
    believed: float  # a slow mean of the wind that it has shown while it was not held
    believed_unrest: float
    believed_time: float
    surging: bool  # its wind was held for a surge at the last reading
    doubted_s: float = 0.0  # for how long that has been so, less the time that it has been back
    climate: float  # the mean of the believed wind over days, its variance, and the time they cover
    climate_variance: float
    climate_s: float = 0.0
    full_wm2: float  # of a pyranometer: what its last reading was a share of

    # What lasts
    departure: float = 0.0
    lasting: float
    exposure: float  # by the config, which the wind's departure is counted from
    assumed: float  # what `lasting` was at first
    instrument: float = 0.0  # the usual variance of its own error
    by_sector: Annotated[Floats, SECTORS] = 0.0  # type: ignore[assignment]
    drift: float  # the recent mean of what the departure fails to explain
    conflict: float = 0.0  # more variance, while it shows far more cooling than its span's others
    lead: float = 0.0  # the mean, over hours, of the cooling that it shows beyond all the others
    suspicion: float = 0.0
    agreed_s: float = 0.0

    # A prediction of its own value that waits to be checked
    promised: float
    promised_variance: float
    promised_weight: float
    came_true: float  # the mean since then
    promised_time: float


class Tally(Record):
    """How one kind of prediction has fared. The sums fade."""

    hours: float = 0.0
    beaten: float = 0.0  # the hours in which the bound was beaten
    squares: float = 0.0  # the errors, in units of the priors' variance
    scale: float = 1.0  # the factor on that variance which follows


class Evidence(Record):
    """What a line has learned of one field."""

    across: Tally  # each sensor predicted from the others
    ahead: Tally  # and from itself a while before

    bias_sd: float = 0.0  # of what its sensors, between them, last said of the other spans

    # Of the weather service
    told: float  # in this tick
    forecast_mean: float
    forecast_hours: float = 0.0  # for which it has been compared with the sensors
    bias: float = 0.0
    more_slope: float = 0.0  # than the prior's
    swings: float = 0.0  # the sum of squares that the slope rests on
    forecast_squares: float = 0.0
    error: float = 0.0  # at the last comparison
    error_time: float


class Place(Record):
    """What the sensors at one of the layout's places show in this tick."""

    findings: Finding
    speed_mps: float  # the lowest

    # Of a line
    lost_sensor: bool  # in this tick
    wet: bool  # a gauge has had rain of late
    current_a: float  # the latest
    recent_current_a: float  # over the tick
    smooth_current_a: float
    current_blind: float
    current_age_s: float

    # Of its conductor
    temperature_sum: float = 0.0  # the weighted sum of mean temperatures read in this tick
    temperature_weight: float = 0.0
    hottest_low_c: float  # the highest of their lower bounds, and of their upper ones
    hottest_high_c: float
    unsettled: bool  # one of them is warm and too new to show the wind
    proven: bool  # one of them showed the wind in this tick, so it is not hanging loose
    sag_core_c: float  # what the sag shows
    excess_w_m: float = 0.0


class Past(Record):
    """The last air temperature that was known at a span."""

    air_c: float
    air_time: float


@kernel
def estimate_of(span: SpanWeather, field: int) -> Estimate:
    if field == AIR:
        return span.air
    if field == SUN:
        return span.sun
    return span.direction if field == DIRECTION else span.wind
