"""The quick forms of a span's cooling, against the heat balance itself."""

import pytest

from dtr_stream.model.weather.cooling import still_air
from dtr_stream.physics.convection import Air, convection
from dtr_stream.physics.wire import radiation_w_m
from tests.field import WIRE
from tests.model.scenes import Scene


@pytest.mark.parametrize("air_c", [-25.0, 0.0, 30.0, 48.0])
def test_still_air_follows_the_temperature_of_the_air(air_c):
    still = still_air(Scene("air").model._weather._world.coolings[0], air_c)
    natural_w_mk = convection(WIRE, Air(air_c, 0.0, 1.0, 0.0), 80.0).natural_w_mk
    assert still.rise_k == 80 - air_c
    assert still.natural_w_mk == pytest.approx(natural_w_mk, rel=0.05)
    assert still.radiation_w_mk * still.rise_k == pytest.approx(radiation_w_m(WIRE, 80.0, air_c))
