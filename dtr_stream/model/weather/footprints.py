"""The ground that a sensor sees or a span lies on, and how much weather two such share."""

import math

import numpy as np

from dtr_stream.model.layout import Layout
from dtr_stream.physics.compiled import kernel
from dtr_stream.physics.records import Floats, Ints, Record, Rows

EARTH_KM = 6371.0
SAME_TOWERS_KM = 0.03


class Footprint(Record):
    line: int
    x_km: float
    y_km: float
    z_km: float
    chainage_km: float
    extent_km2: float  # the mean square distance of its parts, or possible places, from its middle
    elevation_m: float
    first: int  # the sites from `first` up to `stop` lie in it
    stop: int
    ground: int  # the same for spans on the same towers; -1 for all but a single span
    stretch: bool  # a sensor sees its mean, rather than one point of it


def footprints_of(layout: Layout, corridor: Ints) -> Rows:
    """One for each of the layout's places, and then one for a station somewhere on each line."""
    sites, spans, lines = layout.sites, layout.span_count, layout.line_count
    prints = Footprint.rows(layout.place_count + lines)
    north, east = np.radians(sites["latitude"]), np.radians(sites["longitude"])
    ring = EARTH_KM * np.cos(north)
    columns = {
        "x_km": ring * np.cos(east),
        "y_km": ring * np.sin(east),
        "z_km": EARTH_KM * np.sin(north),
        "chainage_km": sites["chainage_m"] / 1e3,
        "elevation_m": sites["elevation_m"],
    }
    index = np.arange(spans)
    # Each site lies in its line's place, in its section's and in its own.
    for place in spans + sites["line"], sites["section"], index:
        places, first, count = np.unique(place, return_index=True, return_counts=True)
        for name, values in columns.items():
            prints[name][places] = np.bincount(place, values)[places] / count
        prints["line"][places], prints["first"][places] = sites["line"][first], first
        prints["stop"][place] = index + 1  # the last assignment stands
        length_km = np.bincount(place, sites["length_m"])[places] / 1e3
        prints["extent_km2"][places] = np.where(count > 1, length_km**2 / 12, 0.0)
        prints["stretch"][places] = count > 1
    line_km2 = (layout.routes["length_m"][sites["line"]] / 1e3) ** 2
    prints["extent_km2"][:spans] = np.where(sites["unlisted"], line_km2 / 3, 0.0)
    grounds = _grounds(np.column_stack(list(columns.values())[:3]), sites, corridor)
    placed = (prints["stop"] - prints["first"]) == 1
    prints["ground"] = -1
    prints["ground"][placed] = grounds[prints["first"][placed]]

    stations = prints[layout.place_count :]
    stations[:] = prints[spans : spans + lines]
    stations["ground"], stations["stretch"] = -1, False
    return prints


def _grounds(points_km: Floats, sites: Rows, corridor: Ints) -> Ints:
    """Spans of two lines in a corridor share their ground if each is the other's nearest."""
    grounds, shared = np.arange(len(sites)), np.bincount(corridor) > 1
    of_site = corridor[sites["line"]]
    for each in np.flatnonzero(shared):
        from scipy.spatial import KDTree  # slow to import, and many grids have no corridor

        members = np.flatnonzero((of_site == each) & ~sites["unlisted"])
        for line in np.unique(sites["line"][members])[1:]:
            ours = members[sites["line"][members] == line]
            earlier = members[sites["line"][members] < line]
            apart_km, twins = KDTree(points_km[earlier]).query(points_km[ours])
            _, back = KDTree(points_km[ours]).query(points_km[earlier[twins]])
            same = (apart_km < SAME_TOWERS_KM) & (back == np.arange(len(ours)))
            grounds[ours[same]] = grounds[earlier[twins[same]]]
    return grounds


@kernel
def distance_km(one: Footprint, other: Footprint) -> float:
    """The typical distance between their parts; along the line where that is longer."""
    km2 = (one.x_km - other.x_km) ** 2 + (one.y_km - other.y_km) ** 2 + (one.z_km - other.z_km) ** 2
    if one.line == other.line:
        km2 = max(km2, (one.chainage_km - other.chainage_km) ** 2)
    return math.sqrt(km2 + one.extent_km2 + other.extent_km2)


@kernel
def overlap(one: Footprint, other: Footprint) -> float:
    """The chance that a span picked from each is the same one."""
    if one.ground >= 0 and other.ground >= 0:
        return 1.0 if one.ground == other.ground else 0.0
    if not ((one.stretch or one.ground >= 0) and (other.stretch or other.ground >= 0)):
        return 0.0
    common = min(one.stop, other.stop) - max(one.first, other.first)
    return max(common, 0) / ((one.stop - one.first) * (other.stop - other.first))
