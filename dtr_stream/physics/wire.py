"""A conductor as strung at a site, and the heat terms that depend on it alone."""

import math
from enum import IntEnum
from typing import Annotated, NamedTuple

from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.compiled.lanes import anywhere, where
from dtr_stream.physics.records import Floats, Record

STEFAN_BOLTZMANN = 5.6697e-8  # W/m²K⁴, as CIGRE TB 601 rounds it
KELVIN = 273.0  # as all the standards round it
CORE_EFFECT_POINTS = 12
SURFACE, MEAN, CORE = -1.0, 0.0, 1.0  # depths in the conductor


class Standard(IntEnum):
    CIGRE601 = 0
    IEEE738 = 1
    IEC61597 = 2
    MORGAN = 3


class Metal(NamedTuple):
    density_kg_m3: float
    heat_j_kgk: float  # at 20 °C
    heat_per_k: float  # its relative rise


# CIGRE TB 601, specific heat capacities.
ALUMINIUM = Metal(2703, 897, 3.8e-4)
ALLOY = Metal(2703, 909, 4.5e-4)
COPPER = Metal(8890, 383, 3.35e-4)
STEEL = Metal(7780, 481, 1.0e-4)


class Wire(Record):
    """Heat is per metre of one sub-conductor; currents are those of the whole bundle."""

    standard: Standard
    bundle: float
    diameter_m: float
    roughness: float
    emissivity: float
    absorptivity: float
    resistance_25c_ohm_m: float
    resistance_ohm_mk: float
    capacity_20c_j_mk: float
    capacity_j_mk2: float
    radial_km_w: float  # core minus surface temperature per W/m; 0 leaves the gradient out
    elevation_m: float
    inclination_factor: float
    core_effect_points: int  # 0 where the resistance does not depend on the current
    core_effect_current_a: Annotated[Floats, CORE_EFFECT_POINTS]  # of one sub-conductor, rising
    core_effect_factor: Annotated[Floats, CORE_EFFECT_POINTS]


class Siting(NamedTuple):
    """The fields of `Wire` that may differ between cases which are solved side by side."""

    bundle: float
    elevation_m: float
    inclination_factor: float


def radial_km_w(diameter_m: float, core_m: float, conductivity_w_mk: float) -> float:
    """How much hotter the core runs than the surface, per W/m (CIGRE TB 601)."""
    hollow = 0.0
    if core_m > 0:
        hollow = core_m**2 / (diameter_m**2 - core_m**2) * math.log(diameter_m / core_m)
    return (0.5 - hollow) / (2 * math.pi * conductivity_w_mk)


def inclination_factor(inclination_deg: Floats) -> Floats:
    """The share of natural convection left to a sloping stranded conductor (CIGRE TB 601)."""
    return 1 - 1.76e-6 * abs(inclination_deg) ** 2.5


@kernel
def core_effect(wire: Wire, current_a: float) -> float:
    """The factor by which a magnetised steel core raises the resistance; level beyond the table."""
    if wire.core_effect_points == 0:
        return 1.0
    amps, factors = wire.core_effect_current_a, wire.core_effect_factor
    each_a = abs(current_a) / wire.bundle
    factor = where(each_a <= amps[0], factors[0], factors[wire.core_effect_points - 1])
    for k in range(1, wire.core_effect_points):
        between = (amps[k - 1] < each_a) & (each_a <= amps[k])
        if anywhere(between):
            share = (each_a - amps[k - 1]) / (amps[k] - amps[k - 1])
            factor = where(between, factors[k - 1] + share * (factors[k] - factors[k - 1]), factor)
    return factor  # type: ignore[no-any-return]


@kernel
def resistance_ohm_m(wire: Wire, mean_c: float) -> float:
    """AC resistance of one sub-conductor, before the core effect."""
    return wire.resistance_25c_ohm_m + wire.resistance_ohm_mk * (mean_c - 25)


@kernel
def heating_a2(wire: Wire, current_a: float) -> float:
    """What the resistance is multiplied by to give the Joule heat."""
    return (current_a / wire.bundle) ** 2 * core_effect(wire, current_a)


@kernel
def current_for_heating_a(wire: Wire, squared_a2: float) -> float:
    """The inverse of `heating_a2`."""
    plain_a = wire.bundle * math.sqrt(max(squared_a2, 0.0))
    current_a = plain_a
    if wire.core_effect_points > 0:
        for _ in range(12):  # the factor changes by a fifth at most, so this contracts quickly
            current_a = plain_a / math.sqrt(core_effect(wire, current_a))
    return current_a


@kernel
def joule_w_m(wire: Wire, current_a: float, mean_c: float) -> float:
    return heating_a2(wire, current_a) * resistance_ohm_m(wire, mean_c)


@kernel
def core_rise_k(wire: Wire, current_a: float, mean_c: float) -> float:
    """Core minus surface temperature. The mean temperature lies halfway."""
    return wire.radial_km_w * joule_w_m(wire, current_a, mean_c)


@kernel
def mean_temperature_c(wire: Wire, current_a: float, known_c: float, depth: float) -> float:
    """The mean temperature from that at a depth: SURFACE, MEAN or CORE."""
    lift = depth * wire.radial_km_w / 2 * heating_a2(wire, current_a)
    ohm_m_at_zero = resistance_ohm_m(wire, 0.0)
    return (known_c - lift * ohm_m_at_zero) / max(1 + lift * wire.resistance_ohm_mk, 0.1)


@kernel
def heat_capacity_j_mk(wire: Wire, mean_c: float) -> float:
    return wire.capacity_20c_j_mk + wire.capacity_j_mk2 * (mean_c - 20)


@kernel
def solar_w_m(wire: Wire, sun_wm2: float) -> float:
    return wire.absorptivity * wire.diameter_m * sun_wm2


@kernel
def radiation_w_m(wire: Wire, surface_c: float, air_c: float) -> float:
    fourth_powers = (surface_c + KELVIN) ** 4 - (air_c + KELVIN) ** 4
    return math.pi * wire.diameter_m * STEFAN_BOLTZMANN * wire.emissivity * fourth_powers
