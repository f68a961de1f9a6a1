"""Heat balances in a batch get the answers that each gets alone, compiled or interpreted."""

import numpy as np
import pytest

from dtr_stream import Conductor
from dtr_stream.config.conductor import wires_of
from dtr_stream.physics import balances
from dtr_stream.physics.balances import Balance, Batches, air_of
from dtr_stream.physics.compiled.meanwhile.plain import run_plain
from dtr_stream.physics.transient import advance_c

SOLVERS = balances.advance, balances.rate_steadily, balances.rate_for_a_time
RANGES = {
    "air_c": (-40, 60),
    "direction_factor": (0.4, 1),
    "sun_wm2": (0, 1400),
    "limit_c": (20, 200),
}


def mixed(standard, count=37):
    """Neighbours take different numbers of steps, and some have nothing to solve."""
    draw, rows = np.random.default_rng(1), Balance.rows(count)
    siting = draw.integers(1, 4, count), draw.uniform(0, 4000, count), draw.uniform(0, 60, count)
    wires = wires_of(Conductor.named("Cardinal"), standard, True, *siting)
    for name in "bundle", "elevation_m", "inclination_factor":
        rows[name] = wires[name]
    for name, (low, high) in RANGES.items():
        rows[name] = draw.uniform(low, high, count)
    rows["wind_mps"] = draw.choice([0, 0.3, 3, 20], count)
    rows["start_c"] = draw.choice([np.nan, -20, 30, 60, 150], count)
    rows["current_a"] = draw.choice([np.nan, 0, 900, 2000, 1e5], count)
    rows["duration_s"] = draw.choice([0, 1, 60, 900, 3600], count)
    return wires, rows


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize("standard", ["cigre601", "ieee738", "iec61597", "morgan"])
def test_no_bit_depends_on_the_neighbours_or_on_being_compiled(standard, solve):
    wires, rows = mixed(standard)
    together, alone, interpreted = (rows.copy() for _ in range(3))
    solve(wires[0], together[::-1])
    run_plain(solve, (wires[0], interpreted))
    for k, wire in enumerate(wires):
        twice = rows[[k, k]]
        solve(wire, twice[::-1])
        alone[k] = twice[0]
    for name in "end_c", "rating_a":
        np.testing.assert_array_equal(alone[name], together[name])
        np.testing.assert_array_equal(interpreted[name], together[name])


def test_temperatures_advance_in_a_batch_as_they_do_singly():
    wires, rows = mixed("cigre601")
    balances.advance(wires[0], rows[::-1])
    expected = [
        advance_c(wire, air_of(row), row.current_a, row.start_c, row.duration_s)
        for wire, row in zip(wires, rows, strict=True)
    ]
    np.testing.assert_allclose(rows["end_c"], expected, atol=1e-8)


def test_a_batch_holds_spans_of_one_kind_only():
    batches = Batches.of([list(range(1, 19)), [0, 19]])
    found = [each.tolist() for each in np.split(batches.sites, batches.first[1:-1])]
    assert found == [list(range(1, 17)), [17, 18], [0, 19]]
