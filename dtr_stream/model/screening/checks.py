"""Judges each reading and each channel on its own. Comparisons come back as verdicts."""

import math

import numpy as np

from dtr_stream.base.marks import MARKS, SMALL_MARKS
from dtr_stream.base.readings import BY_NUMBER, CLOCK_TOLERANCE_S, Quantity, Rule
from dtr_stream.grid.ratings import Finding
from dtr_stream.grid.sensors import RETIRED_S
from dtr_stream.model.arithmetic import higher, lower, toward
from dtr_stream.model.mechanics import section_temperature_c
from dtr_stream.model.screening.intake import CHANNEL, RECEIVED, TIME, VALUE
from dtr_stream.model.screening.signals import (
    AT_ONCE,
    EARLIER_S,
    WINDOW_S,
    Ice,
    Signal,
    shows_current,
    shows_sag,
    shows_temperature,
)
from dtr_stream.model.screening.watch import Watch
from dtr_stream.model.sites import Route, Site
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.records import Floats, Ints, Rows

STALE_INTERVALS, LEAST_STALE_S = 3, 180.0
LONGEST_INTERVAL_S = 3600.0
RECOVERY_S = 600.0  # how long a sensor must behave before it is trusted again
FAULT_MEMORY_S = 86400.0  # how long a fault stands when nothing can confirm or clear it
CHANCE_RUN = 1e-6  # a run of equal readings less likely than this is no coincidence
REPEAT_MEMORY = 0.98  # of the counts of changes and repeats, at each change
# A steady wind's means differ by about 0.5 m/s, so in whole m/s they repeat two times in three.
WIND_REPEAT_CHANCE, COARSE_WIND_MPS = 0.68, 1.0
LIVELY_CHANGES = 5.0  # a sensor with this many more changes than repeats seldom repeats by chance
CURRENT_BLIND = 0.5  # the share of the mean heat that one reading of the current leaves open
NOISE_READINGS = 30.0  # over which a sensor's noise is averaged
VANE_MOVES_MPS = 1.0
COLDEST_C, HOTTEST_C = Quantity.CONDUCTOR_TEMPERATURE_C.rule[:2]

RULES = np.array([quantity.rule for quantity in BY_NUMBER], float)


@kernel
def _rule(watch: Watch) -> Rule:
    row = RULES[watch.rule]
    return Rule(row[0], row[1], row[2], row[3], row[4], row[5], row[6])


@kernel
def _temperature_c(quantity: int, value: float, site: Site, route: Route) -> float:
    if quantity == Quantity.RESISTANCE_OHM:
        return 25 + (value - route.resistance_25c_ohm) / route.ohm_per_k
    return section_temperature_c(site, quantity, value) if shows_sag(quantity) else value


@kernel
def _stale_after_s(signal: Signal) -> float:
    slow = signal.quantity == Quantity.SOIL_TEMPERATURE_C
    interval_s = min(signal.interval_s, 86400.0 if slow else LONGEST_INTERVAL_S)
    return max(STALE_INTERVALS * interval_s, LEAST_STALE_S)


@kernel
def _count_repeats(
    signal: Signal, watch: Watch, rule: Rule, time: float, value: float, idle: bool
) -> None:
    """How often a sensor repeats itself by chance depends on its resolution, so that is learned."""
    if watch.held:  # it repeats by design
        watch.repeats, watch.changes, watch.stays = 0, 0.0, 0.0
        watch.stuck = watch.frozen = False
    elif value != signal.value:
        if not (watch.frozen or math.isnan(signal.value)):
            watch.changes = watch.changes * REPEAT_MEMORY + 1
            watch.stays = watch.stays * REPEAT_MEMORY + watch.repeats
            watch.least_step = lower(watch.least_step, abs(value - signal.value))
        watch.repeats, watch.repeating_since = 0, time
        watch.stuck = watch.frozen = False
    elif idle and not watch.frozen:
        watch.repeats, watch.repeating_since, watch.stuck = 0, time, False
    else:
        watch.repeats += 1
        chance = (watch.stays + 1) / (watch.stays + watch.changes + 2)
        if signal.quantity == Quantity.WIND_SPEED_MPS and watch.least_step < 1.01 * COARSE_WIND_MPS:
            chance = max(chance, WIND_REPEAT_CHANCE * watch.least_step / COARSE_WIND_MPS)
        patience_s = 60 * max(rule.frozen_min, 0.0 if watch.changes > 0 else rule.unproven_min)
        watch.stuck = math.pow(chance, watch.repeats) < CHANCE_RUN
        watch.frozen = watch.stuck and time - watch.repeating_since >= patience_s


