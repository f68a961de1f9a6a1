"""What a line learns from simulated masts with known errors, as `explain` gives it."""

import math
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from dtr_stream.base.readings import Reading
from dtr_stream.explain.explanation import explain
from dtr_stream.explain.learned import shelter_rows
from dtr_stream.explain.text import as_text
from dtr_stream.model.model import Model
from dtr_stream.outputs.fields import line_payloads
from dtr_stream.service.web.explanation_answer import Explanation
from dtr_stream.store.history import History
from dtr_stream.store.history_reader import HistoryReader
from tests.results import NOON, make_grid

STEP_S, DAYS = 600, 8
FORECAST_FACTOR, FORECAST_BIAS_K, WARM_K = 1.2, 1.5, 0.6
EXPOSURE = {0: 0.6, 180: 0.4}  # of s1, by the wind's direction; the others stand in the open


def weather(time):
    hours = (time - NOON) / 3600
    return 5 + math.sin(hours / 3), 180 * (hours // 12 % 2), 15 + 3 * math.sin(hours / 4)


def readings(time, random):
    if time % 3600 == 0:
        for hour in time, time + 3600, time + 7200:
            speed, direction, air = weather(hour)
            told = {"wind_speed_mps": FORECAST_FACTOR * speed, "wind_direction_deg": direction}
            told["ambient_temperature_c"] = air + FORECAST_BIAS_K
            yield Reading("north", "", "service", time, told, valid_time=hour)
    speed, direction, air = weather(time)
    for span in "s0", "s1", "s2", "s3":
        gust, turn, noise = random.normal(0, (0.05, 3, 0.05))
        values = {
            "wind_speed_mps": speed * (1 + gust) * (EXPOSURE[direction] if span == "s1" else 1),
            "wind_direction_deg": (direction + turn) % 360,
            "ambient_temperature_c": air + noise + WARM_K * (span == "s2"),
        }
        yield Reading("north", span, "mast", time, values)


@pytest.fixture(scope="module")
def past():
    model = Model(make_grid(("south", "north"), spans=5, rating={"interval_s": STEP_S}).config)
    random, end = np.random.default_rng(1), NOON + DAYS * 86400
    with closing(sqlite3.connect(":memory:")) as db:
        history = History(db)
        for time in range(NOON, end + 1, STEP_S):
            for reading in readings(time, random):
                model.add(reading)
            history.record(tick := model.tick(time))
        reader = HistoryReader(db)
        reader.overrides = lambda line: []
        yield SimpleNamespace(
            db=db,
            published=line_payloads(tick),
            at=lambda line="north", time=end: explain(reader, line, time, end),
        )


def test_a_sheltered_span_is_shown_with_the_side_that_shelters_it(past):
    spans = {each["span"]: each for each in past.at()["learned"]["spans"]}
    ratio = spans["s1"]["wind_exposure"] / spans["s0"]["wind_exposure"]
    assert ratio == pytest.approx(math.sqrt(0.6 * 0.4), abs=0.05)
    assert spans["s1"]["by_sector"]["south"] < 0.9 * spans["s1"]["by_sector"]["north"]
    assert spans["s1"]["learned_percent"] > 50
    assert spans["s4"]["learned_percent"] == 0


def test_the_errors_of_a_thermometer_and_of_the_forecast_are_shown(past):
    learned = past.at()["learned"]
    air = {x["span"]: x["offset_k"] for x in learned["sensors"] if "offset_k" in x}
    assert air["s2"] - air["s0"] == pytest.approx(WARM_K, abs=0.3)
    assert learned["forecast"]["air_bias_k"] == pytest.approx(FORECAST_BIAS_K, abs=0.6)
    at_an_open_span = learned["forecast"]["wind_factor"] / learned["spans"][0]["wind_exposure"]
    assert at_an_open_span == pytest.approx(FORECAST_FACTOR, abs=0.15)


def test_the_record_of_the_bounds_waits_for_hours_to_check(past):
    early, late, (silent, published) = past.at(time=NOON + 3600), past.at(), past.published
    assert "bounds_beaten_percent" not in early.keys() | silent.keys()
    assert silent["bounds_checked_h"] == 0 < early["bounds_checked_h"] < late["bounds_checked_h"]
    assert late["bounds_beaten_percent"] == published["bounds_beaten_percent"]
    assert any("sensor-hours checked, where 2% is allowed" in each for each in late["summary"])


def test_it_is_in_the_text_and_in_the_schema(past):
    text = " ".join(as_text(past.at()).split())
    for words in "Span All North East South West", "times the true wind, from", "s2/mast ambient":
        assert words in text
    assert Explanation.model_validate(past.at()).learned.forecast.air_compared_h > 0
    assert past.at("south")["learned"]["sensors"] == []


def test_it_is_stored_once_an_hour(past):
    count = past.db.execute("SELECT count(*) FROM history_context WHERE key = 'learned'")
    assert count.fetchone() == (24 * DAYS + 1,)


def test_a_shelter_that_has_moved_but_is_not_settled_is_listed_as_in_doubt(past):
    explanation = past.at() | {"critical_span": "s4"}
    explanation["learned"]["spans"][1]["learned_percent"] = 0.0
    rows = {row[0]: row for row in shelter_rows(explanation)}
    assert float(rows["s1"][1]) < 0.7
    assert rows["s1"][-1] == "still in doubt"
