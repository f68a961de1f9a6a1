"""Running the ticks of a replay in this process."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from dtr_stream.base.arrays import Ints, Rows
from dtr_stream.grid.ratings import Tick
from dtr_stream.outputs.csv_files import CsvFiles
from dtr_stream.outputs.fields import joined
from dtr_stream.pipeline.pipeline import Outcome, Pipeline
from dtr_stream.studies.replay.inputs import Step, in_blocks

BLOCK_SPAN_TICKS = 8192  # enough to spread the fixed cost of NumPy's calls

Block = tuple[Ints, Rows]
"""The times of some ticks, and their LineRating by [tick, line]."""


def rate_steps(
    pipeline: Pipeline,
    steps: Iterable[Step],
    folder: Path,
    only: Collection[str] | None = None,
    cores: int = 1,
) -> Iterator[list[Tick]]:
    """Rate each step and write its results, or `only` some. Yields the ticks a block at a time."""

    def rate(step: Step) -> Outcome:
        pipeline.add(step.readings)
        return pipeline.tick(step.time)

    with CsvFiles(folder, pipeline.grid, only, cores) as files:
        pipeline.with_alerts, pipeline.with_forecasts = map(files.wants, ("alert", "line_forecast"))
        pipeline.with_learned = False
        # One kind of work at a time, so that its code stays in the processor's cache
        for block in in_blocks(map(rate, steps), BLOCK_SPAN_TICKS, lambda x: len(x.tick.spans)):
            ticks = [each.tick for each in block]
            for tick in ticks:
                files.write_tick(tick)
            files.write_alerts([alert for each in block for alert in each.alerts])
            for each in block:
                if each.forecast:
                    files.write_forecast(each.forecast())
            yield ticks


def block_of(ticks: list[Tick]) -> Block:
    times = np.array([tick.time for tick in ticks], np.int64)
    return times, joined([tick.lines for tick in ticks]).reshape(len(ticks), -1)