@kernel
def _average(signal: Signal, watch: Watch, time: float, level: float, broken: bool) -> None:
    """Take a level into the averages. After a break in the record they start again."""
    if broken:
        signal.smooth = signal.earlier = level
        signal.blind = 1.0 if shows_temperature(signal.quantity) else CURRENT_BLIND
        watch.step_k, signal.restarted = math.nan, True
    else:
        elapsed = (time - signal.time) / WINDOW_S
        left = math.exp(-elapsed)
        # A temperature moves steadily from one reading to the next; the rest are interval means.
        ramp = level - signal.level if shows_temperature(signal.quantity) else 0.0
        if not math.isnan(watch.step_k):
            scatter_k2 = (ramp - watch.step_k) ** 2 / 6
            signal.noise_k2 = toward(signal.noise_k2, scatter_k2, 1.0, NOISE_READINGS)
        watch.step_k = ramp
        lag = ramp * ((1 - left) / elapsed - left)
        signal.smooth = level + (signal.smooth - level) * left - lag
        signal.earlier = toward(signal.earlier, signal.smooth, time - signal.time, EARLIER_S)
        unseen = 0.3 * (1 - math.exp(-elapsed / 6))
        signal.blind = unseen + (signal.blind - unseen) * left
    signal.count += 1
    if signal.count == 1:
        signal.recent = signal.axis_x = signal.axis_y = 0.0
    signal.recent += (level - signal.recent) / signal.count
    if signal.quantity == Quantity.WIND_DIRECTION_DEG:
        signal.axis_x += (math.cos(math.radians(2 * level)) - signal.axis_x) / signal.count
        signal.axis_y += (math.sin(math.radians(2 * level)) - signal.axis_y) / signal.count


@kernel
def _average_without(signal: Signal, watch: Watch, time: float, level: float) -> None:
    """A leap in the current warms the tracked conductor, but is not yet heat that shows wind."""
    _average(signal, watch, time, signal.level, False)
    signal.recent += (level - signal.level) / signal.count
    signal.blind = max(signal.blind, CURRENT_BLIND)


@kernel
def _is_new(signal: Signal, watch: Watch, time: float, closed: float, ahead: bool) -> bool:
    """Screen a reading's time. `closed` is that of the last tick."""
    if ahead:
        signal.findings |= Finding.FUTURE_CLOCK.value
    elif time == watch.seen_time:
        signal.findings |= Finding.DUPLICATE.value
    elif time < watch.seen_time:
        signal.findings |= Finding.OUT_OF_ORDER.value
    else:
        watch.seen_time = time
        signal.findings |= Finding.LATE.value if time <= closed else 0
        return True
    return False


