"""Ice on a simulated span of Drake, in air of -5 °C."""

import numpy as np
import pytest
from pytest import approx

from tests.field import WEIGHT_N_M, temperature_at_sag, tension_n
from tests.model.icy import Frost
from tests.model.scenes import HOUR, MAST, reads

ONCE = [("icing", "firing"), ("icing", "resolved")]
BOTH = f"sag tension {MAST}"


def iced(*fitted, ice_kg_m=0.8, hours=9, **keys):
    frost = Frost(*fitted, **keys)
    frost.run(2 * HOUR)
    if keys.get("every_s"):  # a new sensor as slow as that is first taken to have failed
        frost.alerts.clear()
    frost.ratings = frost.ramp(hours, ice_kg_m=ice_kg_m)
    return frost


def shed(frost):
    frost.ice_kg_m = 0.0
    frost.run(2 * HOUR)
    return frost.story()


@pytest.mark.parametrize(
    ("kit", "keys"),
    [
        (BOTH, {}),
        (BOTH, {"current_a": 0.0}),
        (BOTH, {"every_s": 1800}),
        ("sag tension air", {"current_a": 450.0, "wind_mps": 5.0}),
        (f"tension {MAST}", {}),
        ("tension air", {}),
        ("tension clamp air", {}),
        (f"sag {MAST}", {}),
        (f"clearance {MAST}", {}),
        ("sag air", {}),
        ("sag clamp air", {"current_a": 450.0, "wind_mps": 5.0}),
    ],
)
def test_ice_is_weighed_told_once_and_taken_for_nothing_else(kit, keys):
    frost = iced(kit, **keys)
    assert frost.span["ice_kg_per_m"] == frost.line["ice_kg_per_m"] == approx(0.8, abs=0.08)
    assert frost.span["clearance_m"] == approx(20 - frost.true_strung()[0], abs=0.06)
    assert frost.ratings.max() <= frost.true_a
    assert frost.ratings.min() > 0.95 * frost.history[23][1]["rating_a"]
    if len(kit.split()) > 2:
        assert frost.span["core_temperature_c"] == approx(frost.core_c(), abs=1)
    assert "iced" in frost.findings(0)
    assert "span s0 carries about" in frost.alerts[0].message
    assert shed(frost)[-2:] == ONCE
    assert len(frost.alerts) == 2
    assert frost.span["ice_kg_per_m"] == 0


def test_sag_and_tension_together_need_no_weather():
    frost = iced("sag tension")
    assert frost.span["ice_kg_per_m"] == approx(0.8, abs=0.05)
    assert [each for each in shed(frost) if each[0] != "fallback"] == ONCE


@pytest.mark.parametrize("hours", [9, 1])
def test_sag_and_tension_together_outweigh_a_hygrometer_that_reads_dry(hours):
    frost = Frost(BOTH, air_c=9.0)
    frost.humidity_percent = 60.0
    frost.ramp(4, air_c=-5.0)
    assert frost.tick.status["trusted"].all()
    frost.ramp(hours, ice_kg_m=0.8)
    assert frost.span["ice_kg_per_m"] == approx(0.8, abs=0.05)
    assert shed(frost) == ONCE


def test_ice_too_thin_to_prove_gives_a_lone_load_cell_no_more_clearance():
    frost = iced(f"tension {MAST}", ice_kg_m=0.08, hours=1)
    assert frost.span["ice_kg_per_m"] == 0
    assert frost.span["clearance_m"] == approx(20 - frost.true_strung()[0], abs=0.03)


def test_a_polynomial_serves_for_a_survey():
    sags = np.linspace(7.3, 10.3, 30)
    temperatures = [temperature_at_sag(each) for each in sags]
    terms = np.polynomial.polynomial.polyfit(tension_n(sags) / 1e3, temperatures, 3).tolist()
    survey = dict.fromkeys(("surveyed_sag_m", "surveyed_temperature_c", "surveyed_clearance_m"))
    frost = iced(f"tension {MAST}", span_keys={0: survey | {"tension_polynomial": terms}})
    assert frost.span["ice_kg_per_m"] == approx(0.8, abs=0.05)
    assert shed(frost) == ONCE


