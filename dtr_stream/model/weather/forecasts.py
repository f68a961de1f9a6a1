"""The newest weather forecast for each place and hour, in a table of bounded size."""

import logging
import math
from typing import NamedTuple

import numpy as np

from dtr_stream.base.arrays import Ints, Rows
from dtr_stream.base.readings import Reading
from dtr_stream.base.state import Match, State
from dtr_stream.base.times import HOUR_S
from dtr_stream.model.layout import Layout
from dtr_stream.physics.compiled import kernel

log = logging.getLogger(__name__)

HOURS_AHEAD = 240
MAX_AGE_H = 36  # a daily forecast may come half a day late; after that its feed has stopped
MAX_GAP_H = 6  # weather models give their far days in steps of up to six hours
MAX_SPAN_PLACES = 6000  # 28 MB; a forecast for a further span serves its whole line instead
COLUMNS = MAX_GAP_H + HOURS_AHEAD + MAX_AGE_H + MAX_GAP_H

_AIR, _WIND, _DIRECTION, _SUN = _QUANTITIES = (0, 1, 2, 3)  # as they are stored
_RANGES = {
    "ambient_temperature_c": (_AIR, -70, 60),
    "wind_speed_mps": (_WIND, 0, 75),
    "wind_direction_deg": (_DIRECTION, 0, 360),
    "irradiance_wm2": (_SUN, -20, 1600),
}
_STEPS_PER_UNIT = 20  # values are kept as 16-bit integers
_NONE = -(2**15)
_LATEST_MIN = 2**15 - 1


class Table(NamedTuple):
    """The forecasts as they stood at one time. Column MAX_GAP_H is the start of that hour."""

    values: Rows  # [place, quantity, column]
    places: Ints  # [site, 2]: where a span's weather is looked up, in order; -1 for nowhere


