"""What the weather step has learned, in an engineer's units. It changes no estimate."""

import math

import numpy as np

from dtr_stream.base.readings import Quantity
from dtr_stream.grid.grid import Grid
from dtr_stream.grid.learned import ForecastError, Learned, SensorError, Shelter
from dtr_stream.model.weather.observing import spread_departures
from dtr_stream.model.weather.priors import AIR, SUN, WIND
from dtr_stream.model.weather.records import SECTORS
from dtr_stream.model.weather.world import World
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.cores import in_parts, part_size
from dtr_stream.physics.records import Floats, Ints, Rows

LEAST_CHECKED_H = 6.0  # from fewer hours, one gust would make the whole share
PART_CORRIDORS = 256  # fewer are not worth a thread

ByCorridor = tuple[Ints, Ints, Ints, Ints]
"""The lines and channels, with their indices, as `estimate_weather` takes them."""


@kernel
def note_bounds(evidence: Rows, routes: Rows, lines: Rows) -> None:
    """Give each line the record of whichever of air, sun and wind beat its bound most often."""
    for n, line in enumerate(lines):
        worst, checked_h = math.nan, 0.0
        for field in (AIR, SUN, WIND):
            across, ahead = evidence[n, field].across, evidence[n, field].ahead
            hours = across.hours + ahead.hours
            percent = 100 * (across.beaten + ahead.beaten) / hours
            if hours >= LEAST_CHECKED_H and not percent <= worst:
                worst, checked_h = percent, hours
            elif math.isnan(worst):
                checked_h = max(checked_h, hours)
        line.bounds_beaten_percent = worst
        line.bounds_checked_h = checked_h if routes[n].first < routes[n].stop else math.nan


def learned_by(time: int, world: World, by_corridor: ByCorridor, grid: Grid) -> Learned:
    shelters = Shelter.unknown_rows(len(grid.spans))
    shelters[grid.overhead] = _shelters(world, by_corridor)
    return Learned(time, shelters, _sensor_errors(world), _forecast_errors(world))


def _shelters(world: World, by_corridor: ByCorridor) -> Rows:
    spans, departures = world.spans, np.empty((len(world.spans), SECTORS))
    lines, first_line, channels, first_channel = by_corridor

    def solve(part: slice) -> None:
        ours = first_line[part.start : part.stop + 1]
        members = first_channel[4 * part.start : 4 * part.stop + 1]
        _departures_by_sector(world, lines, ours, channels, members, departures)

    count = len(first_line) - 1
    in_parts(solve, count, part_size(count, PART_CORRIDORS))
    departures -= spans["wind"]["departure"][:, None]
    shelters = Shelter.rows(len(spans))
    shelters["by_sector"] = spans["exposure"][:, None] * np.exp(departures)
    shelters["wind_exposure"] = spans["exposure"] * np.exp(departures.mean(axis=1))
    shelters["learned_percent"] = 100 * spans["shown_share"]
    return shelters


@kernel
def _departures_by_sector(
    world: World, lines: Ints, first_line: Ints, channels: Ints, first_channel: Ints, out: Floats
) -> None:
    """Ask the estimator itself, with the wind from each sector in turn, and leave no trace."""
    for c in range(len(first_line) - 1):
        ours = lines[first_line[c] : first_line[c + 1]]
        members = channels[first_channel[4 * c + WIND] : first_channel[4 * c + WIND + 1]]
        sites = _sites_of(world.routes, ours)
        spans, sources = world.spans[sites], world.sources[members]
        for sector in range(SECTORS):
            for k in sites:
                world.spans[k].direction.value = 360 * sector / SECTORS
            spread_departures(world, WIND, ours, members)
            for k in sites:
                out[k, sector] = world.spans[k].wind.departure
        for n, k in enumerate(sites):
            world.spans[k] = spans[n]
        for n, k in enumerate(members):
            world.sources[k] = sources[n]


@kernel
def _sites_of(routes: Rows, lines: Ints) -> Ints:
    count = 0
    for line in lines:
        count += routes[line].stop - routes[line].first
    sites, count = np.empty(count, np.int64), 0
    for line in lines:
        for k in range(routes[line].first, routes[line].stop):
            sites[count], count = k, count + 1
    return sites


def _sensor_errors(world: World) -> Rows:
    signals, sources = world.signals, world.sources
    errors = SensorError.unknown_rows(len(signals))
    quantity, of_conductor = signals["quantity"], signals["sees"] >= 0
    departure = np.where(np.isnan(sources["time"]), np.nan, sources["departure"])
    for name, applies, values in (
        ("offset_k", quantity == Quantity.AMBIENT_TEMPERATURE_C, departure),
        ("offset_deg", quantity == Quantity.WIND_DIRECTION_DEG, departure),
        ("wind_factor", of_conductor | (quantity == Quantity.WIND_SPEED_MPS), np.exp(departure)),
    ):
        errors[name][applies] = values[applies]
    compared = world.thermals["compared_s"] > 0
    channels, thermals = np.flatnonzero(of_conductor)[compared], world.thermals[compared]
    errors["offset_k"][channels] = thermals["night_offset_k"] + thermals["zero_k"]
    errors["sun_offset_k"][channels] = thermals["sun_offset_k"] + thermals["zero_k"]
    errors["scatter_k"][channels] = np.sqrt(thermals["scatter_k2"])
    return errors


def _forecast_errors(world: World) -> Rows:
    air, wind = world.evidence[:, AIR], world.evidence[:, WIND]
    errors = ForecastError.unknown_rows(len(air))
    factor = world.priors[WIND]["forecast_factor"] * np.exp(-wind["bias"])
    for evidence, name, values, hours in (
        (wind, "wind_factor", factor, "wind_compared_h"),
        (air, "air_bias_k", -air["bias"], "air_compared_h"),
    ):
        told = ~np.isnan(evidence["forecast_mean"])
        errors[name][told], errors[hours][told] = values[told], evidence["forecast_hours"][told]
    return errors
