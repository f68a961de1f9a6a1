"""The overhead spans, as an asset."""

import math

import numpy as np

from dtr_stream.base.arrays import Rows
from dtr_stream.base.state import State, restore_rows, store_rows
from dtr_stream.grid.ratings import SpanRating
from dtr_stream.model.assets.asset import Limits
from dtr_stream.model.assets.overhead.rating import EMERGENCY, Spans, rate_spans
from dtr_stream.model.assets.overhead.tracking import Track, follow_sags
from dtr_stream.model.layout import Layout
from dtr_stream.model.moment import Moment
from dtr_stream.model.screening.signals import Trusted
from dtr_stream.model.weather.bounds import caution_of
from dtr_stream.model.weather.weather import Weather
from dtr_stream.physics.balances import BATCH, Balance
from dtr_stream.physics.cores import in_parts, part_size

PART_SPANS = 256  # fewer are not worth a thread


class Overhead:
    def __init__(self, layout: Layout, state: State | None = None) -> None:
        self.elements, self._layout = layout.grid.overhead, layout
        self._caution = caution_of(layout.grid.config.rating)
        self._durations_s = 60 * np.array(layout.grid.config.rating.emergency_minutes, float)
        self._blank, self._section_c = SpanRating.unknown_rows(1), np.empty(layout.place_count)
        self._tracks, self._room = Track.unknown_rows(layout.span_count), self._new_room()
        surveys = layout.sites["sag_times_tension"], layout.sites["sag_polynomial"][:, 0]
        self._has_sags = not np.isnan(surveys).all()
        if state is not None:
            restore_rows(layout.site_index, self._tracks, state["tracks"])

    def rate(self, weather: Weather, trusted: Trusted, moment: Moment) -> Limits:
        layout, ratings = self._layout, SpanRating.rows(len(self.elements))
        emergency_a = np.empty((len(ratings), len(self._durations_s)))
        fixed = layout.sites, layout.wires, layout.routes
        rows = weather.spans, weather.coolings, weather.places, self._tracks
        spans, batches = Spans(*fixed, *rows, ratings, emergency_a), layout.batches
        when = self._durations_s, self._caution, moment

        def rate(part: slice) -> None:
            room = self._new_room() if part.start else self._room
            rate_spans(spans, batches, *when, self._blank, room, part.start, part.stop)

        count = len(batches.first) - 1
        least = math.ceil(PART_SPANS * count / max(len(ratings), 1))
        in_parts(rate, count, part_size(count, least))
        if self._has_sags:
            follow_sags(layout.sites, weather.places, ratings, self._section_c)
        return Limits(self.elements, ratings, emergency_a)

    def _new_room(self) -> Rows:
        return Balance.rows(BATCH * (EMERGENCY + len(self._durations_s))).reshape(BATCH, -1)

    def state(self) -> State:
        return {"tracks": store_rows(self._layout.site_index, self._tracks)}
