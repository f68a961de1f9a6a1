"""What a new sensor inherits from the one that it replaces."""

from collections.abc import Iterable

from dtr_stream.base.readings import Quantity
from dtr_stream.model.weather.conductors import Thermal
from dtr_stream.model.weather.records import Source
from dtr_stream.model.weather.world import World

_OF_THE_INSTRUMENT = ("drift", "lead", "suspicion", "agreed_s", "doubted_s", "promised_time")


def hand_over(world: World, replaced: Iterable[tuple[int, int]]) -> None:
    """The span's shelter goes from each old channel to its new one, and no offset does.

    A thermometer's or a vane's lasting departure cannot be told from its own error, so it goes.
    """
    sources, blank = world.sources, Source.unknown_rows(1)[0]
    for old, new in replaced:
        signal, learned = world.signals[new], sources[old].copy()
        sources[old] = sources[new] = blank
        of_the_place = signal["quantity"] in (Quantity.WIND_SPEED_MPS, Quantity.RAIN_MM_PER_H)
        if of_the_place or signal["sees"] >= 0:
            sources[new] = learned
            for name in _OF_THE_INSTRUMENT:
                sources[name][new] = blank[name]
        sources["was_trusted"][new] = learned["was_trusted"]
        if signal["sees"] >= 0:
            slots = world.slots[[old, new]]
            configured = world.thermals["configured"][slots]
            world.thermals[slots] = Thermal.unknown_rows(1)[0]
            world.thermals["configured"][slots] = configured
