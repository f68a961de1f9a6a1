"""The time of a tick, as every step is told it."""

from functools import lru_cache
from time import gmtime
from typing import NamedTuple

from dtr_stream.base.times import DAY_S


class Moment(NamedTuple):
    time: float
    elapsed_s: float  # since the last tick; infinite at the first
    month: int  # from 0


@lru_cache(maxsize=1)
def month_of(day: int) -> int:
    """From 0, for a day since 1970."""
    return gmtime(day * DAY_S).tm_mon - 1
