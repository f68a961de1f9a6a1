import csv
import gzip
from collections import Counter
from datetime import datetime
from statistics import fmean
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from dtr_stream import Conductor, Weather, steady_rating
from dtr_stream.base.times import format_time, parse_time
from tests.inputs.small_grid import LINES, NOON, line_toml
from tests.replays import contents, messages, replay, rows, weather, write_lines
from tests.saved import save


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The results of three hours of messages that have only a topic and a payload."""
    folder = tmp_path_factory.mktemp("plain")
    printed = replay(folder, write_lines(folder / "messages.jsonl", messages(180)))
    return folder / "out", printed


def test_every_tick_is_rated_from_the_readings_up_to_it(plain):
    out, printed = plain
    spans = rows(out / "span_rating.csv", line="south-2", span="a")
    assert [row["time"] for row in spans] == [format_time(NOON + 60 * n) for n in range(180)]
    assert [float(row["current_a"]) for row in spans] == list(range(600, 780))
    assert "720 messages used, 0 skipped" in printed
    assert {path.name for path in out.iterdir()} == {
        *("span_rating.csv", "line_rating.csv", "line_forecast.csv", "reading.csv", "alert.csv"),
        *("span_ageing.csv", "summary.csv", "report.html"),
    }


def test_forecasts_are_on_by_default(plain):
    hours = Counter(row["time"] for row in rows(plain[0] / "line_forecast.csv", line="north-1"))
    assert hours["2026-07-01T13:00:00Z"] == hours["2026-07-01T14:00:00Z"] == 240


def test_the_summary_agrees_with_the_ratings(plain, tmp_path):
    out, config = tmp_path / "out", LINES.replace("= 700", "= 600")
    printed = replay(tmp_path, plain[0].with_name("messages.jsonl"), config=config)
    for summary in rows(out / "summary.csv"):
        lines = rows(out / "line_rating.csv", line=summary["line"])
        ratings_a = [float(row["rating_a"]) for row in lines]
        below = sum(rating_a < 600 for rating_a in ratings_a)
        span, count = Counter(row["critical_span"] for row in lines).most_common(1)[0]
        assert float(summary["gain_percent"]) == approx(fmean(ratings_a) / 6 - 100, abs=0.02)
        assert float(summary["lowest_rating_a"]) == approx(min(ratings_a), abs=0.1)
        assert float(summary["below_static_h"]) == approx(below / 60, abs=0.01)
        assert 0 < below < 180
        assert summary["critical_span"] == span
        assert f"{span} ({count / 1.8:.0f}%)" in printed
        lasting = f"{below} min" if below < 60 else f"{below / 60:.1f} h"
        assert f"{below / 1.8:.1f}% ({lasting})" in printed
        assert f" {int(min(ratings_a))} A " in printed


@pytest.mark.parametrize("delay_s", [0.3, 400 * 86400], ids=["live", "published again later"])
def test_a_recording_with_arrival_times_gives_the_same(plain, tmp_path, delay_s):
    lines = (x | {"received": parse_time(x["payload"]["time"]) + delay_s} for x in messages(180))
    text = write_lines(tmp_path / "messages", lines).read_bytes()
    replay(tmp_path, save(tmp_path / "messages.gz", gzip.compress(text)))
    assert contents(tmp_path / "out", "*.csv") == contents(plain[0], "*.csv")


def test_the_results_do_not_depend_on_how_much_is_done_at_once(plain, tmp_path, monkeypatch):
    monkeypatch.setattr("dtr_stream.studies.replay.rating.BLOCK_SPAN_TICKS", 20)
    monkeypatch.setattr("dtr_stream.studies.replay.inputs.READINGS_AHEAD", 12)
    replay(tmp_path, plain[0].with_name("messages.jsonl"))
    assert contents(tmp_path / "out", "*.csv") == contents(plain[0], "*.csv")


def test_what_comes_before_a_line_that_ends_the_replay_is_written(plain, tmp_path, monkeypatch):
    monkeypatch.setattr("dtr_stream.studies.replay.sources.JUDGED_MESSAGES", 10)
    monkeypatch.setattr("dtr_stream.pipeline.event_clock.LEAP_LOOKAHEAD", 32)
    lines = [*messages(180), {"version": 99}]
    printed = replay(tmp_path, write_lines(tmp_path / "messages.jsonl", lines), status=2)
    assert "line 721" in printed
    written = rows(tmp_path / "out" / "line_rating.csv")
    assert len(written) > 2 * 120  # the clocks hold the last ticks open
    assert written == rows(plain[0] / "line_rating.csv")[: len(written)]


def test_files_merge_by_time_whatever_their_order(plain, tmp_path):
    everything = list(messages(180))
    meters = [x for x in everything if "meter" in x["topic"]]
    stations = [x for x in everything if "meter" not in x["topic"]]
    parts = {"late": stations[170:], "meters": meters, "early": stations[:170]}
    replay(tmp_path, *(write_lines(tmp_path / name, lines) for name, lines in parts.items()))
    assert contents(tmp_path / "out", "*_*.csv") == contents(plain[0], "*_*.csv")


def test_tables_with_their_own_flags_give_what_the_messages_give(plain, tmp_path):
    def table(name, minutes):
        lines = [",".join(["time", *weather(0)])]
        lines += [",".join(map(str, [NOON + 60 * n, *weather(n).values()])) for n in minutes]
        return save(tmp_path / name, "\n".join(lines))

    load = "Zeit;I (kA)\n"
    for minute in reversed(range(180)):
        local = datetime.fromtimestamp(NOON + 60 * minute, ZoneInfo("Europe/Zagreb"))
        load += f"{local:%d.%m.%Y %H:%M};0,{600 + minute}\n"
    files = table("first.csv", range(90)), table("second.csv", range(90, 180))
    flags = ["--span=south-2/a", "--span=load.csv:south-2", "--column=current_a=I"]
    flags += ["--timezone=UTC", "--timezone=load.csv:Europe/Zagreb"]
    replay(tmp_path, *files, save(tmp_path / "load.csv", load), *flags)
    ratings = (rows(x / "span_rating.csv", line="south-2") for x in (tmp_path / "out", plain[0]))
    assert next(ratings) == next(ratings)
    assert {row["sensor"] for row in rows(tmp_path / "out" / "reading.csv")} == {"table"}


def test_tables_that_run_side_by_side_are_two_sensors(tmp_path):
    text = f"time,wind_speed_mps\n{NOON},1\n{NOON + 60},2\n"
    replay(tmp_path, save(tmp_path / "a.csv", text), save(tmp_path / "b.csv", text))
    assert {row["sensor"] for row in rows(tmp_path / "out" / "reading.csv")} == {"table", "table-2"}


def test_the_readings_that_a_replay_wrote_replay_to_the_same(plain, tmp_path):
    replay(tmp_path, plain[0] / "reading.csv")
    assert contents(tmp_path / "out", "*_*.csv") == contents(plain[0], "*_*.csv")


def test_bad_messages_and_stray_stamps_are_counted_and_cost_no_rating(plain, tmp_path):
    def stray(time):
        return {"topic": "dtr/north-1/meter", "payload": {"time": time, "current_a": 5}}

    lines = list(messages(180))
    lines[300:300] = [stray("2099-01-01T00:00:00Z"), {"topic": "dtr/north-1/b/x", "payload": "{"}]
    lines[500:500] = [stray("2000-01-01T00:00:00Z"), "noise"]
    printed = replay(tmp_path, write_lines(tmp_path / "m", [*lines, stray("2099-01-01T00:01:00Z")]))
    ratings = (rows(x / "line_rating.csv") for x in (tmp_path / "out", plain[0]))
    assert [row["rating_a"] for row in next(ratings)] == [row["rating_a"] for row in next(ratings)]
    assert 'topic "dtr/north-1/b/x": malformed' in printed  # the log
    assert "malformed: 1 (first: " in printed
    assert "not a message: 1 (first: line 502" in printed
    assert "ahead of those around them, and screened as they would be live: 2" in printed


def test_a_long_gap_is_left_out_and_told(tmp_path):
    lines = [*messages(40), *messages(40, NOON + 700 * 86400)]
    printed = replay(tmp_path, write_lines(tmp_path / "m", lines))
    assert "Rated 439 ticks" in printed
    assert "for want of any data: 2026-07-01T18:38:00Z to 2028-05-31T12:00:00Z" in printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--timezone Europe/Berln", '--timezone: there is no zone "Europe/Berln"; did you mean'),
        ("--timezone UTC --timezone UTC+1", "--timezone is given twice"),
        ("--column wind_speed=WS", 'did you mean "wind_speed_mps"'),
        ("--column WS", "write it as QUANTITY=HEADER"),
        ("--unit current_a=mph", "use one of A, kA"),
        ("--date-order day", 'it must be "dmy" or "mdy" or "ymd"'),
        ("--year next", "it must be a year"),
        ("--span north-2/a", 'did you mean "north-1"'),
        ("--workers 2 --scheduler tcp://127.0.0.1:1", "leave it out with --scheduler"),
        ("missing.csv", "missing.csv: cannot be read"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, flags, message):
    table = save(tmp_path / "log.csv", f"time,wind_speed_mps\n{NOON},1\n")
    assert message in replay(tmp_path, table, *flags.split(), status=2)
    assert not (tmp_path / "out").exists()


def test_a_recording_of_other_lines_is_an_error(tmp_path):
    recording = write_lines(tmp_path / "m", messages(2))
    printed = replay(tmp_path, recording, config=line_toml("west"), status=2)
    assert "has no reading for this config" in printed
    assert "unknown_line: 8" in printed


def test_an_input_is_never_overwritten(tmp_path):
    table = save(tmp_path / "reading.csv", text := f"time,wind_speed_mps\n{NOON},1\n")
    assert "would overwrite it" in replay(tmp_path, table, out=".", status=2)
    assert table.read_text() == text


def test_three_months_of_measured_weather(shared, tmp_path):
    path = shared / "data" / "lyngby-2016-may-july.csv.gz"
    line = line_toml().replace("45.3", "55.7").replace("14.4", "12.5")
    config = f"[rating]\ninterval_s = 900\n[forecast]\nenabled = false\n{line}"
    printed = replay(tmp_path, path, "--span=north-1/a", config=config)
    with gzip.open(path, "rt") as file:
        measured = [row for row in csv.reader(file) if any(row[1:5])][1:]
    assert f"{len(measured):,} rows used, {92 * 1440 - len(measured)} skipped" in printed
    spans = rows(tmp_path / "out" / "span_rating.csv", span="a")
    assert len(spans) == 92 * 96 + 1
    rated = [row for row in spans if row["method"] == "weather" and row["wind_speed_mps"]]
    assert len(rated) > 0.95 * len(spans)
    # No rating is above that in over twice the measured wind, across the line and with no sun.
    air_c, wind_mps, ratings_a = (
        [float(row[name]) for row in rated]
        for name in ("ambient_temperature_c", "wind_speed_mps", "rating_a")
    )
    best = Weather(
        ambient_temperature_c=air_c,
        wind_speed_mps=[2 * wind + 1 for wind in wind_mps],
        wind_angle_deg=90,
        irradiance_wm2=0,
    )
    assert (ratings_a < steady_rating(Conductor.named("Drake"), best, max_temperature_c=80)).all()
    assert fmean(ratings_a) > 700


def test_a_line_that_lacked_its_weather_is_pointed_out(tmp_path):
    table = save(tmp_path / "air.csv", f"time,ambient_temperature_c\n{NOON},20\n{NOON + 60},21\n")
    printed = replay(tmp_path, table, "--span=north-1")
    assert "south-2: static for 100% of the time, with no air temperature" in printed
    assert "north-1: ambient_adjusted for 100% of the time, with no wind" in printed
    assert "north-1: static" not in printed


def test_a_flag_for_tables_that_no_table_takes_is_refused(tmp_path):
    recording = write_lines(tmp_path / "messages.jsonl", messages(2))
    table = save(tmp_path / "air.csv", f"time,ambient_temperature_c\n{NOON},20\n")
    for arguments in ["--timezone=UTC"], [table, "--timezone=messages.jsonl:UTC"]:
        printed = replay(tmp_path, recording, *arguments, status=2)
        assert f"--timezone is for tables, but {recording} is a recording" in printed
    assert "1 rows used" in replay(tmp_path, recording, table, "--timezone=UTC")


@pytest.mark.parametrize("only", ["line_rating", "reading.csv,line_forecast", "report"])
def test_only_the_files_asked_for_are_written_and_they_are_the_same(tmp_path, only):
    recording = write_lines(tmp_path / "a.jsonl", messages(70))
    replay(tmp_path, recording, out="all")
    replay(tmp_path, recording, "--only", only)
    names = {f"{name.removesuffix('.csv')}.csv" for name in only.split(",")}
    kept = names | {"summary.csv", "report.html"}
    whole = contents(tmp_path / "all")
    assert contents(tmp_path / "out") == {name: whole[name] for name in whole if name in kept}


def test_only_refuses_an_unknown_name_and_tells_of_older_files(tmp_path):
    recording = write_lines(tmp_path / "a.jsonl", messages(3))
    assert 'did you mean "line_rating"' in replay(
        tmp_path, recording, "--only", "line_ratings", status=2
    )
    replay(tmp_path, recording)
    assert "span_rating.csv is from an earlier run" in replay(
        tmp_path, recording, "--only", "alert"
    )