def test_heavy_ice_takes_the_clearance_of_a_span_without_a_sensor_too():
    frost = iced(f"tension {MAST}", "", ice_kg_m=4.0, span_keys={1: {"min_clearance_m": 10.5}})
    assert frost.tick.spans["ice_kg_per_m"] == approx([4, 4], abs=0.1)
    assert frost.tick.spans["clearance_m"] == approx(20 - frost.true_strung()[0], abs=0.05)
    assert [alert.type for alert in frost.fired()] == ["icing", "clearance"]


@pytest.mark.parametrize("kit", [BOTH, f"sag {MAST}", "tension air"])
def test_a_slow_melt_resolves_once_and_only_near_its_end(kit):
    frost = iced(kit)
    frost.current_a = frost.load_a = 100.0
    frost.ramp(3, air_c=2.0)
    frost.ramp(8, ice_kg_m=0.35)
    assert frost.story() == ONCE[:1]
    frost.ramp(6, ice_kg_m=0.0, air_c=4.0)
    assert shed(frost) == ONCE


@pytest.mark.parametrize("kit", [BOTH, "tension air", f"sag {MAST}"])
def test_a_current_that_sheds_the_ice_gives_the_gauge_back(kit):
    frost = iced(kit)
    frost.load_a = 1100.0
    frost.run(15)
    frost.ice_kg_m = 0.0
    assert frost.run(5 * HOUR).max() <= frost.true_a
    assert [each for each in frost.story() if each[0] == "icing"] == ONCE
    assert not frost.fired("sensor_failed")
    assert frost.tick.status["trusted"].all()


def test_days_of_ice_teach_no_offset_and_no_shelter():
    bare, frost = (iced(f"sag {MAST}", MAST, ice_kg_m=x, interval_s=900) for x in (0.0, 0.25))
    for each in bare, frost:
        each.run(48 * HOUR)
        each.ice_kg_m, each.load_a = 0.0, 900.0
        each.ramp(3, air_c=10.0)
    learned, unharmed = frost.tick.learned, bare.tick.learned
    assert np.nanmax(np.abs(learned.sensors["offset_k"] - unharmed.sensors["offset_k"])) < 0.02
    assert learned.shelters["wind_exposure"] == approx(unharmed.shelters["wind_exposure"], rel=0.03)
    assert frost.line["rating_a"] == approx(bare.line["rating_a"], rel=0.02)


def test_a_clamp_that_melting_ice_holds_at_freezing_shows_no_wind_and_has_not_failed():
    frost = iced("tension air", "clamp", wind_mps=1.0, current_a=200.0)
    frost.faults["s1/clamp"] = reads("conductor_temperature_c", lambda x: min(x, x / 50))
    frost.load_a = 500.0
    frost.run(2 * HOUR)
    assert frost.tick.spans["rating_a"].max() <= frost.true_a
    assert frost.story() == ONCE[:1]


def test_a_restart_in_the_midst_of_it_changes_nothing():
    steady, restarted = (iced(BOTH, ice_kg_m=0.5, hours=4.5) for _ in range(2))
    for frost in steady, restarted:
        frost.humidity_percent = 99.0
        frost.run(10)
    restarted.reload()
    for frost in steady, restarted:
        frost.ramp(3, ice_kg_m=1.5)
        assert shed(frost)[0] == ONCE[0]
    for one, other in zip(steady.history, restarted.history, strict=True):
        assert repr(one) == repr(other)


@pytest.mark.parametrize("kit", [BOTH, f"tension {MAST}", f"sag {MAST}"])
def test_a_first_start_under_heavy_ice_finds_it(kit):
    frost = Frost(kit)
    frost.ice_kg_m = 2.0
    assert frost.run(2 * HOUR).max() <= frost.true_a
    assert frost.span["ice_kg_per_m"] == approx(2.0, abs=0.1)
    assert shed(frost) == ONCE


def test_ice_outlasts_the_gauge_that_weighed_it_until_a_thaw():
    frost = iced(f"tension {MAST}", interval_s=900)
    frost.silent.add("s0/tension")
    frost.run(6 * HOUR)
    assert frost.span["ice_kg_per_m"] == approx(0.8, abs=0.05)
    assert frost.span["clearance_m"] == approx(20 - frost.true_strung()[0], abs=0.06)
    assert frost.fired("sensor_failed")
    frost.ramp(12, air_c=20.0)
    assert frost.alerts[-1].message.endswith("though no sensor shows that.")


