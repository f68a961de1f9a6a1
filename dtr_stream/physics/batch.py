"""The solvers looped over arrays of cases. Those that take `Cases` run in lanes."""

from typing import NamedTuple

from dtr_stream.physics import period, steady, sun, transient
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.compiled.lanes import load, store, varied, width
from dtr_stream.physics.convection import Air, direction_factor
from dtr_stream.physics.period import Legs
from dtr_stream.physics.records import Floats, Ints, Rows
from dtr_stream.physics.wire import (
    Siting,
    Wire,
    core_rise_k,
    heat_capacity_j_mk,
    joule_w_m,
    mean_temperature_c,
)


class Cases(NamedTuple):
    """Flat arrays, each with a value for every case or one for all, as are a loop's other inputs.

    All are of one conductor, `wires[0]`, and the first three take the place of its own.
    """

    bundle: Floats
    elevation_m: Floats
    inclination_factor: Floats
    air_c: Floats
    wind_mps: Floats
    angle_deg: Floats
    sun_wm2: Floats


@kernel
def _case(wires: Rows, cases: Cases, k: int) -> tuple[Wire, Air]:
    bundle, elevation_m, inclination, air_c, wind_mps, angle_deg, sun_wm2 = cases
    wire = varied(wires[0], Siting(load(bundle, k), load(elevation_m, k), load(inclination, k)))
    factor = direction_factor(wire, load(angle_deg, k))
    return wire, Air(load(air_c, k), load(wind_mps, k), factor, load(sun_wm2, k))


@kernel
def steady_ratings(wires: Rows, cases: Cases, limit_c: Floats, out: Floats) -> None:
    for k in range(0, len(out), width()):
        wire, air = _case(wires, cases, k)
        store(out, k, steady.steady_rating_a(wire, air, load(limit_c, k)))


@kernel
def steady_temperatures(
    wires: Rows, cases: Cases, current_a: Floats, depth: Floats, out: Floats
) -> None:
    for k in range(0, len(out), width()):
        (wire, air), amps = _case(wires, cases, k), load(current_a, k)
        mean_c = steady.steady_mean_c(wire, air, amps)
        store(out, k, mean_c + load(depth, k) * core_rise_k(wire, amps, mean_c) / 2)


@kernel
def emergency_ratings(
    wires: Rows, cases: Cases, limit_c: Floats, start_c: Floats, duration_s: Floats, out: Floats
) -> None:
    for k in range(0, len(out), width()):
        wire, air = _case(wires, cases, k)
        way = transient.approach(wire, air, load(start_c, k), load(limit_c, k))
        store(out, k, transient.emergency_rating_a(wire, way, load(duration_s, k)))


@kernel
def effective_winds(
    wires: Rows,
    cases: Cases,
    current_a: Floats,
    known_c: Floats,
    depth: Floats,
    rate_k_s: Floats,
    out: Floats,
) -> None:
    for k in range(0, len(out), width()):
        (wire, air), amps = _case(wires, cases, k), load(current_a, k)
        mean_c = mean_temperature_c(wire, amps, load(known_c, k), load(depth, k))
        surface_c = mean_c - core_rise_k(wire, amps, mean_c) / 2
        stored = heat_capacity_j_mk(wire, mean_c) * load(rate_k_s, k)
        loss = joule_w_m(wire, amps, mean_c) - stored
        store(out, k, steady.effective_wind_mps(wire, air, surface_c, loss))


@kernel
def crosswind_ratings(
    wires: Rows, air_c: Floats, wind_mps: float, sun_wm2: float, limit_c: Floats, out: Floats
) -> None:
    """Steady ratings in wind across the line, where each case has a wire of its own."""
    for k in range(len(out)):
        air = Air(air_c[k], wind_mps, direction_factor(wires[k], 90.0), sun_wm2)
        out[k] = steady.steady_rating_a(wires[k], air, limit_c[k])


@kernel
def legs_of(legs: Legs, k: int, count: int) -> Legs:
    """The legs of case k, where each case has `count` of them in a row."""
    a, b = k * count, (k + 1) * count
    duration_s, air_c, wind_mps, angle_deg, sun_wm2 = legs
    return Legs(duration_s[a:b], air_c[a:b], wind_mps[a:b], angle_deg[a:b], sun_wm2[a:b])


@kernel
def period_ratings(
    wires: Rows, wire: Ints, legs: Legs, limit_c: Floats, start_c: Floats, linear: bool, out: Floats
) -> None:
    for k in range(len(out)):
        own = legs_of(legs, k, len(legs.duration_s) // len(out))
        out[k] = period.period_rating_a(wires[wire[k]], own, start_c[k], limit_c[k], linear)


@kernel
def suns(
    time_s: Floats,
    latitude: Floats,
    longitude: Floats,
    azimuth_deg: Floats,
    elevation_m: Floats,
    albedo: Floats,
    clearness: Floats,
    global_wm2: Floats,
    ieee: bool,
    industrial: bool,
    out: Floats,
) -> None:
    """The sun on the conductor: measured, or of a clear sky where `global_wm2` is NaN."""
    for k in range(len(out)):
        angles = sun.solar_angles_rad(time_s[k])
        place = sun.sun_over_span(angles, latitude[k], longitude[k], azimuth_deg[k])
        if global_wm2[k] == global_wm2[k]:
            out[k] = sun.measured_sun_wm2(place, global_wm2[k], elevation_m[k], albedo[k])
        elif ieee:
            out[k] = sun.ieee_sun_wm2(place, elevation_m[k], industrial)
        else:
            out[k] = sun.cigre_sun_wm2(place, elevation_m[k], albedo[k], clearness[k])
