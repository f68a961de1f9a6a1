"""`dtr-stream explain`, on a history that the real model made from simulated readings."""

import json
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from dtr_stream.base.readings import Reading
from dtr_stream.base.times import format_time
from dtr_stream.cli.main import main
from dtr_stream.config.loading import load_config
from dtr_stream.grid.ratings import Override
from dtr_stream.outputs.fields import line_payloads
from dtr_stream.pipeline.pipeline import Pipeline
from dtr_stream.store.database import FILE_NAME, open_database, transaction
from dtr_stream.store.history import History
from tests.results import NOON

CABLE = (Path(__file__).parents[2] / "config/cables/110kv-duct-bank.toml").read_text()
LINE = """
[[lines]]
id = "{}"
voltage_kv = 110
conductor = "Drake"
max_temperature_c = 80
static_rating_a = 700
{}
[[lines.spans]]
id = "open"
latitude = 45.3
longitude = 14.4
azimuth_deg = 90
length_m = 320
"""
SHELTERED = 'latitude = 45.3\nlongitude = 14.41\nazimuth_deg = 90\nid = "wood"'
CONFIG = f"""{CABLE}
{LINE.format("north", "equipment_limit_a = 2000")}
[[lines.spans]]
length_m = 320
{SHELTERED}
{LINE.format("capped", "max_gain_percent = 10")}
{LINE.format("city", "")}
[[lines.spans]]
id = "buried"
length_m = 900
cable = "110kv-duct-bank"
"""
MINUTES = 40
REASON = "crane \x1b[2J at\ntower 3"


def at(minute):
    return format_time(NOON + 60 * minute)


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    """The config's path, and what was published for each line at each minute."""
    path = tmp_path_factory.mktemp("explain") / "grid.toml"
    path.write_text(CONFIG)
    config, published = load_config(path), {}
    pipeline = Pipeline(config)
    pipeline.set_overrides([Override("north", 500, REASON, NOON + 1800, NOON + 2100)])
    with closing(open_database(config.state.directory)) as db, transaction(db):
        history = History(db)
        for minute in range(MINUTES + 1):
            time, gust = NOON + 60 * minute, minute % 5 / 10
            weather = {"wind_speed_mps": 5 + gust, "wind_direction_deg": 10 * gust}
            weather["ambient_temperature_c"] = -7999 if minute == 20 else 15 + gust
            for line in config.lines:
                pipeline.add([Reading(line.id, "open", "mast", time - 5, weather)])
                pipeline.add([Reading(line.id, "", "scada", time - 5, {"current_a": 400 + gust})])
            if minute < 3:
                pipeline.add([Reading("north", "wood", "sun", time, {"irradiance_wm2": 800.0})])
            tick, alerts, forecast = pipeline.tick(time)
            history.record(tick)
            history.record_alerts(alerts)
            if forecast:
                history.record_forecast(forecast())
            published |= {(each["line"], minute): each for each in line_payloads(tick)}
    return path, published


def run(*arguments):
    return CliRunner().invoke(main, ["explain", *map(str, arguments)], catch_exceptions=False)


def explained(path, line, minute):
    return json.loads(run(path, line, "--at", at(minute), "--json").stdout)


@pytest.mark.parametrize("line", ["north", "capped", "city"])
@pytest.mark.parametrize("minute", [0, 20, 31, 40])
def test_it_gives_the_numbers_that_were_published(past, line, minute):
    explanation = explained(past[0], line, minute + 0.9)
    explanation["findings"] = [each["name"] for each in explanation["findings"]]
    explanation |= {f"rating_{x['minutes']}min_a": x["rating_a"] for x in explanation["emergency"]}
    published = past[1][line, minute]
    assert {name: explanation[name] for name in published} == published
    (binding,) = (each for each in explanation["limits"] if each["binding"])
    assert binding == explanation["limits"][0]
    assert binding["rating_a"] == published["rating_a"]


