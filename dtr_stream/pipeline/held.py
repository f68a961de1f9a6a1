"""Values that are reported by exception, repeated at each tick for as long as they stand."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dtr_stream.base.readings import CLOCK_TOLERANCE_S, Hold, Reading
from dtr_stream.base.state import State
from dtr_stream.config.config import Config

_BREAKS = ("broker", "mqtt session")  # the daemon's problems by which a change may be missed
_INSTANT_S = 1e-3


@dataclass(slots=True)
class _Sensor:
    until: float
    last_time: float = 0.0  # that the model was given for a value which came earlier
    values: dict[str, tuple[float, float]] = field(default_factory=dict)  # with their own times


class HeldValues:
    def __init__(self, config: Config, state: State | None) -> None:
        self._interval_s, self._most = config.rating.interval_s, config.limits.sensors_per_span
        self._places: dict[tuple[str, str], dict[str, _Sensor]] = {}  # by line and span
        self._breaks: dict[str, str] = state["breaks"] if state else {}
        for line, span, name, until, last_time, values in state["sensors"] if state else ():
            sensor = _Sensor(until, last_time, {key: (x, t) for key, (x, t) in values.items()})
            self._places.setdefault((line, span), {})[name] = sensor

    def add(self, reading: Reading, hold: Hold) -> Reading:
        """Gives the reading as the model is to have it."""
        sensors = self._places.setdefault((reading.line, reading.span), {})
        if hold.until is None or reading.time > reading.received + CLOCK_TOLERANCE_S:
            sensors.pop(reading.sensor, None)
            return reading
        if reading.sensor not in sensors and len(sensors) >= self._most:
            return reading
        sensor = sensors.setdefault(reading.sensor, _Sensor(hold.until))
        sensor.until = max(sensor.until, hold.until)
        for quantity in hold.withdrawn:
            sensor.values.pop(quantity, None)
        news = {
            quantity: (value, reading.time)
            for quantity, value in reading.values.items()
            if reading.time >= sensor.values.get(quantity, (0.0, 0.0))[1]
        }
        sensor.values |= news
        if news and reading.time <= sensor.last_time:
            # A change that came late would count as older than our own repetition.
            sensor.last_time += _INSTANT_S
            return reading._replace(time=sensor.last_time, values={q: news[q][0] for q in news})
        return reading

    def at(self, time: int, problems: Mapping[str, str]) -> list[Reading]:
        """What stands at a tick, and has had no reading of its own since the one before."""
        if problems or self._breaks:
            breaks = {name: problems[name] for name in _BREAKS if name in problems}
            if not breaks.items() <= self._breaks.items():
                self._places.clear()
            self._breaks = breaks
        standing = []
        for (line, span), sensors in self._places.items():
            for name, sensor in list(sensors.items()):
                if sensor.until < time:
                    del sensors[name]
                    continue
                before = time - self._interval_s
                if values := {q: x for q, (x, since) in sensor.values.items() if since <= before}:
                    sensor.last_time = time
                    hold = Hold(sensor.until)
                    standing.append(Reading(line, span, name, time, values, time, hold=hold))
        return standing

    def state(self) -> State:
        sensors = [
            [*place, name, each.until, each.last_time, {q: list(x) for q, x in each.values.items()}]
            for place, sensors in self._places.items()
            for name, each in sensors.items()
        ]
        return {"breaks": self._breaks, "sensors": sensors}
