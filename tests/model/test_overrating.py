"""Ways in which a line could be rated above the truth: one case of each, and then its kind."""

import numpy as np
import pytest

from dtr_stream.physics.convection import Air, direction_factor
from dtr_stream.physics.steady import steady_rating_a
from tests.field import STATIC_A, WIRE, true_rating
from tests.model.scenes import DAY, HOUR, MAST, Scene, reads, surveyed

CLAMP = "conductor_temperature_c"
SURVEYS = pytest.mark.parametrize("survey", [None, surveyed(1, 1, 1)], ids=["bare", "surveyed"])


def sheltered(sensor="clamp", lee_mps=0.5, open_mps=8, hours=24, **keys):
    """Masts in the open on the outer spans, and a sensor in the lee between them."""
    winds = [open_mps, lee_mps, open_mps]
    return Scene(MAST, sensor, MAST, wind_mps=winds, **keys).settled(hours * HOUR)


def hang_loose(scene, name, share):
    """From now on the clamp feels only a share of the conductor's rise."""
    scene.faults[name] = reads(CLAMP, lambda c: scene.air_c + share * (c - scene.air_c))


@SURVEYS
def test_shelter_outlives_the_clamp_that_showed_it_by_more_than_a_month(survey):
    scene = sheltered(interval_s=3600, span_keys=survey)
    scene.silent = {"s1/clamp"}
    assert scene.run(33 * DAY).max() <= scene.true_a


@SURVEYS
def test_shelter_outlives_a_week_of_light_load(survey):
    scene = sheltered(interval_s=1800, span_keys=survey)
    scene.load_a = 60
    assert scene.run(7 * DAY).max() <= scene.true_a


@pytest.mark.parametrize("sensor", ["clamp", "sag", "tension", "cups"])
@pytest.mark.parametrize(("lee_mps", "open_mps"), [(0.5, 8), (1, 3), (0.2, 2)])
@pytest.mark.parametrize("hours", [2, 24])
def test_shelter_that_any_sensor_has_shown_outlives_it_and_a_restart(
    sensor, lee_mps, open_mps, hours
):
    scene = sheltered(sensor, lee_mps, open_mps, hours, interval_s=600, span_keys=surveyed(1, 1, 1))
    scene.silent = {f"s1/{sensor}"}
    before = scene.run(2 * HOUR)
    scene.reload()
    assert max(*before, *scene.run(6 * HOUR)) <= scene.true_a


def test_a_hot_calm_forecast_takes_a_line_without_sensors_below_its_static_rating():
    scene = Scene("", "", "", wind_mps=0)
    scene.air_c, scene.forecast = 44, {"ambient_temperature_c": 44, "wind_speed_mps": 0}
    assert scene.run(3 * HOUR).max() <= scene.true_a < STATIC_A
    assert scene.method() == "forecast"


@pytest.mark.parametrize("air_c", [-10, 25, 44])
@pytest.mark.parametrize("wind_mps", [0, 0.5, 2, 8])
@pytest.mark.parametrize("survey", [None, surveyed(1)], ids=["bare", "surveyed"])
def test_a_forecast_of_nearly_twice_the_wind_does_not_overrate(air_c, wind_mps, survey):
    scene = Scene("", wind_mps=wind_mps, current_a=300, span_keys=survey)
    scene.air_c = air_c
    scene.forecast = {"ambient_temperature_c": air_c - 1, "wind_speed_mps": 1.8 * wind_mps}
    scene.forecast["wind_direction_deg"] = 90
    ratings = scene.run(2 * HOUR)
    assert ratings.max() <= scene.true_a
    assert ratings[-1] > 0.9 * true_rating(0, air_c)


def test_of_two_vanes_on_a_span_it_does_not_matter_which_is_heard_last():
    def rated(fitted):
        scene = Scene(fitted, wind_mps=4)
        scene.faults["s0/vane1"] = lambda _: {"wind_direction_deg": 90 + scene.time % 7 / 7}
        scene.faults["s0/vane2"] = lambda _: {"wind_direction_deg": 5 + scene.time % 7 / 7}
        return scene.run(3 * HOUR)

    assert rated("cups air vane1 vane2") == pytest.approx(rated("cups air vane2 vane1"), rel=1e-9)


