"""Readings in, ratings out. The same readings in the same order give the same ratings."""

import math
from collections.abc import Iterable

from dtr_stream.base.arrays import Ints, Rows
from dtr_stream.base.readings import Reading
from dtr_stream.base.state import State, require_version
from dtr_stream.base.times import DAY_S
from dtr_stream.config.config import Config
from dtr_stream.grid.grid import Grid
from dtr_stream.grid.ratings import Finding, Override, Tick
from dtr_stream.grid.sensors import SensorChange
from dtr_stream.model.assets.air import line_air
from dtr_stream.model.assets.kinds import assets_of
from dtr_stream.model.circuit import caps_at, rate_circuits
from dtr_stream.model.filed import Filed
from dtr_stream.model.layout import Layout
from dtr_stream.model.migration import from_version_1
from dtr_stream.model.moment import Moment, month_of
from dtr_stream.model.screening.screening import Screening
from dtr_stream.model.watchers.ageing.watcher import AgeingWatcher
from dtr_stream.model.watchers.ice.watcher import IceWatcher
from dtr_stream.model.weather.ahead import WeatherAhead
from dtr_stream.model.weather.forecasts import Table
from dtr_stream.model.weather.weather import WeatherEstimator
from dtr_stream.model.witnesses import compare
from dtr_stream.physics.compiled import kernel

STATE_VERSION = 2


class Model:
    def __init__(self, config: Config, state: State | None = None) -> None:
        self._overrides: list[Override] = []
        self._last_time = -math.inf
        if state is not None:
            state = from_version_1(state) if state["version"] == 1 else state
            require_version(state, "model", STATE_VERSION)
            self._overrides = [Override(*fields) for fields in state["overrides"]]
            self._last_time = -math.inf if state["time"] is None else state["time"]
        self.grid = Grid(config)
        self.layout = layout = Layout(self.grid)
        self._screening = screening = Screening(layout, state and state["screening"])
        self._weather = WeatherEstimator(layout, screening.channels, state and state["weather"])
        self._ice = IceWatcher(layout, screening.channels, state and state.get("ice"))
        self._assets = assets_of(layout, state and state["assets"])
        self.filed = Filed(layout, self._assets.values())
        self._ageing = AgeingWatcher(self.grid, state and state.get("ageing"))
        self._no_caps = caps_at(0, (), self.grid)

    def inherit(self, other: "Model") -> None:
        """Take what outlasts a start afresh, since no later reading can show it again."""
        self._ageing = AgeingWatcher(self.grid, other._ageing.state())

    def add(self, reading: Reading) -> None:
        """Queue a reading for the first tick at or after its time, or take a weather forecast."""
        if reading.valid_time is None:
            self._screening.add(reading)
        else:
            self._weather.add(reading)
            self._ice.add(reading)

    def ahead(self, hour: int) -> WeatherAhead | None:
        """The weather of the hours from this one on, as the last tick knew it."""
        return self._weather.ahead(hour)

    def forecasts(self) -> Table:
        return self._weather.forecasts()

    def set_overrides(self, overrides: Iterable[Override]) -> None:
        self._overrides = list(overrides)

    def change_sensors(self, changes: Iterable[SensorChange]) -> None:
        self._screening.roster.change(changes)

    @property
    def last_sensor_change(self) -> int:
        """The id of the last that it was given, or 0."""
        return self._screening.roster.last_change

    def tick(self, time: int, with_learned: bool = True) -> Tick:
        """Rate every element and line. Each tick must be later than the last."""
        if time <= self._last_time:
            raise ValueError(f"the tick at {time} is not after the one at {self._last_time}")
        moment = Moment(float(time), time - self._last_time, month_of(time // DAY_S))
        self._last_time = moment.time

        trusted = self._screening.step(moment)
        weather = self._weather.step(trusted, moment)
        self._ice.weigh(trusted, weather, moment)
        report = self._screening.conclude(weather.verdicts, moment)
        limits = [asset.rate(weather, trusted, moment) for asset in self._assets.values()]
        caps = caps_at(time, self._overrides, self.grid) if self._overrides else self._no_caps
        air = line_air(weather, trusted, self.layout, moment)
        rated = rate_circuits(limits, self.filed, caps, trusted.current_a, air, moment)

        _add_findings(
            report.status, report.crowded, weather.line_findings, rated.spans, rated.lines
        )
        self._weather.note_bounds(rated.lines)
        self._ice.show(rated.spans, rated.lines, self._weather.learned, int(time))
        return Tick(
            time=int(time),
            grid=self.grid,
            lines=rated.lines,
            spans=rated.spans,
            line_emergency_a=rated.line_emergency_a,
            span_emergency_a=rated.span_emergency_a,
            equipment_a=rated.equipment_a,
            transformers=rated.transformers,
            transformer_emergency_a=rated.transformer_emergency_a,
            channels=self._screening.channels,
            status=report.status,
            readings=report.accepted,
            overrides=caps.overrides,
            learned=self._weather.learned(int(time)) if with_learned else None,
            witnessed=compare(self.layout, *self._screening.witnesses(), rated.spans, moment.time),
            ageing=self._ageing.step(rated.spans, rated.lines, moment),
        )

    def state(self) -> State:
        return {
            "version": STATE_VERSION,
            "time": None if math.isinf(self._last_time) else self._last_time,
            "overrides": [list(override) for override in self._overrides],
            "screening": self._screening.state(),
            "weather": self._weather.state(),
            "ice": self._ice.state(),
            "assets": {name: asset.state() for name, asset in self._assets.items()},
            "ageing": self._ageing.state(),
        }


@kernel
def _add_findings(status: Rows, crowded: Rows, of_weather: Ints, spans: Rows, lines: Rows) -> None:
    """Spans and lines also show what was found about their sensors and their weather."""
    for n, line in enumerate(lines):
        line.findings |= of_weather[n] | (Finding.TOO_MANY_SENSORS.value if crowded[n] else 0)
    for channel in status:
        if channel.findings & (Finding.WITNESS.value | Finding.RETIRED.value):
            continue
        lines[channel.line].findings |= channel.findings
        if channel.span >= 0:
            spans[channel.span].findings |= channel.findings
