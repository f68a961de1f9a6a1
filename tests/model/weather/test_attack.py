import math

import numpy as np
import pytest

from dtr_stream.model.weather.attack import to_log_factors
from dtr_stream.physics.convection import direction_factor
from dtr_stream.physics.wire import Standard, Wire


@pytest.mark.parametrize("standard", Standard)
@pytest.mark.parametrize("sway_deg", [0.0, 12.0])
def test_bearings_side_by_side_cool_as_their_angles_of_attack_do(standard, sway_deg):
    wires = Wire.rows(1)
    wires["standard"] = standard
    offs_deg = np.append(np.arange(-720, 720, 7.5), 90 - np.geomspace(1e-12, 1e-3, 500))
    angles_deg = np.minimum(np.hypot(abs((offs_deg + 90) % 180 - 90), sway_deg), 90)
    expected = [math.log(direction_factor(wires[0], each)) for each in angles_deg]
    to_log_factors(wires[0], offs_deg, sway_deg)
    assert offs_deg == pytest.approx(expected, abs=1e-7)
