"""Sets what each witness read beside what the model, which never saw it, says of its span."""

import math

from dtr_stream.base.readings import Quantity
from dtr_stream.grid.ratings import Witnessed
from dtr_stream.model.layout import Layout
from dtr_stream.model.mechanics import sag_at_temperature_m, temperature_at_sag_c
from dtr_stream.model.screening.signals import Signal, shows_sag
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.records import Ints, Rows

_NONE = Witnessed.rows(0)


def compare(layout: Layout, signals: Rows, channels: Ints, spans: Rows, time: float) -> Rows:
    """`Witnessed`, for each of these channels that has a sound and fresh reading."""
    if not len(channels):
        return _NONE
    rows = Witnessed.unknown_rows(len(channels))
    since = time - layout.grid.config.rating.interval_s
    return rows[: _compare(signals, channels, layout.sites, spans, since, rows)]


@kernel
def _compare_sag(out: Witnessed, signal: Signal, sites: Rows, spans: Rows) -> None:
    """Sag shows the mean core temperature of a whole tension section."""
    site, core_c, doubt_k = sites[signal.site], 0.0, 0.0
    for other in sites:
        if other.section == site.section:
            core_c += other.section_share * spans[other.span].core_temperature_c
            doubt_k += other.section_share * spans[other.span].temperature_doubt_k
    out.predicted_sag_m = spans[signal.span].sag_m
    if not math.isnan(out.predicted_sag_m):  # which another sensor of the section may have shown
        core_c = temperature_at_sag_c(site, out.predicted_sag_m)
    out.predicted_c, out.upper_c = core_c, core_c + doubt_k
    out.measured_sag_m = signal.value
    if signal.quantity != Quantity.SAG_M:
        out.measured_sag_m = sag_at_temperature_m(site, signal.level)
    if not math.isnan(out.upper_c):
        out.upper_sag_m = sag_at_temperature_m(site, out.upper_c)


@kernel
def _compare(
    signals: Rows, channels: Ints, sites: Rows, spans: Rows, since: float, rows: Rows
) -> int:
    count = 0
    for n in channels:
        signal, out = signals[n], rows[count]
        if not (signal.trusted and signal.count > 0 and signal.time > since and signal.span >= 0):
            continue
        span = spans[signal.span]
        if shows_sag(signal.quantity) and signal.site >= 0:
            _compare_sag(out, signal, sites, spans)
        elif signal.quantity == Quantity.CONDUCTOR_TEMPERATURE_C:
            out.predicted_c = span.conductor_temperature_c
            out.upper_c = out.predicted_c + span.temperature_doubt_k
        elif signal.quantity == Quantity.CORE_TEMPERATURE_C:
            out.predicted_c = span.core_temperature_c
            out.upper_c = out.predicted_c + span.temperature_doubt_k
        else:
            continue
        out.line, out.channel, out.measured_c = signal.line, n, signal.level
        count += 1
    return count
