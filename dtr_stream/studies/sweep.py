"""One answer over a grid of inputs, for several standards, conductors or solvers side by side.

The grid is worked through in blocks, so that memory does not grow with its size.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import IO, Any

import numpy as np
import orjson

from dtr_stream.base.errors import InputError
from dtr_stream.base.times import format_time
from dtr_stream.outputs.csv_text import text_cell
from dtr_stream.physics.records import Floats
from dtr_stream.studies.case_columns import seconds_of
from dtr_stream.studies.case_inputs import INPUTS, SURFACE
from dtr_stream.studies.cases import Case, DeskConfig
from dtr_stream.studies.weather import checked

MAX_VALUES = 100_000  # in one range
MAX_SERIES = 12
BLOCK_CASES = 100_000  # small enough for the processor's cache
_ONE_AT_A_TIME = ("time", *SURFACE)  # not arrays in a case, or not numbers in the CSV
_ZONED = r"(.+(?:[zZ]|[+-]\d\d:\d\d))"

Block = tuple[slice, ...]


def values_of(name: str, text: str) -> list[Any]:
    """From a value, FROM:TO:STEP, or a list of them with commas. A time's step is in minutes."""
    parts = [part.strip() for part in text.split(",")]
    if INPUTS[name].kind == "text":
        values: list[Any] = parts if name == "conductor" else [part.lower() for part in parts]
    else:
        values = [value for part in parts for value in _range(name, part).tolist()]
        if name != "time":
            checked(name, np.squeeze(values))
    return list(dict.fromkeys(values))


def _range(name: str, text: str) -> Floats:
    if name == "time":
        if not (found := re.fullmatch(rf"{_ZONED}:{_ZONED}:([\d.]+)", text)):
            return np.array([seconds_of(text)])
        numbers = [seconds_of(found[1]), seconds_of(found[2]), 60 * _number(name, found[3])]
    else:
        numbers = [_number(name, part) for part in text.split(":")]
    if len(numbers) == 1:
        return np.array(numbers)
    if len(numbers) != 3 or numbers[2] == 0 or (numbers[1] - numbers[0]) / numbers[2] < 0:
        raise InputError(f'{name} is "{text}"; a range is FROM:TO:STEP, such as 0:10:0.5')
    start, stop, step = numbers
    if (steps := (stop - start) / step) >= MAX_VALUES:
        raise InputError(f"{name} has over {MAX_VALUES:,} values; make its step longer")
    return (start + step * np.arange(math.floor(steps + 1e-9) + 1)).round(10)


def _number(name: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f'{name}: "{text}" is not a number')
    return number


@dataclass
class Extreme:
    value: float
    at: dict[str, float]


class Tally:
    """What is kept of one column: its extremes and mean, overall and along each axis."""

    def __init__(self, axes: Mapping[str, Floats]) -> None:
        self._axes = axes
        self.lowest, self.highest = Extreme(math.inf, {}), Extreme(-math.inf, {})
        self.low = {name: np.full(len(axis), math.inf) for name, axis in axes.items()}
        self.high = {name: np.full(len(axis), -math.inf) for name, axis in axes.items()}
        self._sums = {name: np.zeros(len(axis)) for name, axis in axes.items()}
        self._cases = math.prod(len(axis) for axis in axes.values())

    def add(self, block: Block, values: Floats) -> None:
        if values.min() < self.lowest.value:
            self.lowest = self._extreme(block, values, int(values.argmin()))
        if values.max() > self.highest.value:
            self.highest = self._extreme(block, values, int(values.argmax()))
        low = high = sums = values
        for name, part in zip(self._axes, block, strict=True):
            # Each axis is folded away after its turn, so that the next has far less to do.
            low, high, sums = (x.reshape(part.stop - part.start, -1) for x in (low, high, sums))
            self.low[name][part] = np.minimum(self.low[name][part], low.min(axis=1))
            self.high[name][part] = np.maximum(self.high[name][part], high.max(axis=1))
            self._sums[name][part] += sums.sum(axis=1)
            low, high, sums = low.min(axis=0), high.max(axis=0), sums.sum(axis=0)

    def _extreme(self, block: Block, values: Floats, index: int) -> Extreme:
        place = zip(self._axes.items(), block, np.unravel_index(index, values.shape), strict=True)
        at = {name: float(axis[part][n]) for (name, axis), part, n in place}
        return Extreme(float(values.flat[index]), at)

    def means(self, name: str) -> Floats:
        return self._sums[name] * (len(self._axes[name]) / self._cases)

    @property
    def mean(self) -> float:
        return float(self.means(next(iter(self._axes))).mean())


