"""Each facility's ambient-adjusted ratings in steps of air temperature, by day and by night."""

import copy
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from dtr_stream.base.arrays import Floats
from dtr_stream.base.errors import InputError
from dtr_stream.config.config import Config
from dtr_stream.grid.grid import Grid
from dtr_stream.grid.ratings import Finding
from dtr_stream.model.filed import Filed
from dtr_stream.model.layout import Layout
from dtr_stream.model.ranking import Rated
from dtr_stream.outputs.csv_text import text_cell
from dtr_stream.outputs.table import rounded

Unit = Literal["c", "f"]
Cell = str | float | None

PERIODS = ("day", "night")
USUAL_RANGE = {"c": (-40.0, 55.0), "f": (-40.0, 130.0)}
AIR_RANGE = {"c": (-70.0, 70.0), "f": (-94.0, 158.0)}
MOST_STEPS = 300
SPANS = "spans"  # in an emergency they count as one element
MAX_GAIN = "max_gain"


class Steps(NamedTuple):
    values: Floats  # in `unit`, from cold to hot
    unit: Unit

    @property
    def symbol(self) -> str:
        return f"°{self.unit.upper()}"

    @property
    def air_c(self) -> Floats:
        return self.values if self.unit == "c" else (self.values - 32) / 1.8


def steps_of(unit: Unit, lowest: float | None, highest: float | None, step: float) -> Steps:
    """Multiples of the step that cover the range."""
    lowest = USUAL_RANGE[unit][0] if lowest is None else lowest
    highest = USUAL_RANGE[unit][1] if highest is None else highest
    least, most = AIR_RANGE[unit]
    if not least <= lowest <= highest <= most:
        raise InputError(
            f"--lowest is {lowest:g} and --highest {highest:g}; they must be in that order, "
            f"from {least:g} to {most:g} °{unit.upper()}"
        )
    if not max((highest - lowest) / MOST_STEPS, 0.1) <= step <= 20:
        raise InputError(f"--step is {step:g}; use 0.1 to 20, for at most {MOST_STEPS} steps")
    first, last = math.floor(lowest / step + 1e-9), math.ceil(highest / step - 1e-9)
    return Steps(np.round(np.arange(first, last + 1) * step, 6), unit)


class Entry(NamedTuple):
    """A facility in one air temperature, by day or by night. Ratings are rounded down."""

    air: float
    rating_a: float
    rating_mva: float
    limited_by: str
    limiting_element: str
    next_limiting_element: str
    next_limit_a: float | None
    emergencies: list[tuple[float, str]]  # for each duration: the rating, and what limits it
    outside_table: list[str]  # the equipment whose own table does not reach this air


