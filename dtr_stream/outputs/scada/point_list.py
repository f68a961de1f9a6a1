"""A server's points: the owner's list or the default one, and the list as the engineer gets it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from dtr_stream.base.errors import InputError, suggestion
from dtr_stream.base.problems import shown
from dtr_stream.config.config import Config
from dtr_stream.config.scada import ScadaSettings
from dtr_stream.outputs.csv_text import text_cell
from dtr_stream.outputs.handover import durations, parse_rating_field
from dtr_stream.outputs.owner_table import Entry, read_entries
from dtr_stream.outputs.scada.blocks import default_points
from dtr_stream.outputs.scada.points import SPACES, Point, line_fields, unit_and_meaning

HEADER = "protocol,line,field,address,type,scale,unit,station,listen,meaning"
SCALES = (1e-6, 1e6)


def points_of(config: Config, settings: ScadaSettings, remember: bool = False) -> list[Point]:
    """In order of address, and without those of other shares."""
    if settings.points_file is None:
        points = default_points(config, settings.protocol, remember)
    else:
        points = _listed(settings.points_file, config, settings.protocol)
    others = config.other_lines
    return sorted(point for point in points if point.line not in others)


def compact_points(config: Config, protocol: str, only: Sequence[str] = ()) -> list[Point]:
    """Numbered without gaps in the config's order, as the start of an owner's list."""
    space, fields = SPACES[protocol], line_fields(durations(config))
    names = [("", field) for field in space.server_fields]
    names += [(x.id, field) for x in config.lines for field in fields if not only or field in only]
    width = space.widths[space.usual_type]
    if len(names) > (room := (space.last + 1 - space.first) // width):
        raise InputError(
            f"{protocol} has room for {room:,} points, and the lines have {len(names):,}; choose "
            "fields, as with --only rating_a,status, or divide the list among several servers"
        )
    return [Point(space.first + n * width, *name, space.usual_type) for n, name in enumerate(names)]


def csv_rows(settings: ScadaSettings, points: Sequence[Point]) -> Iterator[str]:
    ends = {}
    for field in {point.field for point in points}:
        unit, meaning = unit_and_meaning(field)
        ends[field] = f"{unit},{settings.station},{text_cell(settings.listen)},{text_cell(meaning)}"
    for address, line, field, kind, scale in points:
        yield f"{settings.protocol},{line},{field},{address},{kind},{scale:g},{ends[field]}"


def _listed(path: Path, config: Config, protocol: str) -> list[Point]:
    fields, rows = line_fields(durations(config)), {}
    needed, optional = ("line", "field", "address"), ("protocol", "type", "scale")
    for entry in read_entries(path, config, needed, optional):
        if entry.choice("protocol", SPACES, protocol) == protocol:
            rows[_point(entry, protocol, fields)] = entry
    points = sorted(rows)
    if not any(point.line for point in points):
        raise InputError(f"{path}: it lists no line's point for {protocol}")
    for one, other in pairwise(points):
        if one.address + SPACES[protocol].widths[one.type] > other.address:
            size = " (a float32 takes two registers)" if one.address < other.address else ""
            mistake = f"{other.address} is taken by row {rows[one].number}{size}"
            raise rows[other].mistake("address", mistake)
    return points


def _point(entry: Entry, protocol: str, fields: list[str]) -> Point:
    space = SPACES[protocol]
    field = entry.text("field").lower()
    if field in space.server_fields:
        if entry.text("line"):
            raise entry.mistake("line", f"{field} belongs to the server; leave the line empty")
        line = ""
    elif field in fields:
        line = entry.line()
    else:
        mend = suggestion(field, [*fields, *space.server_fields])
        if parse_rating_field(field):
            mend = "; its duration is not among [rating] emergency_minutes"
        raise entry.mistake("field", f"{shown(field)} is not a field of {protocol}{mend}")
    kind = entry.choice("type", space.widths, space.usual_type)
    address = entry.whole("address", space.first, space.last + 1 - space.widths[kind])
    scale = entry.decimal("scale")
    if scale is not None and not SCALES[0] <= scale <= SCALES[1]:
        raise entry.mistake("scale", f"{scale:g} must be from {SCALES[0]:g} to {SCALES[1]:g}")
    return Point(address, line, field, kind, scale or 1.0)