class Sweep:
    """Numbers with several values are the axes. Texts with several values make the series."""

    def __init__(self, inputs: Mapping[str, list[Any]], config: DeskConfig) -> None:
        varied = {name: values for name, values in inputs.items() if len(values) > 1}
        texts = {name: x for name, x in varied.items() if INPUTS[name].kind == "text"}
        order = sorted(varied.keys() - texts.keys(), key=_axis_order)
        if not order:  # a comparison in a single case still needs a row
            order = ["ambient_temperature_c"]
        base = Case({name: values[0] for name, values in inputs.items()}, config)
        self.axes = {name: np.sort(inputs.get(name) or [base[name]]) for name in order}
        self.cases = math.prod(len(axis) for axis in self.axes.values())
        self.series = {
            "_".join(choice): base.but(**dict(zip(texts, choice, strict=True)))
            for choice in product(*texts.values())
        }
        if len(self.series) > MAX_SERIES:
            raise InputError(f"that compares {len(self.series)} series; the most is {MAX_SERIES}")
        if "current_a" in base and "max_temperature_c" in base and "duration_min" not in base:
            raise InputError("give max_temperature_c for ratings or current_a for temperatures")

        rated = "current_a" not in base or "max_temperature_c" in base or "duration_min" in base
        self.answer = "rating_a" if rated else "conductor_temperature_c"
        first, *others = self.series
        self.columns = [f"{label}_{self.answer}".lstrip("_") for label in self.series]
        self.differences = [f"{first}_minus_{x}_{'a' if rated else 'k'}" for x in others]
        self.tallies = {name: Tally(self.axes) for name in (*self.columns, *self.differences)}
        for corner in (0, -1):  # so that a bad input is refused before any file is written
            self._answers({name: axis[corner] for name, axis in self.axes.items()})

    def run(self, csv: IO[bytes] | None = None) -> Iterator[int]:
        """Fill the tallies and write the rows, yielding the number of cases in each block."""
        if csv is not None:
            csv.write(",".join(map(text_cell, [*self.axes, *self.tallies])).encode() + b"\n")
        for block in self._blocks():
            parts = [axis[part] for axis, part in zip(self.axes.values(), block, strict=True)]
            grid = dict(zip(self.axes, np.ix_(*parts), strict=True))
            single = {name: grid.pop(name).item() for name in _ONE_AT_A_TIME if name in grid}
            shape = tuple(map(len, parts))
            columns = [np.broadcast_to(x, shape) for x in self._answers({**single, **grid})]
            columns += [columns[0] - column for column in columns[1:]]
            for tally, column in zip(self.tallies.values(), columns, strict=True):
                tally.add(block, column)
            if csv is not None:
                numbers = np.broadcast_arrays(*grid.values(), *(x.round(2) + 0.0 for x in columns))
                csv.write(_rows(single, np.stack(numbers, axis=-1).reshape(-1, len(numbers))))
            yield math.prod(shape)

    def _answers(self, values: Mapping[str, Any]) -> list[Any]:
        cases = [case.but(**values) for case in self.series.values()]
        return [
            x.rating_a() if self.answer == "rating_a" else x.temperature_c("core") for x in cases
        ]

    def _blocks(self) -> Iterator[Block]:
        """In the order of the rows: whole last axes, a stretch of the one before, single values."""
        room, cuts = BLOCK_CASES, []
        if any(case["solver"] == "collocation" for case in self.series.values()):
            room = 100  # each case takes milliseconds, and the progress bar should move
        for name, axis in reversed(self.axes.items()):
            size = 1 if name in _ONE_AT_A_TIME else max(1, min(room, len(axis)))
            room = room // len(axis) if size == len(axis) else 1
            cuts.append([slice(n, min(n + size, len(axis))) for n in range(0, len(axis), size)])
        return product(*reversed(cuts))


def _axis_order(name: str) -> int:
    if name in _ONE_AT_A_TIME:
        return _ONE_AT_A_TIME.index(name) - len(_ONE_AT_A_TIME)
    return list(INPUTS).index(name)


def written(name: str, value: float) -> str:
    return format_time(value) if name == "time" else f"{value:.10g}"


def _rows(single: Mapping[str, float], numbers: Floats) -> bytes:
    """A JSON array of arrays is nearly CSV, and orjson writes it far faster than Python can."""
    start = "".join(f"{written(name, value)}," for name, value in single.items()).encode()
    text = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)
    return start + text[2:-2].replace(b"],[", b"\n" + start) + b"\n"