class WeatherForecasts:
    def __init__(self, layout: Layout, state: State | None = None) -> None:
        self._grid = layout.grid
        self._hour: int | None = None
        self._rows: dict[tuple[str, str], int] = {}
        self._span_places = 0
        self._values = np.empty((0, 4, COLUMNS), dtype=np.int16)
        self._issued_min = self._values.copy()  # after the start of `_hour`
        self._tables: tuple[Table, Table] | None = None  # by site, and by span
        self._warned: set[str] = set()
        if state is not None:
            self._restore(state)

    def add(self, reading: Reading) -> None:
        if reading.valid_time is None or not self._is_known(reading.line, reading.span):
            return
        issued = reading.time
        if not math.isnan(reading.received):  # a fast clock must not outrank later forecasts
            issued = min(issued, reading.received)
        elif self._hour is not None:
            issued = min(issued, (self._hour + 2) * HOUR_S)
        if self._hour is None:
            self._hour = int(issued // HOUR_S)
        mark = math.floor(reading.valid_time / HOUR_S + 0.5)
        column = mark - self._hour + MAX_GAP_H
        if not 0 <= column < COLUMNS:
            return
        # Of one forecast's values around a whole hour, the nearest counts as the newest.
        issued -= abs(reading.valid_time - mark * HOUR_S)
        issued_min = min(int(issued // 60) - self._hour * 60, _LATEST_MIN)
        if issued_min < -MAX_AGE_H * 60:
            self._warn(reading, "time", f"it was issued more than {MAX_AGE_H} hours ago")
            return
        row = self._row(reading)
        for name, value in reading.values.items():
            if name not in _RANGES:
                continue
            quantity, low, high = _RANGES[name]
            if not low <= value <= high:
                self._warn(reading, name, f"{name} is {value:g}; it must be from {low} to {high}")
            elif issued_min >= self._issued_min[row, quantity, column]:
                self._issued_min[row, quantity, column] = issued_min
                self._values[row, quantity, column] = round(value * _STEPS_PER_UNIT)

    def move_to(self, hour: int) -> None:
        """Make `hour` the present one, and drop what is past or too old."""
        if hour == self._hour:
            return
        hours, self._hour = hour - (hour if self._hour is None else self._hour), hour
        self._warned.clear()
        if not self._rows:
            return
        # Only the first tick can lie before the hour that the readings until then suggested.
        hours = min(max(hours, -COLUMNS), COLUMNS)
        came_from = np.arange(COLUMNS) + hours
        inside = (came_from >= 0) & (came_from < COLUMNS)
        for start in range(0, len(self._rows), 1024):  # in parts, to need little memory
            values, issued = (x[start : start + 1024] for x in (self._values, self._issued_min))
            issued_min = np.roll(issued, -hours, axis=2).astype(np.int32) - hours * 60
            fresh = inside & (issued_min >= -MAX_AGE_H * 60)
            values[:] = np.where(fresh, np.roll(values, -hours, axis=2), _NONE)
            issued[:] = np.where(fresh, np.minimum(issued_min, _LATEST_MIN), _NONE)

    def table(self) -> Table:
        """Its values hold until the next reading or hour. It is one object until a new place."""
        return (self._tables or self._lay_out())[0]

    def by_span(self) -> Table:
        """The same, with places for all the grid's spans, as equipment goes by those too."""
        return (self._tables or self._lay_out())[1]

    def _lay_out(self) -> tuple[Table, Table]:
        values, places = self._values[: len(self._rows)], self._find_places()
        self._tables = Table(values, places[self._grid.overhead]), Table(values, places)
        return self._tables

    def state(self) -> State:
        return {
            "hour": self._hour,
            "places": [list(place) for place in self._rows],
            "values": self._values[: len(self._rows)].copy(),
            "issued_min": self._issued_min[: len(self._rows)].copy(),
        }

    def _restore(self, state: State) -> None:
        stored = [(line, span) for line, span in state["places"]]
        known = [place for place in stored if self._is_known(*place)]
        rows = Match.between(known, stored).stored
        self._hour = state["hour"]
        self._rows = {place: row for row, place in enumerate(known)}
        self._span_places = sum(1 for _, span in known if span)
        self._values, self._issued_min = state["values"][rows], state["issued_min"][rows]

    def _is_known(self, line: str, span: str) -> bool:
        return (line, span) in self._grid.span_index if span else line in self._grid.line_index

    def _row(self, reading: Reading) -> int:
        place = reading.line, reading.span
        if place not in self._rows and reading.span and self._span_places >= MAX_SPAN_PLACES:
            place = reading.line, ""
        if place not in self._rows:
            if len(self._rows) == len(self._values):
                more = np.full((1 + len(self._rows) // 8, 4, COLUMNS), _NONE, dtype=np.int16)
                self._values = np.concatenate([self._values, more])
                self._issued_min = np.concatenate([self._issued_min, more])
            self._rows[place] = len(self._rows)
            self._span_places += bool(place[1])
            self._tables = None
        return self._rows[place]

    def _find_places(self) -> Ints:
        """A span's own forecast, then its line's, the nearest span's, its corridor's."""
        grid = self._grid
        own, of_line = np.full(len(grid.spans), -1), np.full(len(grid.lines), -1)
        for (line, span), row in self._rows.items():
            if span:
                own[grid.span_index[line, span]] = row
            else:
                of_line[grid.line_index[line]] = row
        nearest, has_own = own.copy(), own >= 0
        position = np.radians([(s.latitude or 0.0, s.longitude or 0.0) for s in grid.spans])
        across = np.cos(position[:, 0]) * np.exp(1j * position[:, 1])
        points = np.column_stack([across.real, across.imag, np.sin(position[:, 0])])
        for n in np.unique(grid.span_line[has_own]):
            _lend(points, own, grid.first_span[n], grid.first_span[n + 1], nearest)
        of_corridor = np.full(len(grid.lines), -1)
        for n in sorted(np.flatnonzero(of_line >= 0), key=grid.line_ids.__getitem__):
            of_corridor[grid.corridor[n]] = of_line[n]
        whole, beside = of_line[grid.span_line], of_corridor[grid.corridor][grid.span_line]
        nearest = np.where(nearest >= 0, nearest, beside)
        both = np.where(has_own, own, whole), np.where(has_own, whole, nearest)
        return np.column_stack(both)

    def _warn(self, reading: Reading, cause: str, problem: str) -> None:
        """Once an hour for each cause, since one bad feed repeats it in thousands of readings."""
        if cause not in self._warned:
            self._warned.add(cause)
            where = f'line "{reading.line}", sensor "{reading.sensor}"'
            log.warning("a weather forecast for %s is not used: %s", where, problem)


@kernel
def _lend(points: Rows, own: Ints, start: int, stop: int, nearest: Ints) -> None:
    for k in range(start, stop):
        least = 0.0 if own[k] >= 0 else math.inf
        for lender in range(start, stop if own[k] < 0 else start):
            if own[lender] >= 0:
                distance = 0.0
                for axis in range(3):
                    distance += (points[k, axis] - points[lender, axis]) ** 2
                if distance < least:
                    least, nearest[k] = distance, own[lender]


@kernel
def forecast_at(
    values: Rows, first: int, second: int, hours: float
) -> tuple[float, float, float, float]:
    """Air, wind, direction and sun so long into the table, from the first place that has each."""
    air, wind, direction, sun = _QUANTITIES  # as constants, each would compile its own `_between`
    return (
        _between(values, first, second, air, hours),
        _between(values, first, second, wind, hours),
        _between(values, first, second, direction, hours),
        _between(values, first, second, sun, hours),
    )


@kernel
def _between(values: Rows, first: int, second: int, quantity: int, hours: float) -> float:
    start = MAX_GAP_H + int(hours)
    gap_h = 1 if quantity == _SUN else MAX_GAP_H  # a straight line would cut off the noon sun
    for place in (first, second):
        if place < 0:
            continue
        before, after = start, start + 1
        while values[place, quantity, before] == _NONE and after - before < gap_h:
            before -= 1
        while values[place, quantity, after] == _NONE and after - before < gap_h:
            after += 1
        early, late = values[place, quantity, before], values[place, quantity, after]
        if early != _NONE and late != _NONE:
            change = (float(late) - early) / _STEPS_PER_UNIT
            if quantity == _DIRECTION:
                change = (change + 180) % 360 - 180
            share = (MAX_GAP_H + hours - before) / (after - before)
            return float(early / _STEPS_PER_UNIT + share * change)
        if early != _NONE and before == start and quantity != _SUN:  # a forecast's last hour
            return float(early / _STEPS_PER_UNIT)
    return math.nan
