"""Any mix of recordings and tables, merged into the readings of each tick."""

import heapq
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, TypeVar

from dtr_stream.base.errors import InputError, suggestion
from dtr_stream.base.problems import ProblemLog
from dtr_stream.base.readings import Reading
from dtr_stream.base.times import format_time
from dtr_stream.config.config import Config
from dtr_stream.inputs.logger_file import LoggerFile, open_logger_table
from dtr_stream.inputs.recording import is_recording
from dtr_stream.pipeline.event_clock import EventClock
from dtr_stream.studies.replay.sources import Account, Batch, RecordingSource, TableSource
from dtr_stream.tables.options import TableOptions

Options = TableOptions | Mapping[Path, TableOptions]
"""The same for all tables, or each one's own."""

SENSOR = "table"  # the sensor of a table that names none
READINGS_AHEAD = 1000

T = TypeVar("T")


class Step(NamedTuple):
    time: int
    readings: Sequence[Reading]  # to add before the tick


@contextmanager
def open_inputs(
    config: Config, paths: Sequence[Path], options: Options | None = None
) -> Iterator["Inputs"]:
    """Every table is read and checked here, before any work starts."""
    options = options or TableOptions()
    problems = ProblemLog()
    sources: list[RecordingSource | TableSource] = []
    headers: dict[str, list[str]] = {}  # for each --column that no table has had yet, theirs
    found: set[str] = set()
    with ExitStack() as stack:
        for n, path in enumerate(paths):
            if any(os.path.realpath(path) == os.path.realpath(other) for other in paths[:n]):
                raise InputError(f"{path}: is given twice")
            if is_recording(path):
                sources.append(RecordingSource(path, config, problems))
                continue
            own = options if isinstance(options, TableOptions) else options[path]
            with open_logger_table(path, own) as table:
                for _, header in own.column:
                    headers.setdefault(header, []).extend([*table.headers, *table.tags])
                    if table.column(header) is not None:
                        found.add(header)
                if n == len(paths) - 1:
                    _require_columns(headers, found)
                file = stack.enter_context(closing(LoggerFile(table, config, own)))
            sources.append(TableSource(file, _sensor_of(file, sources), config.rating.interval_s))
        _require_columns(headers, found)
        yield Inputs(config, sources)


def in_blocks(items: Iterable[T], size: int, weigh: Callable[[T], int]) -> Iterator[list[T]]:
    """Lists that weigh `size` or just over. What came before an error is given before it."""
    block: list[T] = []
    weight = 0
    try:
        for item in items:
            block.append(item)
            if (weight := weight + weigh(item)) >= size:
                yield block
                block, weight = [], 0
    except Exception:
        if block:
            yield block
        raise
    if block:
        yield block


def _no_readings(accounts: list[Account]) -> InputError:
    return InputError(
        "\n".join(
            f"{each.path}: has no reading for this config"
            + "".join(f"\n  {w}" for w in each.warnings)
            for each in accounts
        )
    )


def _require_columns(headers: dict[str, list[str]], found: set[str]) -> None:
    for header, known in headers.items():
        if header not in found:
            hint = suggestion(header, known) or f"; there are {', '.join(filter(None, known[:30]))}"
            raise InputError(f'--column: no table has a column "{header}"{hint}')


def _sensor_of(file: LoggerFile, earlier: Iterable[RecordingSource | TableSource]) -> str:
    """Files that follow each other are one sensor. Those that run side by side are several."""

    def is_beside(other: LoggerFile) -> bool:
        shared_s = min(file.last_time, other.last_time) - max(file.first_time, other.first_time)
        shorter_s = min(each.last_time - each.first_time for each in (file, other))
        alike = set(file.quantities) & set(other.quantities) and file.places & other.places
        return bool(alike) and shared_s > shorter_s / 2

    taken = {x.sensor for x in earlier if isinstance(x, TableSource) and is_beside(x.file)}
    names = (SENSOR, *(f"{SENSOR}-{n + 2}" for n in range(len(taken))))
    return next(name for name in names if name not in taken)


class Inputs:
    def __init__(self, config: Config, sources: Sequence[RecordingSource | TableSource]) -> None:
        self._sources = sources
        self._clock = EventClock[list[Reading]](config.rating.interval_s, 0.0)

    def steps(self) -> Iterator[Step]:
        """Every tick from the first reading to the last, but for long silences. Iterate once."""
        waiting: list[Reading] = []
        for ticks, readings in self._clocked():
            for time in ticks:
                yield Step(time, waiting)
                waiting = []
            waiting += readings

    def required_steps(self) -> Iterator[Step]:
        """The steps, or at once an InputError if there is none."""
        # Taking turns at every tick, reading and rating would push each other out of the cache.
        blocks = in_blocks(self.steps(), READINGS_AHEAD, lambda step: 1 + len(step.readings))
        steps = chain.from_iterable(blocks)
        if (first := next(steps, None)) is None:
            raise _no_readings(self.accounts())
        return chain([first], steps)

    def _clocked(self) -> Iterator[tuple[range, list[Reading]]]:
        clock = self._clock
        for time, readings in self._batches():
            yield from clock.push(readings, time)
        yield from clock.drain()
        yield clock.last_ticks(), []

    def _batches(self) -> Iterator[Batch]:
        if len(self._sources) == 1:
            return self._sources[0].batches()
        merged = heapq.merge(*(source.batches() for source in self._sources), key=itemgetter(0))
        return (
            (time, [reading for _, readings in batches for reading in readings])
            for time, batches in groupby(merged, itemgetter(0))
        )

    @property
    def progress(self) -> float:
        """The share that has been read, from 0 to 1."""
        return sum(source.progress for source in self._sources) / len(self._sources)

    def accounts(self) -> list[Account]:
        """What became of each file. Complete once the steps are."""
        return [source.account() for source in self._sources]

    def warnings(self) -> list[str]:
        """The times that were not rated."""
        doubts, warnings = self._clock.doubts, []
        if doubts.gap_count:
            gaps = "; ".join(f"{format_time(a)} to {format_time(b)}" for a, b in doubts.gaps)
            more = doubts.gap_count - len(doubts.gaps)
            warnings.append(
                f"not rated, for want of any data: {gaps}" + (f"; and {more} more" if more else "")
            )
        for count, first in (
            (doubts.behind, doubts.first_behind),
            (doubts.ahead, doubts.first_ahead),
        ):
            if count:
                warnings.append(
                    f"not rated, as over a year from all other data: {count} of the ticks, "
                    f"from {format_time(first)}"
                )
        return warnings
