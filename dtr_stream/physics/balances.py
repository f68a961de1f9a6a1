"""Heat balances as rows, for a kernel to set one by one and to solve side by side, in lanes."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.compiled.lane_maths import WIDTH
from dtr_stream.physics.compiled.lanes import load, store, varied, width
from dtr_stream.physics.convection import Air
from dtr_stream.physics.records import Ints, Record, Rows
from dtr_stream.physics.steady import steady_rating_a
from dtr_stream.physics.transient import advance_c, approach, emergency_rating_a
from dtr_stream.physics.wire import Siting, Wire

BATCH = WIDTH


class Balance(Record):
    """A span's conductor in constant weather."""

    bundle: float
    elevation_m: float
    inclination_factor: float
    air_c: float
    wind_mps: float
    direction_factor: float
    sun_wm2: float
    limit_c: float

    # Over a time
    start_c: float  # mean temperature
    current_a: float
    duration_s: float

    # What is solved for
    end_c: float
    rating_a: float


class Batches(NamedTuple):
    """Spans whose wires differ only in their `Siting`, as many at a time as there are lanes."""

    sites: Ints
    first: Ints  # where each batch starts in those, and the last ends

    @classmethod
    def of(cls, alike: Iterable[list[int]]) -> Self:
        sites: list[int] = []
        first: list[int] = []
        for members in alike:
            first += range(len(sites), len(sites) + len(members), BATCH)
            sites += members
        return cls(np.array(sites, np.int64), np.array([*first, len(sites)], np.int64))


@kernel
def batch_of(batches: Batches, n: int) -> Ints:
    return batches.sites[batches.first[n] : batches.first[n + 1]]


@kernel
def expose(balance: Balance, wire: Wire, air: Air, limit_c: float) -> None:
    balance.bundle, balance.elevation_m = wire.bundle, wire.elevation_m
    balance.inclination_factor, balance.limit_c = wire.inclination_factor, limit_c
    balance.air_c, balance.wind_mps, balance.direction_factor, balance.sun_wm2 = air


@kernel
def air_of(balance: Balance) -> Air:
    return Air(balance.air_c, balance.wind_mps, balance.direction_factor, balance.sun_wm2)


@kernel
def _lanes(wire: Wire, rows: Rows, k: int) -> tuple[Wire, Air]:
    bundle, elevation_m = load(rows["bundle"], k), load(rows["elevation_m"], k)
    siting = Siting(bundle, elevation_m, load(rows["inclination_factor"], k))
    air_c, wind_mps = load(rows["air_c"], k), load(rows["wind_mps"], k)
    air = Air(air_c, wind_mps, load(rows["direction_factor"], k), load(rows["sun_wm2"], k))
    return varied(wire, siting), air


@kernel
def advance(wire: Wire, rows: Rows) -> None:
    """Find `end_c`. Here and below, `wire` is that of any span in the batch."""
    for k in range(0, len(rows), width()):
        (wires, air), current_a = _lanes(wire, rows, k), load(rows["current_a"], k)
        start_c, duration_s = load(rows["start_c"], k), load(rows["duration_s"], k)
        store(rows["end_c"], k, advance_c(wires, air, current_a, start_c, duration_s))


@kernel
def rate_steadily(wire: Wire, rows: Rows) -> None:
    for k in range(0, len(rows), width()):
        wires, air = _lanes(wire, rows, k)
        store(rows["rating_a"], k, steady_rating_a(wires, air, load(rows["limit_c"], k)))


@kernel
def rate_for_a_time(wire: Wire, rows: Rows) -> None:
    for k in range(0, len(rows), width()):
        wires, air = _lanes(wire, rows, k)
        way = approach(wires, air, load(rows["start_c"], k), load(rows["limit_c"], k))
        store(rows["rating_a"], k, emergency_rating_a(wires, way, load(rows["duration_s"], k)))