def test_of_two_vanes_that_contradict_each_other_the_worse_may_be_right():
    scene = Scene("cups air vane1 vane2", wind_mps=3, span_keys=surveyed(1))
    scene.faults["s0/vane1"] = lambda _: {"wind_direction_deg": 90 + scene.rng.normal(0, 2)}
    scene.faults["s0/vane2"] = lambda _: {"wind_direction_deg": 5 + scene.rng.normal(0, 2)}
    along = Air(scene.air_c, 3.0, direction_factor(WIRE, 5.0), 0.0)
    scene.run(5)  # one reading does not show that the wind has no sway
    assert scene.run(DAY).max() <= steady_rating_a(WIRE, along, 80.0)


def in_a_vehicle(scene, name, above_k):
    scene.faults[name] = lambda _: {CLAMP: scene.air_c + above_k + scene.rng.normal(0, 0.05)}


@pytest.mark.parametrize(
    ("interval_s", "above_k"), [(300, 0), (300, 8), (300, 20), (3600, 0), (3600, 20)]
)
def test_a_clamp_left_in_a_vehicle_earns_nothing(above_k, interval_s):
    scene = Scene("clamp air", wind_mps=0.5, current_a=750, interval_s=interval_s)
    scene.swing = 0.15
    scene.run(DAY)
    in_a_vehicle(scene, "s0/clamp", above_k)
    assert scene.run(4 * DAY).max() <= scene.true_a


def test_a_clamp_in_a_vehicle_earns_nothing_as_the_day_warms_and_cools_it():
    scene = Scene("clamp air", wind_mps=0.5, current_a=750)
    scene.run(DAY)
    for hour in np.arange(0, 72, 1 / 12):
        in_a_vehicle(scene, "s0/clamp", 6 + 28 * max(-np.sin(2 * np.pi * hour / 24), 0))
        assert scene.run(5).max() <= scene.true_a


def test_a_clamp_that_never_followed_the_current_is_found_out():
    scene = Scene("clamp air", wind_mps=0.5, current_a=750)
    scene.swing = 0.15
    in_a_vehicle(scene, "s0/clamp", 15)
    scene.run(6 * HOUR)
    assert scene.run(2 * DAY).max() <= scene.true_a
    assert "detached" in scene.findings_of("s0/clamp")


def test_a_loss_counts_although_another_sensor_recovers_in_that_tick():
    def rated(recovers):
        scene = sheltered(hours=3, interval_s=60)
        scene.silent = {"s0/air"}
        scene.run(30)
        scene.silent = {"s0/air", "s1/clamp"}
        scene.run(3)
        assert "stale" not in scene.findings_of("s1/clamp")
        scene.silent -= {"s0/air"} if recovers else set()
        before_a, ratings = scene.line["rating_a"], scene.run(HOUR)
        assert ratings[0] <= before_a
        assert ratings.max() <= scene.true_a
        return ratings

    assert rated(recovers=True) == pytest.approx(rated(recovers=False), rel=0.01)


def test_a_dead_sensor_elsewhere_does_not_hold_back_a_span_that_has_recovered():
    def rated(outage):
        scene = Scene(MAST, MAST, f"{MAST} air2", wind_mps=3).settled(3 * HOUR)
        scene.silent = {"s2/air2", *outage}
        scene.run(HOUR)
        scene.silent = {"s2/air2"}
        return scene.run(3 * HOUR)[-1]

    assert rated({"s0/anemometer"}) == pytest.approx(rated(set()), rel=0.01)


def test_a_replaced_sensor_does_not_hide_the_failure_of_its_successor():
    scene = Scene(MAST, "clamp1 clamp2", MAST, wind_mps=[8, 0.5, 8], interval_s=600)
    scene.silent = {"s1/clamp2"}
    scene.run(DAY)
    for silent in {"s1/clamp1"}, {"s1/clamp1", "s1/clamp2"}:
        scene.silent = silent
        assert scene.run(DAY).max() <= scene.true_a
    assert "stale" in scene.findings_of("s1/clamp2")


@pytest.mark.parametrize("share", [0.3, 0.5, 0.85])
@pytest.mark.parametrize("wind_mps", [0.5, 2])
def test_clamps_that_all_work_loose_at_once_do_not_confirm_each_other(share, wind_mps):
    scene = Scene("clamp air", "clamp", "clamp", wind_mps=wind_mps)
    scene.swing = 0.1
    scene.run(12 * HOUR)
    for n in range(3):
        hang_loose(scene, f"s{n}/clamp", share)
    assert scene.run(12 * HOUR).max() <= true_rating(wind_mps, limit_c=90)


