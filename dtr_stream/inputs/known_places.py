"""The lines and spans that a message may name."""

from dtr_stream.base.problems import UnusableError, shown
from dtr_stream.config.config import Config
from dtr_stream.config.schema import ID_RULE, is_id


class Places:
    def __init__(self, config: Config) -> None:
        # A set would take five times the memory.
        self.spans = {line.id: dict.fromkeys(line.element_ids) for line in config.lines}
        self.other_lines = config.other_lines

    def require(self, line: str, span: str | None) -> None:
        """`span` is None for the whole line."""
        if line not in self.spans:
            raise UnusableError("unknown_line", f"the config has no line {shown(line)}")
        if span is not None and span not in self.spans[line]:
            raise UnusableError("unknown_span", f'line "{line}" has no span {shown(span)}')


def require_sensor(name: str) -> str:
    if not is_id(name):
        raise UnusableError("unknown_sensor", f"the sensor is {shown(name)}; a name has {ID_RULE}")
    return name
