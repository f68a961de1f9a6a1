"""What a line has learned stays true when its sensors, its config or the release change."""

import numpy as np
import pytest

from dtr_stream.config.config import Config
from dtr_stream.model.model import Model
from tests.field import true_rating
from tests.model.scenes import DAY, HOUR, MAST, Scene, reads, surveyed


def is_a_number(scene):
    weather = scene.model.state()["weather"]
    learned = (
        weather["sources"]["rows"]["departure"],
        weather["evidence"]["rows"]["across"]["scale"],
    )
    return all(np.isfinite(each).all() for each in learned)


@pytest.mark.parametrize("of_line", ["meter", "meter pmu", "meter air", "meter anemometer"])
def test_a_line_with_more_sensors_than_one_estimate_takes(of_line):
    scene = Scene(*[MAST] * 60, of_line=of_line, wind_mps=3).settled(2 * HOUR)
    assert is_a_number(scene)
    assert 1.1 * true_rating(0) < scene.line["rating_a"] <= scene.true_a


def test_a_state_without_anything_learned_opens_between_a_slow_sensors_readings():
    """As that of version 1 does."""
    scene = Scene(MAST, MAST, MAST, wind_mps=3, interval_s=60)

    def run(minutes):
        for _ in range(minutes):
            scene.silent = {"s1/anemometer"} if (scene.time + 60) % 600 else set()
            scene.run(1)

    run(63)
    state = scene.model.state()
    scene.reload(state | {"weather": {"sites": state["weather"]["sites"]}})
    run(60)
    assert is_a_number(scene)
    assert 1.1 * true_rating(0) < scene.line["rating_a"] <= scene.true_a


def test_a_new_sensor_is_not_credited_with_the_exposure_that_the_last_one_showed():
    scene = Scene(MAST, "cups1 cups2", MAST, wind_mps=[1.5, 3, 1.5])
    scene.silent = {"s1/cups2"}
    scene.run(3 * DAY)
    scene.silent = {"s1/cups1"}
    for _ in range(12):
        assert scene.settled(30).tick.spans[1]["wind_speed_mps"] < 1.1 * 3


@pytest.mark.parametrize("silent", [set(), {"s1/cups"}], ids=["alive", "dead"])
def test_an_exposure_that_was_learned_and_is_then_configured_counts_once(silent):
    scene = Scene(MAST, "cups", "", MAST, wind_mps=3, span_keys=surveyed(1, 0.4, 1, 1))
    scene.run(3 * DAY)
    scene.silent = silent
    scene.reload(span_keys=surveyed(1, 1, 1, 1))
    assert scene.settled(3 * HOUR).tick.spans["wind_speed_mps"].max() < 1.1 * 3


def test_an_offset_that_was_learned_and_is_then_configured_counts_once():
    scene = Scene(f"{MAST} clamp", wind_mps=3, current_a=300)
    scene.faults["s0/clamp"] = reads("conductor_temperature_c", lambda c: c + 6)
    scene.run(2 * DAY)
    scene.reload(span_keys={0: {"offsets": {"clamp": {"conductor_temperature_c": -6}}}})
    scene.run(HOUR)
    assert scene.span["core_temperature_c"] == pytest.approx(scene.core_c(), abs=1.5)


@pytest.mark.parametrize("fitted", [(MAST, "", MAST), (MAST, MAST, "", MAST)], ids=["two", "three"])
def test_cups_that_were_slowed_by_ice_do_no_harm_once_they_thaw(fitted):
    scene = Scene(*fitted, wind_mps=3, span_keys=surveyed(*[1] * len(fitted))).settled(DAY)
    before_a = scene.line["rating_a"]
    scene.faults["s0/anemometer"] = reads("wind_speed_mps", lambda mps: mps / 8)
    scene.run(DAY)
    scene.faults.clear()
    for _ in range(72):
        assert scene.settled(HOUR).tick.spans["rating_a"].max() <= scene.true_a
    assert not scene.findings_of("s0/anemometer")
    assert scene.line["rating_a"] > 0.9 * before_a


def test_a_span_whose_sensor_has_died_gains_nothing_from_ice_on_another():
    scene = Scene(MAST, MAST, wind_mps=3).settled(DAY)
    scene.faults["s0/anemometer"] = reads("wind_speed_mps", lambda mps: mps / 8)
    scene.run(DAY)
    scene.faults, scene.silent = {}, {"s1/anemometer"}
    assert scene.settled(6 * HOUR).tick.spans["rating_a"].max() <= scene.true_a