def test_the_heat_terms_balance_and_the_wind_is_in_its_range(past):
    span = explained(past[0], "north", MINUTES)["critical"]
    assert (span["span"], span["conductor"], span["method"]) == ("wood", "Drake", "borrowed")
    assert span["temperature_measured"] is False
    heating, cooling = span["joule_w_m"] + span["solar_w_m"], span["convection_w_m"]
    assert heating == pytest.approx(cooling + span["radiation_w_m"], abs=0.05)
    winds = [span[f"effective_wind{end}_mps"] for end in ("_low", "", "_high")]
    assert winds == sorted(winds)
    assert span["margin_a"] == pytest.approx(span["estimate_a"] - span["rating_a"])


def test_each_reading_is_used_or_rejected_with_a_reason(past):
    rows = [" ".join(x.split()) for x in run(past[0], "north", "--at", at(20)).stdout.splitlines()]
    for expected in (
        "rejected open/mast ambient_temperature_c -7999 °C a value was a logger's mark",
        "used open/mast ambient_temperature_c 15.4 °C 2026-07-01T12:18:55Z",
        "not used wood/sun irradiance_wm2 800 W/m² 2026-07-01T12:02:00Z the sensor has sent",
        "used scada current_a 400 A 2026-07-01T12:19:55Z",
        "Critical span wood (Drake)",
        "Cooling by convection",
        "wood 0.50 0.50 0.50 0.50 0.50 still in doubt",
        "open/mast wind_speed_mps 1.00 times the expected wind",
        "Hour 24",
    ):
        assert any(row.startswith(expected) for row in rows), expected


def test_an_override_is_shown_while_in_force_and_cannot_steer_the_terminal(past):
    text = run(past[0], "north", "--at", at(31)).stdout
    assert "An operator's override holds the rating at 500 A. The weakest part, span wood" in text
    assert "crane  [2J at tower 3" in text
    assert explained(past[0], "north", 31)["override"]["reason"] == REASON
    assert explained(past[0], "north", 35)["override"] is None


def test_a_cable_and_a_cap_are_named(past):
    city = run(past[0], "city", "--at", at(MINUTES)).stdout
    assert "is set by cable buried, which must stay within 90 °C" in city
    for shown in "Soil temperature", "Ground at the cable or duct", "Rise from dried soil":
        assert shown in city
    assert "in 160 mm PVC ducts filled with air, in a duct bank" in " ".join(city.split())
    assert "MVA, by IEC 60287" in city
    assert "Effective wind" not in city
    assert "static rating holds the rating at 770 A" in run(past[0], "capped").stdout


def test_an_expired_rating_says_so(past):
    assert "STALE" not in run(past[0], "north", "--at", at(MINUTES + 2.9)).stdout
    assert "STALE" in run(past[0], "north", "--at", at(MINUTES + 3)).stdout


def test_it_needs_nothing_of_todays_config_and_reads_while_a_writer_holds_the_lock(past):
    changed = past[0].with_name("changed.toml")
    changed.write_text(LINE.format("another", ""))
    with closing(open_database(past[0].parent / "state")) as db, transaction(db):
        assert explained(changed, "city", 10) == explained(past[0], "city", 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nort"], 'no line "nort" was rated at 2026-07-01T12:40:00Z; did you mean "north"?'),
        (["north", "--at", at(-1)], f"the history runs from {at(0)} to {at(MINUTES)}"),
        (["north", "--at", "2026-07-01 12:00"], "--at: '2026-07-01 12:00' has no time zone"),
    ],
)
def test_mistakes_are_explained(past, arguments, message):
    result = run(past[0], *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_missing_empty_or_damaged_state_is_explained(tmp_path):
    path = tmp_path / "grid.toml"
    path.write_text(LINE.format("north", ""))
    assert "holds no state" in run(path, "north").stderr
    open_database(tmp_path / "state").close()
    assert "no rating has been recorded yet" in run(path, "north").stderr
    (tmp_path / "state" / FILE_NAME).write_bytes(b"not a database" * 100)
    result = run(path, "north")
    assert (result.exit_code, "restore a backup" in result.stderr) == (1, True)
