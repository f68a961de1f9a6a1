"""Pairs the phasors of a line's two ends by their time, and turns them into a resistance."""

import math

from dtr_stream.base.readings import QUANTITIES, Reading
from dtr_stream.base.state import State
from dtr_stream.grid.grid import Grid
from dtr_stream.physics.pmu import phasor, series_resistance_ohm

PHASORS = frozenset(name for name in QUANTITIES if name.startswith(("from_", "to_")))
SENSOR = "phasors"
"""The sensor under which the computed resistance appears."""

WAIT_S = 180.0  # for the other end; after that the pair would be stale anyway
MAX_WAITING = 3000  # per line: a minute of one end at 50 frames a second
LEAST_CURRENT_SHARE = (
    0.02  # of the static rating; below it the transformers' errors are all there is
)


class Phasors:
    def __init__(self, grid: Grid, state: State | None) -> None:
        self._grid = grid
        self._waiting: dict[str, dict[int, dict[str, float]]] = {}  # by line and millisecond
        for line, stamp, values in state["waiting"] if state else ():
            if line in grid.line_index:
                self._waiting.setdefault(line, {})[stamp] = dict(values)

    def add(self, reading: Reading) -> Reading | None:
        """The resistance, once both ends of this reading's time are in."""
        if reading.line not in self._grid.line_index:
            return None
        waiting, stamp = self._waiting.setdefault(reading.line, {}), round(reading.time * 1e3)
        values = waiting.setdefault(stamp, {})
        values.update({name: x for name, x in reading.values.items() if name in PHASORS})
        if len(values) < len(PHASORS):
            if len(waiting) > MAX_WAITING:
                del waiting[next(iter(waiting))]
            return None
        del waiting[stamp]
        line = self._grid.lines[self._grid.line_index[reading.line]]
        ohms = _resistance_ohm(values, LEAST_CURRENT_SHARE * line.static_rating_a)
        if not math.isfinite(ohms):
            return None
        return reading._replace(span="", sensor=SENSOR, values={"resistance_ohm": ohms})

    def forget_before(self, time: float) -> None:
        if not self._waiting:
            return
        oldest = (time - WAIT_S) * 1e3
        self._waiting = {
            line: {stamp: values for stamp, values in waiting.items() if stamp >= oldest}
            for line, waiting in self._waiting.items()
            if waiting
        }

    def state(self) -> State:
        return {
            "waiting": [
                [line, stamp, dict(values)]
                for line, waiting in self._waiting.items()
                for stamp, values in waiting.items()
            ]
        }


def _resistance_ohm(values: dict[str, float], least_a: float) -> float:
    """NaN for values that cannot be phasors; screening names those on their own channels."""
    ends = []
    for end in "from", "to":
        volts, amps = values[f"{end}_voltage_kv"] * 1e3, values[f"{end}_current_a"]
        angles = values[f"{end}_voltage_deg"], values[f"{end}_current_deg"]
        if not (0 < volts < 2e6 and least_a < amps < 1e5 and max(map(abs, angles)) <= 360):
            return math.nan
        ends += [phasor(volts, angles[0]), phasor(amps, angles[1])]
    return series_resistance_ohm(*ends)
