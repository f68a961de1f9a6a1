"""A table of cases in, and the same table with its answers out."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from dtr_stream.base.errors import InputError, WorkError
from dtr_stream.outputs.csv_text import text_cell
from dtr_stream.studies import sensitivity
from dtr_stream.studies.case_columns import ANSWERS, DIRECTION, InputColumns
from dtr_stream.studies.case_inputs import INPUTS, PLACE, SURFACE, WEATHER
from dtr_stream.studies.cases import Case, assumptions
from dtr_stream.studies.weather import checked
from dtr_stream.tables.numbers import is_number
from dtr_stream.tables.table import Row, Table

_ROWS_AT_ONCE = 2000
_ANGLE = "wind_angle_deg"

Answers = dict[str, float] | str
"""A row's answers by column, or what is wrong with it."""


class Line(NamedTuple):
    number: int  # of the row in the file
    csv: str
    error: str


class CaseTable:
    """Iterate for each row's line of CSV. `base` gives what a row leaves empty."""

    def __init__(self, table: Table, base: Case, with_sensitivity: bool = False) -> None:
        self._inputs = InputColumns(table, (*INPUTS, DIRECTION))
        self._assumed: dict[str, list[int]] = {}  # for each note: its count, and its first row
        self._base, self._with_sensitivity = base, with_sensitivity
        self._answers = [*ANSWERS, *(sensitivity.COLUMNS if with_sensitivity else ())]
        present = {*self._inputs.columns, *base.given}
        misspelt = list(self._inputs.unused(INPUTS))
        if DIRECTION in present:
            label = table.label(self._inputs.columns[DIRECTION])
            if "azimuth_deg" in present:
                present.add(_ANGLE)
            else:
                misspelt.append(f"column {label} is not used, since there is no azimuth_deg")
        for name in ("conductor", "ambient_temperature_c"):
            if name not in present:
                flag = f"--{name.replace('_', '-')}"
                problem = f"{table.path}: there is no column {name}; add one, or give {flag}"
                raise InputError("\n".join([problem, *(f"{table.path}: {x}" for x in misspelt)]))
        self.notes = [*table.notes, *misspelt, *assumptions(present)]
        for name in base.given.keys() & self._inputs.columns.keys():
            self.notes.append(f"--{name.replace('_', '-')} only fills the column's empty cells")

    @property
    def notes_on_rows(self) -> list[str]:
        """What was assumed for empty cells. Complete once the rows are."""
        return [
            note.format(f"in {count:,} of the rows (first: row {first})")
            for note, (count, first) in self._assumed.items()
        ]

    def _values(self, row: Row) -> dict[str, Any]:
        values, columns = self._inputs.values(row), self._inputs.columns
        if -360 <= values.get("azimuth_deg", 0) < 0:  # as a GIS gives bearings
            values["azimuth_deg"] += 360
        given = {**self._base.given, **values}
        direction_deg = values.pop(DIRECTION, None)
        if direction_deg is not None and "azimuth_deg" in given:
            if not -360 <= direction_deg <= 360:
                raise InputError(f"{DIRECTION} is {direction_deg:g}; it must be from 0 to 360")
            if _ANGLE in values:
                self._note(f"{DIRECTION} is not used {{}}, since {_ANGLE} is given", row)
            else:
                azimuth_deg = float(checked("azimuth_deg", given["azimuth_deg"]))
                given[_ANGLE] = values[_ANGLE] = abs(
                    math.remainder(direction_deg - azimuth_deg, 180)
                )
        if DIRECTION in columns and not any(name in given for name in ("time", *PLACE[:2])):
            values["azimuth_deg"] = None  # it serves the wind alone, and places no sun
        weather = dict(each.removeprefix("no ").split(", so ") for each in assumptions(given))
        for name in (name for name in columns if name not in given):
            default = INPUTS[name].default if name in INPUTS else None
            if name in (DIRECTION, "azimuth_deg") and DIRECTION in columns:
                effect = weather.get(_ANGLE)
            elif name in SURFACE:
                effect = "it is the conductor's own"
            elif name in WEATHER or default is None:
                effect = weather.get(name)
            else:
                effect = f"it is {str(default).lower().removesuffix('.0')}"
            if effect:
                self._note(f"{name} is empty {{}}, so {effect}", row)
        return values

    def _note(self, note: str, row: Row) -> None:
        self._assumed.setdefault(note, [0, row.number])[0] += 1

    @property
    def header(self) -> str:
        """An input column with the name of an answer is kept, as `input_` and its name."""
        headers, added = [], [*self._answers, "error"]
        for header in self._inputs.table.headers:
            while header in added or (header in headers and header.startswith("input_")):
                header = f"input_{header}"
            headers.append(header)
        return ",".join(map(text_cell, [*headers, *added]))

    def __iter__(self) -> Iterator[Line]:
        rows, width = iter(self._inputs.table), len(self._inputs.table.headers)
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            for row, found in zip(some, self._answer(some), strict=True):
                error, answers = (found, {}) if isinstance(found, str) else ("", found)
                cells = [_echo(cell) for cell in row.cells[:width]]
                cells += [_figure(name, answers.get(name)) for name in self._answers]
                yield Line(row.number, ",".join([*cells, text_cell(error)]), error)

    def _answer(self, rows: list[Row]) -> list[Answers]:
        """Rows that differ only in their numbers are computed together."""
        found: dict[int, Answers] = {}
        alike: dict[tuple[Any, ...], dict[int, dict[str, Any]]] = defaultdict(dict)
        for n, row in enumerate(rows):
            try:
                values = self._values(row)
            except InputError as error:
                found[n] = str(error)
                continue
            key = tuple((name, ... if _stacks(name, x) else x) for name, x in values.items())
            alike[key][n] = values
        for group in alike.values():
            found.update(zip(group, self._together(list(group.values())), strict=True))
        return [found[n] for n in range(len(rows))]

    def _together(self, rows: list[dict[str, Any]]) -> list[Answers]:
        """If they fail together they are halved, until each bad row stands alone."""
        values = dict(rows[0])
        if len(rows) > 1:
            values |= {
                x: np.array([row[x] for row in rows]) for x in values if _stacks(x, values[x])
            }
        case = self._base.but(**values)
        try:
            answers = case.answers()
            if self._with_sensitivity and case.asks_rating and not case.by_factors:
                answers |= sensitivity.as_columns(sensitivity.shares(case))
        except (InputError, WorkError) as error:
            if len(rows) == 1:
                return [str(error)]
            return self._together(rows[: len(rows) // 2]) + self._together(rows[len(rows) // 2 :])
        columns = [np.broadcast_to(column, len(rows)).tolist() for column in answers.values()]
        return [dict(zip(answers, each, strict=True)) for each in zip(*columns, strict=True)]


def _stacks(name: str, value: Any) -> bool:
    return value is not None and INPUTS[name].kind in ("number", "time") and name not in SURFACE


def _echo(cell: str) -> str:
    """An input cell as it was. A negative number is no formula, and stays a number."""
    if is_number(cell):
        return f'"{cell}"' if "," in cell else cell
    return text_cell(cell)


def _figure(name: str, value: float | None) -> str:
    return "" if value is None else f"{value:z.{4 if '_per_' in name else 2}f}"
