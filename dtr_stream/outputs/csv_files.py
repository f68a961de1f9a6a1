"""Results as CSV files, one for each measurement."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from dtr_stream.base.alerts import Alert
from dtr_stream.base.second_process import SecondProcess
from dtr_stream.grid.grid import Grid
from dtr_stream.grid.ratings import (
    Accepted,
    ChannelStatus,
    Forecast,
    LineRating,
    SpanRating,
    Tick,
)
from dtr_stream.grid.sensors import witnesses
from dtr_stream.outputs.ageing_fields import ageing_table
from dtr_stream.outputs.csv_text import rows_of
from dtr_stream.outputs.fields import (
    alert_table,
    forecast_table,
    line_table,
    span_table,
    transformer_table,
)
from dtr_stream.outputs.sensor_fields import ReadingTables
from dtr_stream.outputs.table import Table
from dtr_stream.outputs.witness_fields import witness_file, witness_table

BATCH_ROWS = 8192  # enough to spread the fixed cost of formatting, and few enough for the cache
HANDED_ROWS = 12_000  # fewer are not worth handing to a second process
_FORECAST_LINES = 32


class CsvFiles:
    """A context manager. Every file has its header, even if it gets no row."""

    def __init__(
        self, folder: Path, grid: Grid, only: Collection[str] | None = None, cores: int = 1
    ) -> None:
        """With `only`, the other measurements are neither formatted nor written.

        With more `cores`, a second process formats the rows while the caller works on.
        """
        self._folder, self._grid, self._only = Path(folder), grid, only
        self._files: dict[str, BinaryIO] = {}
        self._readings = ReadingTables()
        self._ticks: list[Tick] = []
        self._rows = 0
        self._formatter = SecondProcess(rows_of, wanted=cores > 1)
        self._tables: list[Table] = []
        self._table_rows = 0

    def __enter__(self) -> Self:
        self._folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            for table in self._samples():
                if not self.wants(table.name):
                    continue
                file = stack.enter_context((self._folder / f"{table.name}.csv").open("wb"))
                file.write(",".join(["time", *table.tags, *table.fields]).encode() + b"\n")
                self._files[table.name] = file
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._open, closing(self._formatter):
            self._write_ticks()
            self._store(self._formatter.result())
            self._store(rows_of(self._tables))

    def wants(self, measurement: str) -> bool:
        return self._only is None or measurement in self._only

    def write_tick(self, tick: Tick) -> None:
        if self._ticks and tick.channels is not self._ticks[-1].channels:
            self._write_ticks()
        self._ticks.append(tick)
        self._rows += len(tick.spans) + len(tick.readings) // 4
        if self._rows >= BATCH_ROWS:
            self._write_ticks()

    def write_forecast(self, forecast: Forecast) -> None:
        for start in range(0, len(forecast.rating_a), _FORECAST_LINES):
            self._write(forecast_table(forecast, slice(start, start + _FORECAST_LINES)))

    def write_alerts(self, alerts: Sequence[Alert]) -> None:
        if alerts and self.wants("alert"):
            self._write(alert_table(alerts))

    def _write_ticks(self) -> None:
        ticks, self._ticks, self._rows = self._ticks, [], 0
        if ticks and self.wants("span_rating"):
            self._write(span_table(self._grid, ticks))
        if ticks and self.wants("line_rating"):
            self._write(line_table(self._grid, ticks))
        if ticks and len(self._grid.transformers) and self.wants("transformer_rating"):
            self._write(transformer_table(self._grid, ticks))
        hourly = [
            x.ageing for x in ticks if x.ageing and x.ageing.opens_hour and x.ageing.time == x.time
        ]
        if hourly and self.wants("span_ageing"):
            self._write(ageing_table(self._grid, hourly))
        if "witness" in self._files and any(len(tick.witnessed) for tick in ticks):
            self._write(witness_file(witness_table(ticks)))
        if ticks and self.wants("reading"):
            self._write(self._readings.table(ticks))

    def _write(self, table: Table) -> None:
        for piece in table.pieces(2 * BATCH_ROWS):
            self._tables.append(piece)
            self._table_rows += len(piece)
            if self._table_rows >= HANDED_ROWS:
                self._store(self._formatter.result())
                tables, self._tables, self._table_rows = self._tables, [], 0
                self._formatter.begin(tables)

    def _store(self, texts: list[tuple[str, bytes]] | None) -> None:
        for name, rows in texts or ():
            self._files[name].write(rows)

    def _samples(self) -> list[Table]:
        """Each measurement with no rows, which still has its columns."""
        grid = self._grid
        none = np.zeros((0, len(grid.config.rating.emergency_minutes)))
        lines, spans = LineRating.rows(0), SpanRating.rows(0)
        status, readings = ChannelStatus.rows(0), Accepted.rows(0)
        ticks = [Tick(0, grid, lines, spans, none, none, [], status, readings, {})]
        hours = np.zeros((0, 1))
        forecast = Forecast(0, grid, hours, hours, hours.astype(int), (), np.zeros(0), hours > 0)
        return [
            span_table(grid, ticks),
            line_table(grid, ticks),
            forecast_table(forecast, slice(0)),
            self._readings.table(ticks),
            alert_table([]),
            ageing_table(grid, []),
            *([witness_file(witness_table(ticks))] if witnesses(grid.config) else []),
            *([transformer_table(grid, ticks)] if len(grid.transformers) else []),
        ]
