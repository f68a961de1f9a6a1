"""The overhead spans as the kernels take them: a row for each, and for each line."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from dtr_stream.base.readings import BY_NUMBER
from dtr_stream.config.conductor import wires_of
from dtr_stream.config.lines import REST_SPAN, Line, Span
from dtr_stream.config.rating import Accuracy
from dtr_stream.grid.grid import Grid
from dtr_stream.model import mechanics
from dtr_stream.model.sites import Route, Site
from dtr_stream.physics.balances import Batches
from dtr_stream.physics.records import Ints, Rows
from dtr_stream.physics.sag import GRAVITY, sag_tension_product
from dtr_stream.physics.wire import Wire

LENT_EXPOSURE, BORROWED_EXPOSURE = 1.0, 0.5  # where the config gives none
SHEAR_EXPONENT = 0.3  # of the wind's rise with height over rough ground, which is the safe case


class Layout:
    """A *site* is an overhead span. Sites are numbered line after line, and cables have none.

    Sensors see *places*: first the sites, then the lines, then sections of several sites.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.spans = [grid.spans[k] for k in grid.overhead.tolist()]
        self.span_line = grid.span_line[grid.overhead]
        self.first_site = np.searchsorted(grid.overhead, grid.first_span)
        self.span_count, self.line_count = len(self.spans), len(grid.lines)
        self.wires, self.batches = _wires(self)
        # Site -1, of a sensor that is on no overhead span, is one of which nothing is known.
        self.sites_or_unknown = Site.unknown_rows(self.span_count + 1)
        self.sites = self.sites_or_unknown[:-1]
        _describe_sites(self)
        self.routes = _routes(self)
        self.place_count = _number_sections(self)
        _string(self)
        mechanics.limit_by_clearance(self.sites, self.place_count)
        self.place_wire = _coolest_wires(self.sites, self.wires, self.place_count)

    @cached_property
    def site_index(self) -> dict[tuple[str, str], int]:
        """By the line's and the span's id, in the order of the sites."""
        if self.span_count == len(self.grid.spans):
            return self.grid.span_index
        return {self.grid.span_keys[k]: n for n, k in enumerate(self.grid.overhead.tolist())}

    def sites_of(self, line: int) -> range:
        return range(self.first_site[line], self.first_site[line + 1])


def _fill(rows: Rows, columns: dict[str, list[Any]]) -> None:
    for name, values in columns.items():
        rows[name] = np.array(values, dtype=float)  # None becomes NaN


def _wires(layout: Layout) -> tuple[Rows, Batches]:
    grid, config, wires = layout.grid, layout.grid.config, Wire.rows(layout.span_count)
    alike: dict[Any, list[int]] = defaultdict(list)
    for n, line in enumerate(grid.lines):
        standard = line.standard or config.rating.standard
        for k in layout.sites_of(n):
            name = layout.spans[k].conductor or line.conductor
            alike[name, line.emissivity, line.absorptivity, standard].append(k)
    bundles = np.array([line.bundle for line in grid.lines])[layout.span_line]
    for (*_, standard), members in alike.items():
        spans = [layout.spans[k] for k in members]
        wires[members] = wires_of(
            config.conductor_of(grid.lines[layout.span_line[members[0]]], spans[0]),
            standard,
            config.rating.radial_gradient,
            bundles[members],
            [span.elevation_m for span in spans],
            [span.inclination_deg for span in spans],
        )
    return wires, Batches.of(alike.values())


def _describe_sites(layout: Layout) -> None:
    grid, spans, sites = layout.grid, layout.spans, layout.sites
    lines = [grid.lines[n] for n in layout.span_line.tolist()]
    pairs = list(zip(lines, spans, strict=True))
    plain = ("latitude", "longitude", "azimuth_deg", "length_m", "sag_limit_m", "sag_to_ground_m")
    _fill(sites, {name: [getattr(span, name) for span in spans] for name in plain})
    _fill(
        sites,
        {
            "unlisted": [span.id == REST_SPAN for span in spans],
            "elevation_m": [span.elevation_m for span in spans],
            "albedo": [line.albedo for line in lines],
            "exposure": [span.wind_exposure or BORROWED_EXPOSURE for span in spans],
            "lent_exposure": [span.wind_exposure or LENT_EXPOSURE for span in spans],
            "anemometer_factor": [_anemometer_factor(span) for span in spans],
            "limit_c": [span.max_temperature_c or line.max_temperature_c for line, span in pairs],
            "emergency_limit_c": [_emergency_limit_c(line, span) for line, span in pairs],
        },
    )
    sites["line"], sites["span"] = layout.span_line, grid.overhead
    by_line = np.split(np.array([span.length_m for span in grid.spans]), grid.first_span[1:-1])
    sites["chainage_m"] = np.concatenate([np.cumsum(m) - m / 2 for m in by_line])[grid.overhead]


def _anemometer_factor(span: Span) -> float:
    if span.conductor_height_m is None or span.anemometer_height_m is None:
        return 1.0
    return min(math.pow(span.conductor_height_m / span.anemometer_height_m, SHEAR_EXPONENT), 1.0)


