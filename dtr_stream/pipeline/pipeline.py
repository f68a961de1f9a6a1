"""Messages in; ratings, alerts and forecasts out. The daemon and replay both run this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from dtr_stream.alerts.tracker import AlertTracker
from dtr_stream.base.alerts import Alert
from dtr_stream.base.problems import Decoded
from dtr_stream.base.readings import Message, Reading
from dtr_stream.base.state import State, require_version
from dtr_stream.config.config import Config
from dtr_stream.forecast.forecaster import Forecaster
from dtr_stream.grid.ratings import Forecast, Override, Tick
from dtr_stream.grid.sensors import SensorChange
from dtr_stream.inputs.decoder import Decoder
from dtr_stream.model.model import Model
from dtr_stream.pipeline.held import HeldValues
from dtr_stream.pipeline.migration import model_state

STATE_VERSION = 1


class Outcome(NamedTuple):
    tick: Tick
    alerts: list[Alert]  # those that started or ended
    forecast: Callable[[], Forecast] | None  # when one is due: a job that any thread may run


class Pipeline:
    """It has no clock, socket or file, so the same calls always give the same results."""

    def __init__(self, config: Config, state: State | None = None) -> None:
        if state is not None:
            require_version(state, "pipeline", STATE_VERSION)
        self._decoder = Decoder(config, state and state["decoder"])
        self._held = HeldValues(config, state and state.get("held"))
        self._model = Model(config, state and model_state(config, state))
        self.grid = self._model.grid
        self._overrides: list[Override] = []
        self._alerts = AlertTracker(self.grid, state and state["alerts"])
        self._forecaster = Forecaster(self._model, state and state["forecaster"])
        # No rating depends on these, so a replay that does not write them turns them off.
        self.with_alerts = self.with_forecasts = self.with_learned = True

    def decode(self, message: Message) -> Decoded:
        return self._decoder.decode(message)

    def take_awaited_births(self) -> set[str]:
        return self._decoder.sequences.take_awaited()

    def add(self, readings: Iterable[Reading]) -> None:
        add = self._model.add
        for reading in readings:
            hold = reading.hold
            add(reading if hold is None else self._held.add(reading, hold))

    def set_overrides(self, overrides: Iterable[Override]) -> None:
        self._overrides = list(overrides)
        self._model.set_overrides(self._overrides)

    def change_sensors(self, changes: Iterable[SensorChange]) -> None:
        self._model.change_sensors(changes)

    @property
    def last_sensor_change(self) -> int:
        return self._model.last_sensor_change

    def tick(
        self,
        time: int,
        backfilled: bool = False,
        problems: Mapping[str, str] = MappingProxyType({}),
    ) -> Outcome:
        """`problems` are the daemon's own, such as a failing output, each with its reason."""
        for reading in self._held.at(time, problems):
            self._model.add(reading)
        tick = self._model.tick(time, self.with_learned)
        if backfilled:
            tick = replace(tick, backfilled=True)
        planned = [each for each in self._overrides if each.until > time]
        alerts = self._alerts.update(tick, problems) if self.with_alerts else []
        forecast = self._forecaster.observe(tick, planned) if self.with_forecasts else None
        return Outcome(tick, alerts, forecast)

    def inherit(self, other: "Pipeline") -> None:
        """Take what outlasts a start afresh."""
        self._model.inherit(other._model)

    def firing(self) -> list[Alert]:
        return self._alerts.firing()

    def state(self) -> State:
        return {
            "version": STATE_VERSION,
            "decoder": self._decoder.state(),
            "held": self._held.state(),
            "model": self._model.state(),
            "alerts": self._alerts.state(),
            "forecaster": self._forecaster.state(),
        }
