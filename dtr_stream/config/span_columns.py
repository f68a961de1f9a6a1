"""Which column of a span list gives which key."""

import difflib
from collections.abc import Mapping

from dtr_stream.base.errors import InputError, suggestion
from dtr_stream.base.problems import shown
from dtr_stream.base.units import find_unit, units_of
from dtr_stream.config.lines import Span
from dtr_stream.tables.table import Table
from dtr_stream.tables.units import Named, find_named, require_stated

TYPO_LIKENESS = 0.85  # an unknown header this like a key is a mistake, not a further column

ENDS = ("from_latitude", "from_longitude", "to_latitude", "to_longitude")
HEIGHTS = ("from_elevation_m", "to_elevation_m")
_CONFIG_ONLY = ("offsets", "sag_polynomial", "tension_polynomial")
PLACINGS = ("after", "replaces")  # of a span in the config, among those of a table
_OF_A_SPAN = (key for key in Span.model_fields if key not in (*_CONFIG_ONLY, *PLACINGS))
KEYS = (*_OF_A_SPAN, *ENDS, *HEIGHTS, "tower")


def _numbered(*things: str) -> tuple[str, ...]:
    endings = ("", "_id", "id", "_number", "_no", "_nr", "_num", "_name", "_label", "_ref")
    return tuple(thing + ending for ending in endings for thing in things)


SYNONYMS = {
    "id": _numbered("span"),
    "tower": _numbered("tower", "structure", "struct", "str", "pylon", "pole", "mast", "support"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "azimuth_deg": ("bearing_deg",),
}
HEADERS = (*KEYS, *(name for names in SYNONYMS.values() for name in names))
# The columns and notes of the last header, which a grid's thousands of lists mostly share.
_last: dict[object, tuple[dict[str, Named], list[str]]] = {}


def find_columns(table: Table, mapping: Mapping[str, str]) -> dict[str, Named]:
    """By key; either "id" or "tower" is among them. The table's notes get those not used."""
    labels = table.headers, table.units, *table.header.other_names, mapping.items()
    if (found := _last.get(alike := tuple(map(tuple, labels)))) is None:
        before = len(table.notes)
        found = _find_columns(table, mapping), table.notes[before:]
        _last.clear()
        _last[alike] = found
    else:
        table.notes += found[1]
    return dict(found[0])


def _find_columns(table: Table, mapping: Mapping[str, str]) -> dict[str, Named]:
    columns = dict(_mapped(table, key, header) for key, header in mapping.items())
    for key in KEYS:
        if key not in columns and not (key == "id" and "tower" in columns):
            taken = {found.column for found in columns.values()}
            named = (find_named(table, name) for name in (key, *SYNONYMS.get(key, ())))
            if found := next((x for x in named if x and x.column not in taken), None):
                columns[key] = found
    _choose_layout(table, columns)
    _require_no_typos(table, columns)
    return columns


def _mapped(table: Table, name: str, header: str) -> tuple[str, Named]:
    """A mapping's key may be in any unit, as length_ft is."""
    where = f"{table.path}: spans_columns.{name}"
    stem, _, ending = name.rpartition("_")
    in_other_unit = (x for x in KEYS if x.rpartition("_")[0] == stem and find_unit(x, ending))
    if (key := name if name in KEYS else next(in_other_unit, None)) is None:
        raise InputError(f"{where}: it is not a key of a span{suggestion(name, KEYS)}")
    if (column := table.column(header)) is None:
        hint = suggestion(header, table.headers) or f"; there are {', '.join(table.headers[:30])}"
        raise InputError(f"{where}: there is no column {shown(header, 100)}{hint}")
    if not units_of(key):
        return key, Named(column, None)
    unit = find_unit(key, ending)
    if table.units[column] and (stated := require_stated(table, column, key)) != unit:
        if name != key:
            raise InputError(f"{where}: column {table.label(column)} says it is in {stated.name}")
        unit = stated
    return key, Named(column, unit)


def _choose_layout(table: Table, columns: dict[str, Named]) -> None:
    """Rows with a place, and neither a bearing nor a cable, can only be towers."""
    are_towers = "latitude" in columns and not {"azimuth_deg", "cable", *ENDS} & columns.keys()
    if are_towers and "tower" not in columns and "length_m" not in columns:
        others = (table.column(name) for name in ("name", "number", "no", "nr", "label"))
        named = columns.get("id") or next((Named(n, None) for n in others if n is not None), None)
        if named:
            columns["tower"] = named
            table.notes.append("it has no bearings or lengths, so each row was taken for a tower")
    if "tower" in columns and (are_towers or "id" not in columns):
        columns.pop("id", None)
    elif "id" in columns:
        columns.pop("tower", None)
    else:
        raise InputError(
            f'{table.path}: row {table.header.number}: there is no column "id" (a row per span) '
            'or "tower" (a row per tower); name it in spans_columns'
        )


def _require_no_typos(table: Table, columns: dict[str, Named]) -> None:
    used = {found.column for found in columns.values()}
    unknown = [n for n, name in enumerate(table.names) if name and n not in used]
    missing = [key for key in (*KEYS, *_CONFIG_ONLY) if key not in (*columns, "id", "tower")]
    for column in unknown:
        name = table.names[column]
        where = f"{table.path}: row {table.header.number}, column {table.label(column)}"
        like = [key for key in missing if key.rpartition("_")[0] == name]
        if name in _CONFIG_ONLY:
            raise InputError(f"{where}: give a span with {name} in the config, not in a table")
        if like := like or difflib.get_close_matches(name, missing, 1, TYPO_LIKENESS):
            raise InputError(f'{where}: it is not a key of a span; did you mean "{like[0]}"?')
    if unknown:
        ignored = ", ".join(map(table.label, unknown))
        table.notes.append(f"columns not used: {ignored}; spans_columns can give them a key")
