"""The second step of a tick: from trusted values to the weather at every overhead span."""

from typing import NamedTuple

import numpy as np

from dtr_stream.base.arrays import Ints, Rows
from dtr_stream.base.readings import Quantity, Reading
from dtr_stream.base.state import State, restore_rows, store_rows
from dtr_stream.base.times import HOUR_S
from dtr_stream.grid.learned import Learned
from dtr_stream.grid.ratings import Channel
from dtr_stream.model.layout import Layout
from dtr_stream.model.moment import Moment
from dtr_stream.model.screening.signals import Trusted, Verdict
from dtr_stream.model.weather.ahead import WeatherAhead
from dtr_stream.model.weather.bounds import caution_of
from dtr_stream.model.weather.conductors import Thermal
from dtr_stream.model.weather.cooling import Cooling, fill_coolings
from dtr_stream.model.weather.corridor import estimate_weather
from dtr_stream.model.weather.footprints import footprints_of
from dtr_stream.model.weather.forecasts import Table, WeatherForecasts
from dtr_stream.model.weather.kriging import workspace
from dtr_stream.model.weather.priors import AIR, DIRECTION, SUN, WIND, Field, fitted_priors
from dtr_stream.model.weather.records import Evidence, Observation, Past, Place, Source, SpanWeather
from dtr_stream.model.weather.replacement import hand_over
from dtr_stream.model.weather.report import learned_by, note_bounds
from dtr_stream.model.weather.world import World

_FIELD_OF = {
    Quantity.AMBIENT_TEMPERATURE_C: AIR,
    Quantity.IRRADIANCE_WM2: SUN,
    Quantity.WIND_DIRECTION_DEG: DIRECTION,
    Quantity.WIND_SPEED_MPS: WIND,
}


class Weather(NamedTuple):
    """It holds until the next tick, and only the weather step writes to it."""

    spans: Rows  # SpanWeather, by site
    coolings: Rows  # Cooling, by site
    places: Rows  # Place, by the layout's places
    verdicts: Rows  # Verdict, by channel, for screening
    line_findings: Ints  # by line: what concerns none of its spans alone
    forecasts: Table  # by all the grid's spans