@pytest.mark.parametrize(("share", "hours"), [(0.5, 0), (0.7, 0), (0.5, 3)])
def test_loose_clamps_stay_in_doubt_for_days_of_gusts_however_slowly_they_slipped(share, hours):
    scene = Scene("clamp air", "clamp", "clamp", current_a=750)
    scene.swing = 0.1

    def gusty(count):
        for _ in range(count):
            scene.wind_mps = np.exp(scene.rng.normal(0, 0.08))
            yield scene.run(HOUR).max()

    list(gusty(48))
    for step in range(hours + 1):
        for n in range(3):
            hang_loose(scene, f"s{n}/clamp", 1 - (1 - share) * (step + 1) / (hours + 1))
        list(gusty(1))
    assert max(gusty(96)) <= true_rating(1)
    assert "unconfirmed" in scene.findings()


@pytest.mark.parametrize("circuits", ["ab", "ba"])
def test_a_second_circuit_waits_for_what_a_new_clamp_on_the_first_will_show(circuits):
    scene = sheltered(hours=0, interval_s=60, circuits=circuits, span_keys=surveyed(1, 1, 1))
    assert max(scene.settled(1).circuit("b")["rating_a"] for _ in range(20)) <= scene.true_a


@pytest.mark.parametrize("gauge", [None, 4.0], ids=["no gauge", "gauge"])
@pytest.mark.parametrize("wetness", [4, 20])
@pytest.mark.parametrize("fitted", ["clamp air", "sag air", f"clamp {MAST}"])
def test_a_wet_conductor_is_not_taken_for_wind(gauge, wetness, fitted):
    scene = Scene(fitted, fitted, wind_mps=1.0).settled(6 * HOUR)
    scene.wetness, scene.rain_mm_per_h = wetness, gauge
    wet = scene.run(8 * HOUR)
    assert gauge is None or "wet" in scene.findings()
    scene.wetness, scene.rain_mm_per_h = 1, gauge and 0.0
    assert np.max([*wet, *scene.run(3 * HOUR)]) <= scene.true_a


def test_an_hourly_clamp_in_a_vehicle_that_passes_for_wind_is_found_out_by_the_load():
    scene = Scene("clamp air", wind_mps=0.5, current_a=750, interval_s=3600)
    scene.swing = 0.15
    scene.run(DAY)
    in_a_vehicle(scene, "s0/clamp", 8)
    scene.run(3 * DAY)
    assert scene.run(DAY).max() <= scene.true_a
    assert "detached" in scene.findings_of("s0/clamp")


@pytest.mark.parametrize("fitted", ["clamp air", "sag air"])
def test_drizzle_that_passes_for_wind_without_a_gauge_costs_under_ten_kelvin(fitted):
    scene = Scene(fitted, fitted, wind_mps=1.0).settled(6 * HOUR)
    scene.wetness = 2
    assert scene.run(8 * HOUR).max() <= true_rating(1.0, limit_c=90)


@pytest.mark.parametrize("fitted", ["clamp air", "sag air"])
def test_a_hygrometer_tells_drizzle_from_wind(fitted):
    scene, percent = Scene(fitted, fitted, wind_mps=1.0), 70
    scene.faults["s0/air"] = lambda x: (
        x | {"relative_humidity_percent": percent + scene.rng.random()}
    )
    assert "wet" not in scene.settled(6 * HOUR).findings()
    scene.wetness, percent = 1.7, 98
    assert scene.run(8 * HOUR).max() <= scene.true_a
    assert "wet" in scene.findings()


def test_a_hot_clamp_counts_from_its_first_reading():
    scene = sheltered(hours=0, interval_s=60, span_keys=surveyed(1, 1, 1))
    assert scene.run(30).max() <= scene.true_a


def test_an_anemometer_in_the_wrong_unit_stays_out_while_the_wind_favours_each_place_in_turn():
    places = {n: {"latitude": 80 + 0.09 * n, "wind_exposure": 1} for n in range(3)}
    scene = Scene(MAST, MAST, MAST, span_keys=places, interval_s=600)

    def distrusted(hours):
        found = []
        for _ in range(hours):
            scene.wind_mps = 2 * np.exp(scene.rng.normal(0, 0.3, 3))
            scene.run(HOUR)
            found.append("disagrees" in scene.findings_of("s0/anemometer"))
        return np.mean(found)

    assert distrusted(48) == 0
    scene.faults["s0/anemometer"] = reads("wind_speed_mps", lambda mps: 3.6 * mps)
    distrusted(12)
    assert distrusted(72) > 0.95
    scene.faults.clear()
    distrusted(12)
    assert distrusted(24) == 0
