import csv

import pytest

from dtr_stream.outputs import csv_files
from dtr_stream.outputs.csv_files import CsvFiles
from tests.results import NOON, make_alert, make_channels, make_forecast, make_grid, make_tick

GRID = make_grid(("north", "čakovec"))


def rows(folder, name):
    with (folder / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, strict=True))


def write_ticks(folder, grid=GRID, count=50, cores=1):
    channels = make_channels(grid)
    with CsvFiles(folder, grid, cores=cores) as files:
        for k in range(count):
            now = NOON + 60 * k
            readings = [(0, now - 0.5, k / 7), (1, now - 60.5, -3)]
            tick = make_tick(grid, now, channels, readings, backfilled=k == 1)
            tick.lines["rating_a"] = tick.spans["rating_a"] = 1000.09 + k
            files.write_tick(tick)


def test_every_tick_has_its_rows(tmp_path):
    write_ticks(tmp_path)
    lines, spans = rows(tmp_path, "line_rating"), rows(tmp_path, "span_rating")
    assert list(spans[0])[:4] == ["time", "line", "span", "rating_a"]
    assert [float(row["rating_a"]) for row in spans] == [1000 + k // 6 for k in range(300)]
    assert len(lines) == 100
    expected = {
        "time": "2026-07-01T12:01:00Z",
        "line": "čakovec",
        "rating_15min_a": "1200.0",
        "minutes_to_limit": "",
        "method": "weather",
        "valid_until": "2026-07-01T12:04:00Z",
        "backfilled": "true",
    }
    assert expected.items() <= lines[3].items()
    reading = rows(tmp_path, "reading")[3]
    assert (reading["time"], reading["sag_m"]) == ("2026-07-01T12:00:59.500Z", "")
    assert float(reading["wind_speed_mps"]) == 1 / 7


@pytest.mark.parametrize(("batch_rows", "cores"), [(1, 1), (20, 1), (20, 2)])
def test_the_files_do_not_depend_on_buffering_or_cores(tmp_path, monkeypatch, batch_rows, cores):
    write_ticks(tmp_path / "whole")
    monkeypatch.setattr(csv_files, "BATCH_ROWS", batch_rows)
    monkeypatch.setattr(csv_files, "HANDED_ROWS", 3 * batch_rows)
    write_ticks(tmp_path / "pieces", cores=cores)
    for path in (tmp_path / "whole").iterdir():
        assert (tmp_path / "pieces" / path.name).read_bytes() == path.read_bytes()


def test_files_without_rows_have_headers_and_replace_older_ones(tmp_path):
    write_ticks(tmp_path)
    write_ticks(tmp_path, make_grid(rating={"emergency_minutes": []}), 0)
    texts = {path.stem: path.read_text() for path in tmp_path.iterdir()}
    assert set(texts) == {
        "span_rating",
        "span_ageing",
        "line_rating",
        "line_forecast",
        "reading",
        "alert",
    }
    assert all(text.startswith("time,line,") and text.count("\n") == 1 for text in texts.values())


def test_a_grid_without_emergency_ratings_is_written(tmp_path):
    write_ticks(tmp_path, make_grid(rating={"emergency_minutes": []}), 3)
    assert len(rows(tmp_path, "span_rating")) == 18


def test_a_forecast_is_written_at_its_time_of_issue(tmp_path):
    grid = make_grid([f"l{n}" for n in range(40)], spans=1)
    forecast = make_forecast(grid, rating_a=1000.99)
    forecast.too_high_percent[39] = 1.25
    with CsvFiles(tmp_path, grid) as files:
        files.write_forecast(forecast)
    found = rows(tmp_path, "line_forecast")
    assert len(found) == 40 * 240 and {row["time"] for row in found} == {"2026-07-01T12:00:00Z"}
    shown = [(x["line"], x["horizon_h"], x["rating_a"], x["too_high_percent"]) for x in found]
    assert (shown[-240], shown[-1]) == (("l39", "1", "1000.9", "1.25"), ("l39", "240", "761.9", ""))


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    formulas, others = (
        ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"],
        ['a "b", c\nd', "null", "a;=1"],
    )
    with CsvFiles(tmp_path, GRID) as files:
        for text in formulas + others:
            files.write_alerts([make_alert(message=text, subject=text)])
    expected = [f"'{text}" for text in formulas] + others
    assert [(x["message"], x["subject"]) for x in rows(tmp_path, "alert")] == [
        (x, x) for x in expected
    ]


@pytest.mark.parametrize("handed", [False, True])
def test_what_is_buffered_is_written_when_the_work_fails(tmp_path, monkeypatch, handed):
    if handed:
        monkeypatch.setattr(csv_files, "BATCH_ROWS", 1)
        monkeypatch.setattr(csv_files, "HANDED_ROWS", 2)
    with pytest.raises(KeyboardInterrupt), CsvFiles(tmp_path, GRID, cores=2) as files:
        files.write_tick(make_tick(GRID))
        raise KeyboardInterrupt
    assert len(rows(tmp_path, "line_rating")) == 2
