"""A tick is shared among threads, and must not depend on how."""

import numpy as np

from dtr_stream.base.readings import Reading
from dtr_stream.config.config import Config
from dtr_stream.forecast import spans
from dtr_stream.model.assets.overhead import overhead
from dtr_stream.model.weather import corridor
from dtr_stream.pipeline.pipeline import Pipeline

NOON = 1_782_907_200


def line(n):
    site = {"latitude": 45, "length_m": 300}
    own = [site | {"id": k, "longitude": 14 + k / 300, "azimuth_deg": 9 * k + n} for k in range(5)]
    return {"id": n, "voltage_kv": 110, "conductor": "Drake", "spans": own} | {
        "max_temperature_c": 80,
        "static_rating_a": 700,
        "corridor": n % 17,
    }


def results():
    pipeline = Pipeline(Config.model_validate({"lines": [line(n) for n in range(24)]}))
    random, found = np.random.default_rng(3), []
    for time in range(NOON - 1200, NOON + 1, 60):
        for n in map(str, range(21)):
            wind, bearing, air, rise = random.uniform([1, 0, 20, 20], [3, 360, 21, 21])
            weather = {"wind_speed_mps": wind, "wind_direction_deg": bearing}
            weather["ambient_temperature_c"] = air
            pipeline.add(
                [
                    Reading(n, "", "meter", time, {"current_a": 600 + rise}),
                    Reading(n, "1", "mast", time, weather),
                    Reading(n, "3", "clamp", time, {"conductor_temperature_c": air + rise}),
                    Reading(n, "", "service", time, weather, valid_time=time + 3600),
                ]
            )
        tick, _, job = pipeline.tick(time)
        found += [tick.spans["rating_a"], tick.spans["estimate_a"], tick.span_emergency_a]
    return [*found, job().rating_a]


def test_ratings_and_forecasts_are_the_same_in_one_part_and_in_many(monkeypatch):
    whole = results()
    monkeypatch.setattr(corridor, "PART_SPANS", 1)
    monkeypatch.setattr(overhead, "PART_SPANS", 1)
    monkeypatch.setattr(spans, "LINES_AT_ONCE", 5)
    assert len(np.unique(whole[-4])) > 100
    for ours, theirs in zip(results(), whole, strict=True):
        np.testing.assert_array_equal(ours, theirs)