@kernel
def _accept(
    signal: Signal, watch: Watch, site: Site, route: Route, time: float, sent: float, calm: bool
) -> bool:
    """Screen one reading. If it is not accepted, the findings say why."""
    quantity, rule, value = signal.quantity, _rule(watch), sent + watch.offset
    outside = not rule.low <= value <= rule.high
    if sent in MARKS or (outside and sent in SMALL_MARKS):
        signal.findings |= Finding.MISSING_MARK.value
        return False

    gauge, before, jump = value, signal.value, rule.jump
    if shows_temperature(quantity):
        gauge, before = _temperature_c(quantity, value, site, route), signal.level
        # Ice makes a tension read cold, even colder than any air. A new one waits to be weighed.
        chilled = quantity == Quantity.TENSION_KN and gauge < 0
        if chilled and math.isnan(watch.heard_gap_s):
            signal.ice = Ice.SUSPECTED.value  # type: ignore[assignment]
        outside = (
            outside or gauge > HOTTEST_C or (gauge < COLDEST_C and not (chilled and signal.ice))
        )
    elif shows_current(quantity):
        gauge = value = abs(value)
        jump *= route.static_a[0]
    elif quantity == Quantity.WIND_SPEED_MPS or quantity == Quantity.IRRADIANCE_WM2:
        gauge = value = max(value, 0.0)
    if outside:
        signal.findings |= Finding.OUT_OF_RANGE.value
        return False

    gap_s = time - signal.time
    broken = not gap_s <= _stale_after_s(signal) and not gap_s <= WINDOW_S
    jump += rule.jump_per_min * gap_s / 60
    dying_wind = quantity == Quantity.WIND_SPEED_MPS and gauge < before
    jumped = abs(gauge - before) > jump and not dying_wind
    # A dead sensor often sends one fixed value, so a lively one cannot confirm a jump by repeating.
    if gauge == watch.suspect and watch.changes > watch.stays + LIVELY_CHANGES and not watch.held:
        signal.findings |= Finding.SPIKE.value
        return False
    if jumped:
        if not abs(gauge - watch.suspect) <= jump:
            signal.findings |= Finding.SPIKE.value
            # A jump that can only lower the rating is used while it awaits confirmation.
            warmer_air = quantity == Quantity.AMBIENT_TEMPERATURE_C and gauge > before
            if not (warmer_air or shows_current(quantity)):
                watch.suspect = gauge
                return False
        broken = broken or not (quantity == Quantity.WIND_SPEED_MPS or shows_current(quantity))
    watch.suspect = math.nan

    idle = abs(value) <= rule.idle or (calm and quantity == Quantity.WIND_DIRECTION_DEG)
    _count_repeats(signal, watch, rule, time, value, idle)
    level = gauge
    if shows_temperature(quantity):
        bias = route.accuracy[quantity] * (value if quantity == Quantity.RESISTANCE_OHM else 1.0)
        signal.error_k = abs(_temperature_c(quantity, value + bias, site, route) - gauge)
    elif shows_current(quantity):
        level = value**2
    elif quantity == Quantity.WIND_SPEED_MPS:
        level = math.sqrt(value)
    broken = broken or math.isnan(signal.smooth)
    if jumped and shows_current(quantity) and level > signal.level and not broken:
        _average_without(signal, watch, time, level)
        level = signal.level
    else:
        _average(signal, watch, time, level, broken)
    signal.time, signal.value, signal.level = time, value, level
    return True


@kernel
def _learn_interval(signal: Signal, watch: Watch) -> None:
    """The median of the last three gaps, which one outage does not move."""
    gap_s = signal.time - watch.delivered_time
    if watch.streaming:  # otherwise its readings come in batches, and the batches set the pace
        gap_s /= signal.count
    watch.delivered_time = signal.time
    if math.isnan(gap_s):
        return
    last_s = gap_s if math.isnan(watch.last_gap_s) else watch.last_gap_s
    older_s = 0.0 if math.isnan(watch.older_gap_s) else watch.older_gap_s
    signal.interval_s = max(min(gap_s, last_s), min(max(gap_s, last_s), older_s))
    watch.last_gap_s, watch.older_gap_s = gap_s, last_s