class TemperatureTable:
    """All its ratings are those of `Filed`, which also gives the live and the forecast ones."""

    def __init__(self, config: Config, steps: Steps) -> None:
        self.grid = grid = Grid(config)
        self.steps, self.minutes = steps, config.rating.emergency_minutes
        self.layout = layout = Layout(grid)
        filed = Filed(layout)
        self._rated = self._by_period(filed)
        self.seasonal = filed.seasonal(np.arange(len(grid.lines)), np.arange(12))
        policies = filed.policies
        self.cap_a: Floats = policies["static_a"].min(axis=1) * policies["max_gain_factor"]
        self._by_clearance = set(layout.sites["span"][layout.sites["clearance_bound"]].tolist())

        bare = copy.copy(filed)
        bare.in_series, bare.policies = [], policies.copy()
        bare.policies["max_gain_factor"] = np.inf
        self.spans_alone = self._by_period(bare)

        # [equipment, step], and then [duration]
        shape = len(grid.equipment), len(steps.values)
        self.equipment_a, self._outside = np.empty(shape), np.empty(shape, bool)
        self.equipment_emergency_a = np.empty((*shape, len(self.minutes)))
        for k, air_c in enumerate(steps.air_c):
            for asset in filed.in_series:
                own = asset.filed(np.full(len(grid.lines), air_c))
                self.equipment_a[own.elements, k] = own.ratings["rating_a"]
                self.equipment_emergency_a[own.elements, k] = own.emergency_a
                self._outside[own.elements, k] = own.ratings["findings"] & Finding.OUTSIDE_TABLE > 0

    def _by_period(self, filed: Filed) -> dict[str, Rated]:
        return {period: filed.table(self.steps.air_c, period == "day") for period in PERIODS}

    def equipment_of(self, line: int) -> range:
        return range(self.grid.first_equipment[line], self.grid.first_equipment[line + 1])

    def entries(self, line: int, period: str) -> list[Entry]:
        grid, rated, cap_a = self.grid, self._rated[period], self.cap_a[line]
        ranks, emergency_a = rated.ranks[line], rated.emergency_a[line]
        names, own = [*grid.elements_of(line), ""], self.equipment_of(line)
        mva = math.sqrt(3) * grid.lines[line].voltage_kv * ranks["rating_a"] / 1e3
        columns = [rounded(x, 1, True) for x in (ranks["rating_a"], ranks["next_a"], emergency_a)]
        rating_a, next_a, shown_a = (column.tolist() for column in columns)
        rating_mva, limiting = rounded(mva, 2, True).tolist(), self._in_emergency(line, period)
        return [
            Entry(
                float(self.steps.values[k]),
                rating_a[k],
                rating_mva[k],
                MAX_GAIN if rank["rating_a"] >= cap_a else self._cause(line, rank["element"]),
                names[rank["element"]],
                names[rank["next_element"]],
                None if math.isnan(next_a[k]) else next_a[k],
                list(zip(shown_a[k], limiting[k], strict=True)),
                [grid.equipment[n].id for n in own if self._outside[n, k]],
            )
            for k, rank in enumerate(ranks)
        ]

    def _cause(self, line: int, element: int) -> str:
        spans = self.grid.spans_of(line)
        if element >= len(spans):
            return "equipment"
        return "clearance" if spans[element] in self._by_clearance else "temperature"

    def _in_emergency(self, line: int, period: str) -> list[list[str]]:
        """[step][duration]: what limits, which is often not what limits the normal rating."""
        own, spans_a = self.equipment_of(line), self.spans_alone[period].emergency_a[line]
        capped_a = np.full_like(spans_a, self.cap_a[line])
        each_a = np.stack([capped_a, spans_a, *self.equipment_emergency_a[own.start : own.stop]])
        names = np.array([MAX_GAIN, SPANS, *(self.grid.equipment[n].id for n in own)])
        limiting: list[list[str]] = names[each_a.argmin(axis=0)].tolist()
        return limiting

    def warnings(self, line: int) -> Iterator[str]:
        steps = self.steps
        for n in self.equipment_of(line):
            each, outside = self.grid.equipment[n], self._outside[n]
            if outside.any() and (table := each.rating_by_temperature):
                colder, hotter = (outside & (steps.air_c < table[0][0])), steps.air_c > table[-1][0]
                sides = {
                    "Colder air earns it nothing": colder.any(),
                    "In hotter air it falls by its last slope or its kind's formula, whichever "
                    "gives less": hotter.any(),
                }
                yield (
                    f'The table of "{each.id}" covers only {table[0][0]:g} to {table[-1][0]:g} °C. '
                    + " ".join(f"{text}." for text, applies in sides.items() if applies)
                )

    @property
    def header(self) -> list[str]:
        emergencies = ((f"rating_{x}min_a", f"limiting_element_{x}min") for x in self.minutes)
        return [
            *("line", "period", f"ambient_temperature_{self.steps.unit}"),
            *Entry._fields[1:-2],
            *(name for pair in emergencies for name in pair),
            "outside_table",
        ]

    def rows(self) -> Iterator[list[Cell]]:
        for n, line in enumerate(self.grid.line_ids):
            for period in PERIODS:
                for entry in self.entries(n, period):
                    emergencies = (cell for pair in entry.emergencies for cell in pair)
                    yield [line, period, *entry[:-2], *emergencies, " ".join(entry.outside_table)]

    def as_csv(self) -> bytes:
        rows = (",".join(map(_text, row)) for row in self.rows())
        return "\n".join([",".join(self.header), *rows, ""]).encode()


def _text(cell: Cell) -> str:
    if cell is None:
        return ""
    return text_cell(cell) if isinstance(cell, str) else f"{cell:z.9g}"