class WeatherEstimator:
    def __init__(
        self,
        layout: Layout,
        channels: list[Channel],
        state: State | None = None,
        priors: Rows | None = None,
    ) -> None:
        """`channels` is screening's list, which grows."""
        self._layout, self._channels, grid = layout, channels, layout.grid
        self._forecasts = WeatherForecasts(layout, state and state.get("forecasts"))
        self._lines = np.argsort(grid.corridor, kind="stable")
        self._first_line = np.cumsum([0, *np.bincount(grid.corridor)])
        coolings = Cooling.rows(layout.span_count)
        fill_coolings(layout.sites, layout.wires, coolings)
        self._world = World(
            sites=layout.sites,
            wires=layout.wires,
            routes=layout.routes,
            coolings=coolings,
            footprints=footprints_of(layout, grid.corridor),
            place_wire=layout.place_wire,
            priors=fitted_priors() if priors is None else priors,
            deviations=caution_of(grid.config.rating).deviations,
            signals=Source.rows(0),
            table=self._forecasts.table(),
            sources=Source.unknown_rows(len(channels)),
            thermals=Thermal.unknown_rows(0),
            slots=np.zeros(0, np.int64),
            evidence=Evidence.unknown_rows(layout.line_count * len(Field)).reshape(-1, len(Field)),
            pasts=Past.unknown_rows(layout.span_count),
            spans=SpanWeather.unknown_rows(layout.span_count),
            places=Place.unknown_rows(layout.place_count),
            verdicts=Verdict.rows(0),
            blank_span=SpanWeather.unknown_rows(1),
            blank_place=Place.unknown_rows(1),
            blank_observation=Observation.unknown_rows(1),
            seen=Observation.rows(0),
            lowest=np.empty(layout.span_count),
            axis_deg=np.zeros(1),
            work=workspace(),
        )
        self._line_findings = self._world.places["findings"][layout.span_count :][
            : layout.line_count
        ]
        self._verdict_bytes = self._world.verdicts.view(np.uint8)  # far quicker to clear
        self._members = np.zeros(0, np.int64)
        self._first_member = np.zeros(len(Field) * (len(self._first_line) - 1) + 1, np.int64)
        self._of_conductors: list[Channel] = []
        self._thermals: State | None = state and state.get("thermals")
        self._learned: Learned | None = None
        if state is not None:
            self._restore(state)

    def add(self, forecast: Reading) -> None:
        """Take a weather service's forecast. It counts from the next tick on."""
        if self._layout.grid.config.forecast.enabled:
            self._forecasts.add(forecast)

    def step(self, trusted: Trusted, moment: Moment) -> Weather:
        if len(trusted.signals) != len(self._world.slots):
            self._make_room(trusted.signals)
        self._forecasts.move_to(int(moment.time // HOUR_S))
        world, table = self._world, self._forecasts.table()
        if trusted.signals is not world.signals or table is not world.table:
            world = self._world = world._replace(signals=trusted.signals, table=table)
        self._verdict_bytes.fill(0)
        if trusted.replaced:
            hand_over(world, trusted.replaced)
            self._learned = None
        by_corridor = self._lines, self._first_line, self._members, self._first_member
        estimate_weather(world, *by_corridor, moment)
        return Weather(
            world.spans,
            world.coolings,
            world.places,
            world.verdicts,
            self._line_findings,
            self._forecasts.by_span(),
        )

    def forecasts(self) -> Table:
        """A copy of the weather forecasts, by all the grid's spans."""
        values, places = self._forecasts.by_span()
        return Table(values.copy(), places)

    def note_bounds(self, lines: Rows) -> None:
        """After a step, note on each `LineRating` how its bounds have held."""
        note_bounds(self._world.evidence, self._world.routes, lines)

    def learned(self, time: int) -> Learned:
        """After a step. It is the same object until the next hour, or the next new channel."""
        world, last = self._world, self._learned
        if last and last.time // HOUR_S == time // HOUR_S and len(last.sensors) == len(world.slots):
            return last
        by_corridor = self._lines, self._first_line, self._members, self._first_member
        self._learned = learned_by(time, world, by_corridor, self._layout.grid)
        return self._learned

    def ahead(self, hour: int) -> WeatherAhead | None:
        """What is known of the coming hours, as a copy; None if no forecast was ever received."""
        world = self._world
        if not len(world.table.values):
            return None
        table = Table(world.table.values.copy(), world.table.places)
        return WeatherAhead.of(hour, world, table, self._layout)

    def _make_room(self, signals: Rows) -> None:
        """For new channels. They are sorted by name, so it does not matter which spoke first."""
        world, layout, channels = self._world, self._layout, self._channels[: len(signals)]
        fields = np.where(signals["sees"] >= 0, WIND, -1)
        for quantity, field in _FIELD_OF.items():
            fields[signals["quantity"] == quantity] = field
        in_the_open = (signals["site"] >= 0) | (signals["span"] < 0)
        has_sites = np.diff(layout.first_site)[signals["line"]] > 0
        told = np.flatnonzero((fields >= 0) & in_the_open & has_sites)
        told = np.array(sorted(told.tolist(), key=channels.__getitem__), np.int64)
        groups = len(Field) * layout.grid.corridor[signals["line"][told]] + fields[told]
        counts = np.bincount(groups, minlength=len(self._first_member) - 1)
        self._members = told[np.argsort(groups, kind="stable")]
        self._first_member = np.cumsum([0, *counts])

        self._of_conductors = [channels[n] for n in np.flatnonzero(signals["sees"] >= 0)]
        self._world = world._replace(
            sources=Source.extended(world.sources, len(signals)),
            thermals=Thermal.extended(world.thermals, len(self._of_conductors)),
            slots=np.cumsum(signals["sees"] >= 0) - 1,
            verdicts=Verdict.rows(len(signals)),
            seen=Observation.rows(counts.max()),
        )
        self._verdict_bytes = self._world.verdicts.view(np.uint8)
        if self._thermals is not None:
            restore_rows(self._of_conductors, self._world.thermals, self._thermals)
            self._thermals = None
        thermals = self._world.thermals
        offsets = np.array([layout.grid.offset_of(*each) for each in self._of_conductors])
        for name in "night_offset_k", "sun_offset_k", "scatter_k2", "fit", "zero_k", "zero_share":
            thermals[name][thermals["configured"] != offsets] = 0.0
        thermals["configured"] = offsets

    def state(self) -> State:
        world, layout = self._world, self._layout
        return {
            "sites": store_rows(layout.site_index, world.pasts),
            "sources": store_rows(self._channels[: len(world.sources)], world.sources),
            "thermals": self._thermals or store_rows(self._of_conductors, world.thermals),
            "evidence": store_rows(self._evidence_keys(), world.evidence.ravel()),
            "forecasts": self._forecasts.state(),
        }

    def _evidence_keys(self) -> list[tuple[str, str]]:
        return [
            (line, field.name.lower()) for line in self._layout.grid.line_ids for field in Field
        ]

    def _restore(self, state: State) -> None:
        world = self._world
        restore_rows(self._layout.site_index, world.pasts, state["sites"])
        if "sources" in state:
            restore_rows(self._channels, world.sources, state["sources"])
        if "evidence" in state:
            restore_rows(self._evidence_keys(), world.evidence.ravel(), state["evidence"])
