"""Follows the ice, between the weather step and the ratings."""

from collections.abc import Callable

import numpy as np

from dtr_stream.base.arrays import Rows
from dtr_stream.base.readings import Kind, Quantity, Reading
from dtr_stream.base.state import State, restore_rows, store_rows
from dtr_stream.base.times import HOUR_S
from dtr_stream.grid.learned import Learned
from dtr_stream.grid.ratings import Channel
from dtr_stream.model.layout import Layout
from dtr_stream.model.moment import Moment
from dtr_stream.model.screening.signals import Trusted
from dtr_stream.model.watchers.ice import sections
from dtr_stream.model.watchers.ice.mountings import mountings_of
from dtr_stream.model.watchers.ice.records import Coat, Found, Gauge, Mounting, Sky, Spell, Stretch
from dtr_stream.model.watchers.ice.spells import WET, WetHours, find_spells, show_spells
from dtr_stream.model.weather.weather import Weather

_GAUGES = [each for each in Quantity if each.kind is Kind.SAG]
_OF_WATER = [Quantity[name.upper()] for name in WET]


class IceWatcher:
    """With no gauge, no rain gauge, no hygrometer and no wet forecast, it does nothing."""

    def __init__(self, layout: Layout, channels: list[Channel], state: State | None = None) -> None:
        """`channels` is screening's list, which grows."""
        self._layout, self._channels, self._stored = layout, channels, state
        self._wet_hours = WetHours(layout, state and state["wet_hours"])
        self._spells = Spell.unknown_rows(layout.line_count)
        self._mountings, self._gauges = Mounting.rows(0), Gauge.rows(0)
        self._stretches, self._coats = Stretch.rows(0), Coat.rows(0)
        self._found = Found.rows(0)
        coolest = layout.place_wire[layout.span_count :][: layout.line_count]
        self._wires = layout.wires[coolest] if layout.span_count else layout.wires
        self._known, self._sees_water, self._in_spell = 0, False, state is not None
        self._hour: int | None = state["hour"] if state else None
        if state is not None:
            restore_rows([(x,) for x in layout.grid.line_ids], self._spells, state["spells"])

    def add(self, forecast: Reading) -> None:
        wanted = self._layout.grid.config.forecast.enabled
        if wanted and forecast.valid_time and not WET.keys().isdisjoint(forecast.values):
            self._wet_hours.add(forecast, forecast.valid_time)

    def weigh(self, trusted: Trusted, weather: Weather, moment: Moment) -> None:
        """Adds to the weather's verdicts what ice does to each channel."""
        layout, signals, corridor = self._layout, trusted.signals, self._layout.grid.corridor
        if len(signals) != self._known:
            self._make_room(signals)
        for _, successor in trusted.replaced:
            self._gauges[self._mountings["channel"] == successor] = Gauge.unknown_rows(1)
        wet_hours = self._wet_hours.table(int(moment.time // HOUR_S))
        if not (len(self._gauges) or self._sees_water or len(wet_hours)):
            return
        skies, found = Sky.unknown_rows(layout.line_count), Found.unknown_rows(layout.place_count)
        self._found, sites, spans = found, layout.sites, weather.spans
        sections.gather(signals, sites, corridor, skies, found)
        if self._sees_water or len(wet_hours):
            lines = skies, corridor, layout.routes, self._wires, spans
            find_spells(self._spells, *lines, sites, wet_hours, *weather.forecasts, moment.time)
            self._in_spell = True
        if len(self._gauges):
            own = self._stretches, self._coats, self._gauges, self._mountings
            around = signals, sites, layout.wires, spans, skies, corridor, trusted.current_a
            sections.weigh_sections(*own, *around, moment, found, weather.verdicts)
        sections.guard_thermometers(
            signals, sites, spans, self._spells, found, moment.time, weather.verdicts
        )

    def show(self, spans: Rows, lines: Rows, learned: Callable[[int], Learned], time: int) -> None:
        """Put the ice, and the sag under it, into the tick's results."""
        if self._in_spell:
            self._in_spell = show_spells(self._spells, lines, float(time))
        if not len(self._gauges):
            return
        sections.show_ice(self._layout.sites, self._layout.routes, self._found, spans, lines)
        if time // HOUR_S != self._hour:
            self._hour, errors = time // HOUR_S, learned(time).sensors[self._mountings["channel"]]
            for name in "offset_k", "scatter_k":
                self._gauges[name] = np.nan_to_num(errors[name])

    def _make_room(self, signals: Rows) -> None:
        """For new channels. They are sorted by name, so it does not matter which spoke first."""
        known, self._known = self._known, len(signals)
        self._sees_water |= bool(np.isin(signals["quantity"][known:], _OF_WATER).any())
        is_gauge = np.isin(signals["quantity"], _GAUGES) & (signals["sees"] >= 0)
        stored, self._stored = self._stored, None
        if not is_gauge[known:].any():
            return
        stored, sees = stored or self.state(), signals["sees"].tolist()
        order = sorted(
            np.flatnonzero(is_gauge).tolist(), key=lambda n: (sees[n], self._channels[n])
        )
        self._mountings = mountings_of(self._layout, signals, np.array(order, np.int64))
        channels = self._mountings["channel"]
        _, first, counts = np.unique(signals["sees"][channels], True, return_counts=True)
        self._stretches = stretches = Stretch.rows(len(first))
        stretches["first"], stretches["stop"] = first, first + counts
        stretches["site"] = signals["site"][channels[first]]
        self._gauges, self._coats = Gauge.unknown_rows(len(channels)), Coat.unknown_rows(len(first))
        restore_rows(self._gauge_keys(), self._gauges, stored["gauges"])
        restore_rows(self._coat_keys(), self._coats, stored["coats"])

    def _gauge_keys(self) -> list[Channel]:
        return [self._channels[n] for n in self._mountings["channel"].tolist()]

    def _coat_keys(self) -> list[tuple[str, str, str]]:
        layout, sites = self._layout, self._stretches["site"].tolist()
        lines = [layout.grid.line_ids[n] for n in layout.span_line[sites].tolist()]
        spans = [layout.spans[k] for k in sites]
        return [
            (line, "section", span.section) if span.section else (line, "span", span.id)
            for line, span in zip(lines, spans, strict=True)
        ]

    def state(self) -> State:
        had = np.flatnonzero(~np.isnan(self._spells["time"]))
        ids, stored = self._layout.grid.line_ids, self._stored
        return {
            "hour": self._hour,
            "wet_hours": self._wet_hours.state(),
            "spells": store_rows([(ids[n],) for n in had.tolist()], self._spells[had]),
            "gauges": stored["gauges"] if stored else store_rows(self._gauge_keys(), self._gauges),
            "coats": stored["coats"] if stored else store_rows(self._coat_keys(), self._coats),
        }
