"""What a line has learned, and how its bounds have held: as values, sentences and rows of text."""

from collections.abc import Iterator, Sequence
from typing import Any

from dtr_stream.base.times import format_time
from dtr_stream.grid.learned import SECTOR_NAMES
from dtr_stream.store.history_reader import Moment, Values

SPANS_LISTED = 12  # in text: the critical one, and the most sheltered of those with a sensor


def learned(moment: Moment) -> Values | None:
    if (stored := moment.learned) is None:
        return None
    names = ("span", "sensor", "quantity")
    return {
        "time": format_time(stored.time),
        "spans": [
            {"span": span["span"], **shelter}
            | {"by_sector": dict(zip(SECTOR_NAMES, shelter["by_sector"], strict=True))}
            for span, shelter in zip(moment.spans, stored.shelters, strict=True)
            if "by_sector" in shelter
        ],
        "sensors": [
            {name: channel[name] for name in names} | error
            for channel, error in zip(moment.channels, stored.sensors, strict=True)
            if error
        ],
        "forecast": stored.forecast or None,
    }


def bounds_sentence(explanation: dict[str, Any]) -> str:
    if "bounds_beaten_percent" not in explanation:
        return ""
    return (
        f"The weather beat the line's bounds in {explanation['bounds_beaten_percent']:g}% of "
        f"{explanation['bounds_checked_h']:,.0f} sensor-hours checked, where "
        f"{100 * (1 - explanation['confidence']):.3g}% is allowed."
    )


def shelter_rows(explanation: dict[str, Any]) -> Iterator[Sequence[str]]:
    """A span that proves far calmer than was thought moves at once, and is in doubt again."""
    values, critical = explanation["learned"] or {}, explanation["critical_span"]
    named = {critical} | {x["span"] for x in values.get("sensors", []) if "wind_factor" in x}
    shown = [x for x in values.get("spans", []) if x["learned_percent"] >= 1 or x["span"] in named]
    shown.sort(key=lambda each: (each["span"] != critical, each["wind_exposure"]))
    if shown:
        yield "Span", "All", *(name.title() for name in SECTOR_NAMES), ""
    for each in shown[:SPANS_LISTED]:
        shares = each["wind_exposure"], *each["by_sector"].values()
        percent = each["learned_percent"]
        basis = f"{percent:.0f}% learned" if percent >= 1 else "still in doubt"
        yield each["span"], *(f"{share:.2f}" for share in shares), basis
    if len(shown) > SPANS_LISTED:
        yield (f"and {len(shown) - SPANS_LISTED} more, which --json lists",)


def error_rows(explanation: dict[str, Any]) -> Iterator[Sequence[str]]:
    values = explanation["learned"] or {}
    for each in values.get("sensors", []):
        source = f"{each['span']}/{each['sensor']}".lstrip("/")
        yield source, each["quantity"], ", ".join(_error_words(each))
    forecast = values.get("forecast") or {}
    if "wind_factor" in forecast:
        words = f"{forecast['wind_factor']:.2f} times the true wind"
        yield "forecast", "wind_speed_mps", f"{words}, {_basis(forecast['wind_compared_h'])}"
    if "air_bias_k" in forecast:
        words = f"offset {forecast['air_bias_k']:+z.1f} K"
        yield "forecast", "ambient_temperature_c", f"{words}, {_basis(forecast['air_compared_h'])}"


def _error_words(error: Values) -> Iterator[str]:
    if "sun_offset_k" in error:
        yield f"offset {error['offset_k']:+z.1f} K by night"
        yield f"{error['sun_offset_k']:+z.1f} K in sun"
        yield f"scatter {error['scatter_k']:.1f} K"
    elif "offset_k" in error:
        yield f"offset {error['offset_k']:+z.1f} K"
    if "offset_deg" in error:
        yield f"offset {error['offset_deg']:+z.0f}°"
    if "wind_factor" in error:
        yield f"{error['wind_factor']:.2f} times the expected wind"


def _basis(compared_h: float) -> str:
    return f"from {compared_h:.0f} h beside sensors" if compared_h >= 1 else "as assumed"