@pytest.mark.parametrize("kit", [BOTH, f"tension {MAST}"])
@pytest.mark.parametrize("fault", [lambda kn: 1.3 * kn, lambda kn: 3 * kn, lambda kn: 31.0])
def test_a_load_cell_that_jumps_in_the_cold_has_failed(kit, fault):
    frost = iced(kit, ice_kg_m=0.0, hours=1)
    frost.faults["s0/tension"] = reads("tension_kn", fault)
    assert frost.run(8 * HOUR).max() <= frost.true_a
    assert frost.story() == [("sensor_failed", "firing")]


def test_ice_on_the_other_spans_of_a_section_alone_is_no_fault():
    """It pulls the bare span up, whose sag times tension stays as it was."""
    frost = Frost(BOTH, "", span_keys={n: {"section": "t"} for n in (0, 1)})
    frost.faults["s0/sag"] = reads(
        "sag_m", lambda sag_m: sag_m * WEIGHT_N_M / (WEIGHT_N_M + 9.807 * frost.ice_kg_m)
    )
    frost.run(2 * HOUR)
    frost.ramp(6, ice_kg_m=0.8)
    assert frost.line["ice_kg_per_m"] == approx(0.8, abs=0.1)
    assert shed(frost) == ONCE


@pytest.mark.parametrize("humidity_percent", [None, 50.0])
def test_a_load_cell_that_drifts_is_found_out_by_the_sag(humidity_percent):
    frost = Frost(BOTH, air_c=9.0 if humidity_percent else -5.0)
    frost.humidity_percent = humidity_percent
    frost.ramp(3, air_c=-5.0)
    frost.drift = 1.0
    frost.faults["s0/tension"] = reads("tension_kn", lambda kn: frost.drift * kn)
    assert frost.ramp(9, drift=1.4).max() <= frost.true_a
    assert frost.span["ice_kg_per_m"] == 0
    assert frost.story() == [("sensor_failed", "firing")]


def test_a_lone_load_cell_that_drifts_is_found_out_by_dry_air_or_by_a_thaw():
    mild, dry = Frost(f"tension {MAST}", interval_s=900), Frost(f"tension {MAST}", air_c=9.0)
    dry.humidity_percent = 50.0
    dry.ramp(4, air_c=-5.0)
    for frost in mild, dry:
        frost.drift = 1.0
        frost.faults["s0/tension"] = reads("tension_kn", lambda kn, at=frost: at.drift * kn)
        frost.ramp(6, drift=1.2)
    assert dry.story() == [("sensor_failed", "firing")]
    mild.ramp(4, air_c=12.0)
    mild.run(12 * HOUR)
    assert sorted(mild.story()) == [*ONCE, ("sensor_failed", "firing")]


@pytest.mark.parametrize("kit", [BOTH, f"tension {MAST}", f"sag {MAST}", "sag tension air"])
def test_a_storm_is_no_ice(kit):
    frost = Frost(kit)
    frost.ramp(4, wind_mps=28.0)
    frost.ramp(4, wind_mps=2.0)
    assert not frost.fired("icing")


@pytest.mark.parametrize("kit", [f"sag {MAST}", "sag air", "sag clamp air"])
def test_a_calm_or_a_load_in_the_frost_is_heat(kit):
    frost = Frost(kit, current_a=400.0, wind_mps=6.0)
    frost.run(2 * HOUR)
    frost.ramp(3, wind_mps=0.0)
    frost.ramp(2, load_a=850.0)
    assert not any(span["ice_kg_per_m"] > 0 for span, _ in frost.history)
    assert frost.span["core_temperature_c"] == approx(frost.core_c(), abs=1)


def test_a_warm_conductor_in_a_frost_keeps_the_wind_that_its_load_cell_shows():
    frost = Frost("tension air", current_a=900.0)
    frost.run(3 * HOUR)
    assert (frost.method(), frost.span["ice_kg_per_m"]) == ("tension", 0)


def test_a_line_without_a_gauge_says_nothing_of_ice_and_stores_nothing():
    frost = iced(f"clamp {MAST}", hours=1)
    assert np.isnan([frost.span["ice_kg_per_m"], frost.line["icing_in_h"]]).all()
    state = frost.model.state()["ice"]
    assert not any(len(state[part]["rows"]) for part in ("spells", "gauges", "coats"))
