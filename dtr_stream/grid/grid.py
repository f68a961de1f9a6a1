"""The lines and spans of a config, numbered so that they can be kept in arrays."""

from functools import cached_property

import numpy as np

from dtr_stream.base.arrays import Floats, Ints, Rows
from dtr_stream.config.config import Config
from dtr_stream.config.lines import REST_SPAN, Line, Span


class Grid:
    """Spans are numbered line after line: line n has those from first_span[n] to first_span[n+1].

    A line longer than its listed spans has one more, `REST_SPAN`. `overhead` and `cables`
    are the numbers of each kind of span. Equipment is numbered likewise. A line's *elements* are
    its spans and then its equipment, counted from 0 on each line.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.lines = config.lines
        self.line_ids = [line.id for line in self.lines]
        self.line_index = {name: n for n, name in enumerate(self.line_ids)}
        by_line = [(*line.spans, *_rest(line)) or (_stand_in(line),) for line in self.lines]
        self.spans: list[Span] = [span for spans in by_line for span in spans]
        # Lines that share their weather have one number.
        names = [(line.corridor, None if line.corridor else line.id) for line in self.lines]
        numbers = {name: n for n, name in enumerate(dict.fromkeys(names))}
        self.corridor: Ints = np.array([numbers[name] for name in names], np.int64)
        self.span_ids = [span.id for span in self.spans]
        counts = [len(spans) for spans in by_line]
        self.first_span: Ints = np.cumsum([0, *counts], dtype=np.int64)
        self.span_line: Ints = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
        buried = np.array([span.cable is not None for span in self.spans], bool)
        strung = np.array([bool(line.spans) for line in self.lines])[self.span_line] & ~buried
        self.overhead, self.cables = np.flatnonzero(strung), np.flatnonzero(buried)

        in_series = [line.all_equipment for line in self.lines]
        self.equipment = [each for own in in_series for each in own]
        counts = [len(own) for own in in_series]
        self.first_equipment: Ints = np.cumsum([0, *counts], dtype=np.int64)
        self.equipment_line: Ints = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
        self.transformers = np.flatnonzero([each.is_tracked for each in self.equipment])

    @cached_property
    def span_keys(self) -> list[tuple[str, str]]:
        """The line's and the span's id, for each span."""
        lines = (self.line_ids[n] for n in self.span_line.tolist())
        return list(zip(lines, self.span_ids, strict=True))

    @cached_property
    def span_index(self) -> dict[tuple[str, str], int]:
        return {key: n for n, key in enumerate(self.span_keys)}

    @cached_property
    def equipment_index(self) -> dict[tuple[str, str], int]:
        """By the line's and the equipment's id, in the order of `equipment`."""
        pairs = zip(self.equipment_line.tolist(), self.equipment, strict=True)
        return {(self.line_ids[line], each.id): n for n, (line, each) in enumerate(pairs)}

    @cached_property
    def season_air_c(self) -> Floats:
        """[line, month]: the air temperature that the static or seasonal rating assumes."""
        return np.array([[line.season(month)[1] for month in range(1, 13)] for line in self.lines])

    @cached_property
    def _element_ids(self) -> Rows:
        names = [name for n in range(len(self.lines)) for name in self.elements_of(n)]
        return np.array([*names, ""], object)

    @cached_property
    def _with_offsets(self) -> set[str]:
        return {x.id for x in self.lines if x.offsets or any(span.offsets for span in x.spans)}

    def elements_of(self, line: int) -> list[str]:
        equipment = self.equipment[self.first_equipment[line] : self.first_equipment[line + 1]]
        return [self.span_ids[k] for k in self.spans_of(line)] + [each.id for each in equipment]

    def element_id(self, line: int, element: int) -> str:
        """Empty for -1, which is none."""
        return self.element_ids(np.array([line]), np.array([element]))[0]

    def element_ids(self, lines: Ints, elements: Ints) -> list[str]:
        numbers = self.first_span[lines] + self.first_equipment[lines] + elements
        ids: list[str] = self._element_ids[np.where(elements < 0, -1, numbers).ravel()].tolist()
        return ids

    def offset_of(self, line: str, span: str, sensor: str, quantity: str) -> float:
        """What the config adds to a channel's readings."""
        if line not in self._with_offsets:
            return 0.0
        owner = self.lines[self.line_index[line]]
        on_span = (line, span) in self.span_index and owner.spans
        offsets = self.spans[self.span_index[line, span]].offsets if on_span else owner.offsets
        return offsets.get(sensor, {}).get(quantity, 0.0) if offsets else 0.0

    def spans_of(self, line: int) -> range:
        return range(self.first_span[line], self.first_span[line + 1])


def _stand_in(line: Line) -> Span:
    """Every result names a critical span, so a line without any shows its first equipment there."""
    return Span.model_construct(id=line.equipment[0].id, length_m=1.0)


def _rest(line: Line) -> list[Span]:
    """The unlisted part of a line, placed at its highest listed span, where the air is thinnest."""
    overhead = line.overhead_spans
    if line.listed_spans_are_critical or not line.unlisted_m or not overhead:
        return []
    like = max(overhead, key=lambda span: span.elevation_m)
    exposures = [span.wind_exposure for span in overhead if span.wind_exposure is not None]
    rest = Span.model_construct(
        id=REST_SPAN,
        latitude=like.latitude,
        longitude=like.longitude,
        azimuth_deg=like.azimuth_deg,
        length_m=line.unlisted_m,
        conductor=line.conductor or like.conductor,
        elevation_m=like.elevation_m,
        wind_exposure=min([0.5, *exposures]),
    )
    return [rest]