def _emergency_limit_c(line: Line, span: Span) -> float:
    """A span held below its line's limit is so for a reason that an emergency does not lift."""
    limit_c = span.max_temperature_c or line.max_temperature_c
    if limit_c < line.max_temperature_c:
        return limit_c
    return max(line.emergency_temperature_c or limit_c, limit_c)


def _routes(layout: Layout) -> Rows:
    grid, sites, wires = layout.grid, layout.sites, layout.wires
    config, lines = grid.config, grid.lines
    routes = Route.unknown_rows(len(lines))
    routes["first"], routes["stop"] = layout.first_site[:-1], layout.first_site[1:]
    seasons = [[line.season(month) for month in range(1, 13)] for line in lines]
    usual = _by_quantity(config.accuracy)
    rated_m = np.add.reduceat([span.length_m for span in grid.spans], grid.first_span[:-1])
    _fill(
        routes,
        {
            "length_m": [
                max((x.length_km or 0) * 1e3, m) for x, m in zip(lines, rated_m, strict=True)
            ],
            "static_a": [[rating for rating, _ in year] for year in seasons],
            "static_air_c": [[air_c for _, air_c in year] for year in seasons],
            "accuracy": [
                _by_quantity(config.accuracy_of(x)) if x.accuracy else usual for x in lines
            ],
        },
    )
    # A cable's share of the resistance is not modelled, and makes the line's NaN.
    ohms = np.full(len(grid.spans), np.nan)
    scale = routes["length_m"] / rated_m / [line.resistance_factor for line in lines]
    for total, each in (
        ("resistance_25c_ohm", "resistance_25c_ohm_m"),
        ("ohm_per_k", "resistance_ohm_mk"),
    ):
        ohms[grid.overhead] = sites["length_m"] / wires["bundle"] * wires[each]
        routes[total] = scale * np.add.reduceat(ohms, grid.first_span[:-1])
    return routes


def _by_quantity(accuracy: Accuracy) -> list[float]:
    keys = (quantity.accuracy_key or quantity.name.lower() for quantity in BY_NUMBER)
    return [getattr(accuracy, key, 0.0) / (100 if key.endswith("_percent") else 1) for key in keys]


def _number_sections(layout: Layout) -> int:
    """Give each span the place of its tension section, and return the number of places."""
    sites, members = layout.sites, defaultdict(list)
    for k, span in enumerate(layout.spans):
        if span.section is not None:
            members[layout.span_line[k], span.section].append(k)
    sections, place = np.arange(len(sites)), len(sites) + layout.line_count
    for spans in members.values():
        if len(spans) > 1:
            sections[spans] = place
            place += 1
    sites["section"] = sections
    sites["section_share"] = sites["length_m"] / np.bincount(sections, sites["length_m"])[sections]
    return place


def _coolest_wires(sites: Rows, wires: Rows, place_count: int) -> Ints:
    """For each place, the site whose conductor runs coolest and so implies the least wind."""
    heat = wires["resistance_25c_ohm_m"] / np.sqrt(wires["diameter_m"])
    hottest_first, coolest = np.argsort(-heat, kind="stable"), np.zeros(place_count, np.int64)
    coolest[sites["section"][hottest_first]] = hottest_first  # the last assignment stands
    coolest[len(sites) + sites["line"][hottest_first]] = hottest_first
    coolest[: len(sites)] = np.arange(len(sites))
    return coolest


def _string(layout: Layout) -> None:
    """Each span follows its own survey, or else the first of its section."""
    grid, sites = layout.grid, layout.sites
    sections, lengths = sites["section"], sites["length_m"]
    ruling_m = np.sqrt(
        np.bincount(sections, lengths**3)[sections] / np.bincount(sections, lengths)[sections]
    )
    surveys: dict[int, Span] = {}
    for span, section in zip(layout.spans, sections.tolist(), strict=True):
        if span.surveyed_sag_m is not None:
            surveys.setdefault(section, span)
    strung, states, products = [], [], []
    for k, (span, section) in enumerate(zip(layout.spans, sections.tolist(), strict=True)):
        for name in "sag_polynomial", "tension_polynomial":
            if terms := getattr(span, name):
                sites[name][k] = (*terms, 0, 0)[:4]
        survey = span if span.surveyed_sag_m is not None else surveys.get(section)
        if survey is None:
            continue
        conductor = grid.config.conductor_of(grid.lines[layout.span_line[k]], span)
        if conductor.elastic_modulus_gpa is None or conductor.thermal_expansion_per_k is None:
            continue
        weight = conductor.mass_kg_m * GRAVITY
        surveyed = sag_tension_product(weight, survey.length_m, survey.inclination_deg)
        tension_n = surveyed / (survey.surveyed_sag_m or 1)
        strung.append(k)
        states.append(
            conductor.strung(ruling_m[k], tension_n, survey.surveyed_temperature_c or 0.0).item()
        )
        products.append(sag_tension_product(weight, span.length_m, span.inclination_deg))
    sites["stringing"][strung] = np.array(states, sites["stringing"].dtype)
    sites["sag_times_tension"][strung] = products
