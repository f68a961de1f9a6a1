"""A whole replay: files in; CSV files, a summary and a report out."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dtr_stream.base.errors import InputError, suggestion
from dtr_stream.config.config import Config
from dtr_stream.grid.grid import Grid
from dtr_stream.grid.sensors import witnesses
from dtr_stream.physics.cores import core_count, threads_kept
from dtr_stream.pipeline.pipeline import Pipeline
from dtr_stream.studies.pilot.gain import Prices
from dtr_stream.studies.pilot.record import WITNESS, ReplayRecorder
from dtr_stream.studies.pilot.report import PILOT, LineReport, write_pilot
from dtr_stream.studies.replay.cluster import rate_on_dask
from dtr_stream.studies.replay.inputs import Options, open_inputs
from dtr_stream.studies.replay.rating import Block, block_of, rate_steps
from dtr_stream.studies.replay.report import write_report
from dtr_stream.studies.replay.sources import Account
from dtr_stream.studies.replay.summary import LineSummary, summarise, write_summary
from dtr_stream.studies.replay.tally import Tally

SUMMARY, REPORT = "summary.csv", "report.html"
RESULTS = (
    "span_rating.csv",
    "line_rating.csv",
    "transformer_rating.csv",
    "span_ageing.csv",
    "line_forecast.csv",
    "reading.csv",
    "alert.csv",
    WITNESS,
)


class Replayed(NamedTuple):
    tally: Tally
    lines: list[LineSummary]
    accounts: list[Account]
    warnings: list[str]
    pilot: Sequence[LineReport] = ()


def replay(
    config: Config,
    paths: Sequence[Path],
    folder: Path,
    options: Options | None = None,
    on_progress: Callable[[float, int], None] = lambda share, time: None,
    client: Any = None,
    only: Collection[str] | None = None,
    prices: Prices | None = None,
) -> Replayed:
    """`on_progress` now and then gets the share that is done, and the time reached.

    With a Dask `client` its workers do the rating. `only` names the results to write, besides
    the summary and the report. With a witness or `prices` there is a pilot report as well.
    """
    _require_folder(folder, paths)
    only = None if only is None else _measurements(only) | {"witness"}
    with open_inputs(config, paths, options) as inputs, threads_kept():
        steps = inputs.required_steps()
        for name in SUMMARY, REPORT, PILOT, WITNESS:  # none of an earlier run may stay
            (folder / name).unlink(missing_ok=True)
        tally = Tally(Grid(config))
        pilot = ReplayRecorder(config, prices is not None)
        if client is None:
            blocks: Iterator[Block] = map(
                block_of, rate_steps(Pipeline(config), steps, folder, only, core_count())
            )
        else:
            blocks = rate_on_dask(client, tally.grid, steps, folder, only)
        for block in blocks:
            tally.add(*block)
            pilot.add(*block)
            on_progress(inputs.progress, tally.last_time)
        lines = [summarise(tally, n) for n in range(len(config.lines))]
        replayed = Replayed(tally, lines, inputs.accounts(), inputs.warnings())
    write_summary(folder / SUMMARY, lines)
    write_report(folder / REPORT, tally, lines, replayed.accounts, replayed.warnings)
    if witnesses(config) or prices is not None:
        found = write_pilot(folder, config, pilot.records(folder), prices or Prices(), "a replay")
        replayed = replayed._replace(pilot=found)
    return replayed


def _measurements(names: Collection[str]) -> set[str]:
    known = [Path(name).stem for name in (*RESULTS, SUMMARY, REPORT, PILOT)]
    chosen = {name.strip().removesuffix(".csv").removesuffix(".html") for name in names}
    for name in sorted(chosen - set(known)):
        hint = suggestion(name, known) or f"; there are {', '.join(known)}"
        raise InputError(f'--only: there is no result "{name}"{hint}')
    return chosen


def _require_folder(folder: Path, paths: Sequence[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder}: is a file; name a folder")
    written = {(folder / name).resolve() for name in (*RESULTS, SUMMARY, REPORT, PILOT)}
    for path in paths:
        if path.resolve() in written:
            raise InputError(f"{path}: the results would overwrite it; give another --out")
