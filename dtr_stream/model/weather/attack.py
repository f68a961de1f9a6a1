"""What the angle at which a swaying wind meets a span leaves of a cross wind's cooling."""

import math

from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.compiled.lanes import load, store, width
from dtr_stream.physics.convection import direction_factor
from dtr_stream.physics.records import Floats
from dtr_stream.physics.wire import Wire


@kernel
def attack_deg(off_deg: float) -> float:
    """From 0 along the span to 90 across it."""
    return abs(off_deg - 180 * math.floor(off_deg / 180 + 0.5))


@kernel
def log_factor(wire: Wire, off_deg: float, sway_deg: float) -> float:
    swaying_deg = math.sqrt(attack_deg(off_deg) ** 2 + sway_deg**2)
    return math.log(direction_factor(wire, min(swaying_deg, 90.0)))


@kernel
def to_log_factors(wire: Wire, offs_deg: Floats, sway_deg: float) -> None:
    """In place, and side by side."""
    for n in range(0, len(offs_deg), width()):
        store(offs_deg, n, log_factor(wire, load(offs_deg, n), sway_deg))