def in_changeable_weather(scene, days):
    rng = np.random.default_rng(1)
    for _ in range(days * 12):
        scene.wind_mps = np.multiply(scene.shelter, 3 * np.exp(rng.normal(0, 0.5)))
        for load_a in np.linspace(scene.load_a, rng.uniform(200, 700), 12):
            scene.load_a = load_a
            scene.run(10)
    return scene.tick.learned.sensors["offset_k"][
        ~np.isnan(scene.tick.learned.sensors["scatter_k"])
    ]


@pytest.mark.parametrize(("offset_k", "shelter"), [(-0.9, 1), (0, 0.7), (-0.9, 0.7)])
def test_an_offset_within_the_stated_accuracy_is_told_from_shelter(offset_k, shelter):
    scene = Scene(MAST, "clamp", MAST, current_a=400, interval_s=600, span_keys=surveyed(1, 1, 1))
    scene.shelter = [1, shelter, 1]
    scene.faults["s1/clamp"] = reads("conductor_temperature_c", lambda c: c + offset_k)
    assert in_changeable_weather(scene, 5) == pytest.approx([offset_k], abs=0.35)


def test_a_warm_offset_raises_the_rating_and_so_is_believed_only_in_part():
    scene = Scene(MAST, "clamp", MAST, current_a=400, interval_s=600, span_keys=surveyed(1, 1, 1))
    scene.shelter = [1, 1, 1]
    scene.faults["s1/clamp"] = reads("conductor_temperature_c", lambda c: c + 0.9)
    assert 0.3 < in_changeable_weather(scene, 5)[0] < 0.9


@pytest.mark.parametrize(("accuracy_k", "load_a"), [(1, 350), (2, 450), (3, 600)])
def test_shelter_under_a_steady_load_is_not_taken_for_a_warm_offset(accuracy_k, load_a):
    keys = {"accuracy": {"conductor_temperature_c": accuracy_k}, "span_keys": surveyed(1, 1, 1)}
    scene = Scene(MAST, "clamp", MAST, current_a=load_a, interval_s=600, **keys)
    rng, shares = np.random.default_rng(1), []
    for _ in range(6 * 12):
        scene.wind_mps = np.multiply([1, 0.4, 1], 3 * np.exp(rng.normal(0, 0.3)))
        shares.append(scene.run(2 * HOUR)[-1] / scene.true_a)
    assert np.mean(shares[-24:]) < 1


def test_an_offset_does_not_outlast_the_accuracy_that_allowed_it():
    scene = Scene(MAST, "clamp", MAST, current_a=400, interval_s=600, span_keys=surveyed(1, 1, 1))
    scene.shelter = [1, 1, 1]
    scene.faults["s1/clamp"] = reads("conductor_temperature_c", lambda c: c + 0.9)
    in_changeable_weather(scene, 3)
    state, config = scene.model.state(), scene.config.model_dump(exclude_unset=True)
    scene.config = Config.model_validate(config | {"accuracy": {"conductor_temperature_c": 0.1}})
    scene.model, scene.faults = Model(scene.config, state), {}
    scene.silent = {"s0/anemometer", "s2/anemometer"}
    scene.run(10)
    assert scene.tick.spans[1]["core_temperature_c"] == pytest.approx(scene.core_c(1), abs=0.35)


def test_deep_shelter_is_not_taken_for_a_sensor_that_reads_warm():
    scene = Scene(MAST, "clamp", MAST, wind_mps=[8, 0.5, 8], span_keys=surveyed(1, 1, 1))
    scene.run(3 * DAY)
    assert scene.tick.spans[1]["core_temperature_c"] > scene.core_c(1) - 0.2


def test_a_surge_stays_in_doubt_in_a_state_that_has_no_range_of_the_wind():
    scene = Scene("clamp air", wind_mps=0.5, current_a=750).settled(DAY)
    scene.faults["s0/clamp"] = reads("conductor_temperature_c", lambda c: (c + scene.air_c) / 2)
    scene.run(HOUR)
    state = scene.model.state()
    sources = state["weather"]["sources"]
    newer = "climate", "climate_variance", "climate_s", "surging", "doubted_s"
    sources["rows"] = sources["rows"][[x for x in sources["rows"].dtype.names if x not in newer]]
    scene.reload(state)
    assert scene.run(6 * HOUR).max() <= scene.true_a