@kernel
def _conclude(signal: Signal, watch: Watch, time: float) -> None:
    """Whether this tick may use a channel."""
    if signal.count > 0:
        _learn_interval(signal, watch)
    watch.streaming = signal.count > 0
    fresh = time - signal.time <= _stale_after_s(signal)
    watch.retired = time - watch.heard_time > RETIRED_S
    # A slow sensor whose readings are refused is not silent between them.
    if watch.heard_time == time:
        watch.refusals = 0 if fresh else signal.findings  # type: ignore[assignment]
    elif time - watch.heard_time <= 2 * lower(watch.heard_gap_s, LONGEST_INTERVAL_S):
        signal.findings |= watch.refusals
    if not fresh:
        if not (watch.retired or math.isnan(watch.heard_time)):
            signal.findings |= Finding.STALE.value
    elif math.isnan(signal.level):
        signal.findings |= Finding.UNCALIBRATED.value
    elif watch.frozen:
        signal.findings |= Finding.FROZEN.value
    signal.alive = fresh and not watch.frozen and not math.isnan(signal.level)
    since = watch.repeating_since if watch.stuck and watch.changes > 0 else signal.time
    signal.age_s = time - since + signal.interval_s / 2

    if time - watch.fault_time > FAULT_MEMORY_S:
        signal.fault = 0  # type: ignore[assignment]
    signal.findings |= signal.fault
    if signal.fault or watch.frozen:
        watch.recovering_until = time + RECOVERY_S
    recovering = time < watch.recovering_until
    if recovering and signal.alive and not signal.fault:
        signal.findings |= Finding.RECOVERING.value
    if signal.alive and signal.ice >= Ice.SUSPECTED.value:
        laden = signal.ice == Ice.LADEN.value
        signal.findings |= Finding.ICED.value if laden else Finding.FREEZING.value
        signal.alive = False
    signal.trusted = signal.alive and not recovering


@kernel
def screen(
    queue: Floats,
    order: Ints,
    signals: Rows,
    watches: Rows,
    sites: Rows,
    routes: Rows,
    times: tuple[float, float, float],
    accepted: Rows,
    waiting: Floats,
    current_a: Floats,
) -> tuple[int, int]:
    """Take in the queue in the order of time, up to the tick's.

    `times` are those of the last tick, this one and the next. Returns how many rows it wrote to
    `accepted`, and how many to `waiting` for a later tick. Fills each line's `current_a`.
    """
    closed, now, following = times
    for k, signal in enumerate(signals):
        signal.findings, signal.count, signal.restarted = 0, 0, False
        watches[k].rejected_value = math.nan
    taken = held = 0
    for k in order:
        number, time, sent = int(queue[k, CHANNEL]), queue[k, TIME], queue[k, VALUE]
        signal, watch = signals[number], watches[number]
        ahead = time > higher(following, queue[k, RECEIVED]) + CLOCK_TOLERANCE_S
        if time > now and not ahead:
            for column in range(4):
                waiting[held, column] = queue[k, column]
            held += 1
            continue
        if watch.heard_time != now:
            watch.heard_time, watch.heard_gap_s = now, now - watch.heard_time
        calm = watch.cups >= 0 and signals[watch.cups].value < VANE_MOVES_MPS
        site, route = sites[signal.site], routes[signal.line]
        if _is_new(signal, watch, time, closed, ahead) and _accept(
            signal, watch, site, route, time, sent, calm
        ):
            row = accepted[taken]
            row.channel, row.time, row.value = number, time, sent
            taken += 1
        else:
            watch.rejected_value = sent
    current_a[:] = math.nan
    for k, signal in enumerate(signals):
        _conclude(signal, watches[k], now)
        if signal.trusted and shows_current(signal.quantity):
            current_a[signal.line] = higher(current_a[signal.line], signal.value)
    return taken, held


@kernel
def take_verdicts(verdicts: Rows, signals: Rows, watches: Rows, time: float, status: Rows) -> None:
    """Hold each verdict against its channel, and fill the channels' status."""
    for k, signal in enumerate(signals):
        found, out = verdicts[k].found, status[k]
        signal.fault = (signal.fault | found) & ~verdicts[k].cleared
        signal.findings |= found
        signal.ice = verdicts[k].ice
        signal.trusted &= not found & AT_ONCE
        if found:
            watches[k].fault_time = time
        out.line, out.span, out.quantity = signal.line, signal.span, signal.quantity
        out.time, out.value = signal.time, signal.value
        out.findings, out.trusted = signal.findings, signal.trusted
        out.rejected_value, out.interval_known = watches[k].rejected_value, signal.interval_s > 0
