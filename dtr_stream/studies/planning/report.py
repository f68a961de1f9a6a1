"""A plan's files: two tables, and one page with its maps."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from dtr_stream.base.errors import InputError
from dtr_stream.base.times import format_time
from dtr_stream.config.config import Config
from dtr_stream.outputs.csv_text import text_cell
from dtr_stream.studies import pages
from dtr_stream.studies.planning.climate import Climate
from dtr_stream.studies.planning.plan import Placed, Plan, Ranked, Request, mva
from dtr_stream.studies.routes.drawing import Frame

LINES, SENSORS, REPORT = "lines.csv", "sensors.csv", "report.html"
LISTED_LINES, LISTED_AGAIN, MAPPED_LINES = 100, 15, 30
MARKER_PX = 26
_AROUND = np.outer(range(4), np.exp(2j * np.pi * np.arange(12) / 12)).ravel()
SENSOR_COLUMNS = (
    *("order", "line", "span", "kind", "latitude", "longitude"),
    *("adds_a", "adds_mva", "rating_a", "topic"),
)
OFTEN_CRITICAL = 1.5  # times as often as the average span


def require_folder(folder: Path, inputs: Iterable[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder}: is a file; name a folder")
    written = {(folder / name).resolve() for name in (LINES, SENSORS, REPORT)}
    for path in inputs:
        if path.resolve() in written:
            raise InputError(f"{path}: the results would overwrite it; give another --out")


def cautions(plan: Plan, climate: Climate) -> list[str]:
    """What a reader must know before acting on the plan."""
    notes = [*plan.warnings, *climate.warnings]
    months = min(len(np.unique(climate.hours[each.line.id]["month"])) for each in plan.lines)
    if months < 12:
        notes.append(f"the weather covers {months} of the 12 months, so the means are not a year's")
    spans = [span for each in plan.lines for span in each.line.overhead_spans]
    if unknown := sum(span.wind_exposure is None for span in spans):
        notes.append(
            f"{unknown:,} of {len(spans):,} spans have no wind_exposure, and count as sheltered, "
            "as they would live; fill it in from a map of the land before buying sensors"
        )
    return notes


def write_plan(
    folder: Path, config: Config, plan: Plan, climate: Climate, request: Request
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    by_line: dict[str, list[tuple[int, Placed]]] = defaultdict(list)
    for number, sensor in enumerate(plan.sensors, 1):
        by_line[sensor.line.id].append((number, sensor))
    rows = [_line_row(n, x, by_line.get(x.line.id, [])) for n, x in enumerate(plan.lines, 1)]
    _write_table(folder / LINES, list(rows[0]), [list(row.values()) for row in rows])
    _write_table(
        folder / SENSORS, SENSOR_COLUMNS, [_sensor_row(*x) for x in enumerate(plan.sensors, 1)]
    )

    shown = [x for x in plan.lines if x.line.id in by_line][:MAPPED_LINES] or plan.lines[:1]
    times = [hours["time"][end] for hours in climate.hours.values() for end in (0, -1)]
    everywhere = [span for each in plan.lines for span in each.line.overhead_spans]
    page = pages.render(
        "plan.html",
        "Dynamic rating plan",
        first=format_time(min(times))[:10],
        last=format_time(max(times))[:10],
        confidence=config.rating.confidence,
        request=request,
        plan=plan,
        rows=rows,
        listed=[x for x in rows if x["rank"] <= LISTED_LINES or x["sensors"]],
        unsafe=sorted(rows, key=lambda row: -row["static_unsafe_percent"])[:LISTED_AGAIN],
        adjusted=sorted(rows, key=lambda row: -row["ambient_adjusted_gain_mva"])[:LISTED_AGAIN],
        whole=Frame(everywhere) if plan.lines[1:] else None,
        details=[_detail(each, by_line.get(each.line.id, [])) for each in shown],
        cautions=cautions(plan, climate),
        accounts=climate.accounts,
        mva=mva,
        apart=_apart,
        numbered=list(enumerate(plan.sensors, 1)),
    )
    (folder / REPORT).write_text(page, encoding="utf-8", errors="replace")


def _line_row(rank: int, ranked: Ranked, sensors: list[tuple[int, Placed]]) -> dict[str, Any]:
    line, found = ranked.line, ranked.screened
    return {
        "rank": rank,
        "line": line.id,
        "length_km": sum(span.length_m for span in line.spans) / 1e3,
        "hours": found.hours,
        "static_rating_a": found.static_a,
        "ambient_adjusted_a": found.ambient_adjusted_a,
        "forecast_only_a": found.forecast_only_a,
        "dynamic_a": found.dynamic_a,
        "ambient_adjusted_gain_percent": 100 * (found.ambient_adjusted_a / found.static_a - 1),
        "dynamic_gain_percent": 100 * (found.dynamic_a / found.static_a - 1),
        "dynamic_gain_mva": ranked.gain_mva,
        "static_unsafe_percent": found.unsafe_percent,
        "lowest_a": found.lowest_a,
        "capped_percent": found.capped_percent,
        "sensors": len(sensors),
        "planned_a": sensors[-1][1].rating_a if sensors else found.forecast_only_a,
        "ambient_adjusted_gain_mva": mva(line, found.ambient_adjusted_a - found.static_a),
    }


def _sensor_row(number: int, sensor: Placed) -> list[Any]:
    line, span, kind, adds_a, rating_a = sensor
    place = (Decimal(f"{degrees:.6f}") for degrees in (span.latitude, span.longitude))
    gains = adds_a, mva(line, adds_a), rating_a
    return [number, line.id, span.id, kind, *place, *gains, f"dtr/{line.id}/{span.id}/{kind}"]


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:z.2f}"
        return text_cell(value) if isinstance(value, str) else str(value)

    text = "".join(",".join(map(cell, row)) + "\n" for row in (header, *rows))
    path.write_text(text, encoding="utf-8")


def _apart(frame: Frame, sensors: list[tuple[int, Placed]], lift: float) -> list[tuple[Any, ...]]:
    """Each with its span's place on the map, and the nearest one where its marker hides none."""
    placed, taken = [], np.empty(0, complex)
    for number, sensor in sensors:
        start = frame.middle(sensor.span)
        tries = complex(*start) - 1j * lift + MARKER_PX * _AROUND
        is_free = (np.abs(tries[:, None] - taken) > MARKER_PX - 1).all(axis=1)
        taken = np.append(taken, end := tries[is_free.argmax()])
        placed.append((number, sensor, start, (round(end.real, 1), round(end.imag, 1))))
    return placed


def _detail(ranked: Ranked, sensors: list[tuple[int, Placed]]) -> dict[str, Any]:
    spans = ranked.line.overhead_spans
    often = ranked.critical_hours[: len(spans)] > OFTEN_CRITICAL * ranked.critical_hours.mean()
    return {
        "line": ranked.line,
        "found": ranked.screened,
        "spans": spans,
        "critical": [span for span, is_often in zip(spans, often, strict=True) if is_often],
        "frame": Frame(spans),
        "sensors": sensors,
    }
