"""Which sensors are in service, which are expected to report, and which are only witnesses."""

from collections.abc import Iterable

import numpy as np

from dtr_stream.base.readings import QUANTITIES, Kind, Quantity, Reading
from dtr_stream.base.state import State, restore_rows, store_rows
from dtr_stream.grid.grid import Grid
from dtr_stream.grid.ratings import Channel, Finding
from dtr_stream.grid.sensors import (
    RETIRED_S,
    SensorChange,
    SensorName,
    Standing,
    declared,
    witnesses,
)
from dtr_stream.model.screening import phasors, power
from dtr_stream.model.screening.checks import LEAST_STALE_S, STALE_INTERVALS
from dtr_stream.model.screening.intake import CHANNEL, Intake
from dtr_stream.model.screening.signals import Signal
from dtr_stream.physics.records import Floats, Ints, Record, Rows

_FINDINGS = {"suspended": Finding.SUSPENDED, "retired": Finding.RETIRED}
_CURRENTS = [each for each in Quantity if each.kind is Kind.CURRENT]
_COMBINED = phasors.PHASORS | {name for name, x in QUANTITIES.items() if x.kind is Kind.POWER}
"""These are combined with other sensors' values before screening, so a witness's are left out."""


class Duty(Record):
    """What is expected of a channel."""

    out: Finding  # SUSPENDED or RETIRED, if it is
    witness: bool
    declared_s: float  # its interval by the config
    declared_since: float  # until its first reading
    awaited_since: float  # likewise, after it was resumed or replaced
    void_offset: float  # a configured offset that belonged to the sensor before it


class Roster:
    def __init__(self, grid: Grid, intake: Intake, state: State | None) -> None:
        self._intake, self._declared = intake, declared(grid.config)
        self._witnesses = set(witnesses(grid.config))
        self._out: dict[tuple[str, ...], Standing] = {}
        self._waiting: list[SensorChange] = []
        self.last_change = 0  # the id of the last that it was given
        for name, sensor in self._declared.items():
            for quantity in sensor.quantities:
                intake.number(Channel(*name, quantity))
        self._duties = Duty.unknown_rows(len(intake.channels))
        if state is not None:
            self._out = {(line, span, sensor): x for line, span, sensor, x in state["out"]}
            self._waiting = [SensorChange(*each) for each in state["waiting"]]
            self.last_change = state["last_change"]
            restore_rows(intake.channels, self._duties, state["duties"])
        self._assigned = 0
        self.witnessing: Ints = np.zeros(0, np.int64)  # channels, in order of line and name
        self._line_index = grid.line_index

    def admit(self, reading: Reading) -> Reading | None:
        """What may be screened of a reading."""
        if not (self._out or self._witnesses):
            return reading
        if reading[:3] in self._out:
            return None
        if reading[:3] in self._witnesses and not _COMBINED.isdisjoint(reading.values):
            values = {name: x for name, x in reading.values.items() if name not in _COMBINED}
            return reading._replace(values=values)
        return reading

    def change(self, changes: Iterable[SensorChange]) -> None:
        """They take effect with the next tick."""
        for each in changes:
            self._waiting.append(each)
            self.last_change = each.id

    def prepare(self) -> list[tuple[int, int]]:
        """Before screening. Gives each channel that was replaced, with its successor."""
        if not self._is_needed():
            return []
        replaced = [pair for each in self._waiting for pair in self._apply(each)]
        if self._waiting:
            self._waiting, self._assigned = [], 0
        if self._assigned < len(self._intake.channels):
            self._assign()
        # A sensor that slows down must not pass for sound by teaching a longer interval.
        learned_s, declared_s = self._intake.rows()[0]["interval_s"], self._duties["declared_s"]
        in_doubt = (learned_s > declared_s) | ((learned_s == 0) & (declared_s > 0))
        np.copyto(learned_s, declared_s, where=in_doubt)
        return replaced

    def _is_needed(self) -> bool:
        return bool(self._declared or self.last_change)

    def enforce(
        self, signals: Rows, watches: Rows, current_a: Floats, time: float
    ) -> tuple[Rows, Floats]:
        """After screening: the signals and currents that the other steps may see, so no witness."""
        if not self._is_needed():
            return signals, current_a
        if self._assigned < len(signals):
            self._assign()
        duties, findings = self._duties, signals["findings"]
        awaited, overdue = self._await(signals, watches, time)
        findings[awaited] &= ~Finding.STALE.value
        findings[overdue] |= Finding.STALE.value
        findings[self.witnessing] |= Finding.WITNESS.value
        out, retired = duties["out"] != 0, duties["out"] == Finding.RETIRED
        findings[out] = np.where(retired & watches["retired"], 0, duties["out"])[out]
        watches["retired"] = retired | (watches["retired"] & ~out)
        for flag in "alive", "trusted":
            signals[flag][out | awaited] = False
        if len(self.witnessing):
            signals = signals.copy()
            blank = Signal.unknown_rows(1)[0]
            for name in "time", "value", "level", "count", "alive", "trusted":
                signals[name][self.witnessing] = blank[name]
        meters = signals[signals["trusted"] & np.isin(signals["quantity"], _CURRENTS)]
        current_a = np.full(len(current_a), np.nan)
        np.fmax.at(current_a, meters["line"], meters["value"])
        return signals, current_a

    def _await(self, signals: Rows, watches: Rows, time: float) -> tuple[Rows, Rows]:
        """The channels whose first reading has yet to come, and those that are overdue."""
        duties, is_declared = self._duties, self._duties["declared_s"] > 0
        declared_since, awaited_since = duties["declared_since"], duties["awaited_since"]
        unread = is_declared & np.isnan(signals["time"]) & np.isnan(awaited_since)
        declared_since[:] = np.where(unread, np.fmin(declared_since, time), np.nan)
        awaited_since[(signals["count"] > 0) | (time - awaited_since > RETIRED_S)] = np.nan
        for n in np.flatnonzero(~np.isnan(awaited_since) & np.isnan(watches["heard_time"])):
            # A new sensor need not measure all that the old one did.
            others = list(self._intake.numbers_of(self._intake.channels[n][:3]).values())
            if signals["count"][others].any() and not is_declared[n]:
                awaited_since[n] = signals["time"][n] = np.nan
        waited_s = time - np.fmin(declared_since, awaited_since)
        patience_s = np.maximum(STALE_INTERVALS * signals["interval_s"], LEAST_STALE_S)
        return ~np.isnan(waited_s), (waited_s > patience_s) | (is_declared & watches["retired"])

    def _assign(self) -> None:
        """Give the channels that are new, or all after a change, what is expected of them."""
        intake, channels = self._intake, self._intake.channels
        duties = self._duties = Duty.extended(self._duties, len(channels))
        offsets = intake.rows()[1]["offset"]
        for n, channel in enumerate(channels[self._assigned :], self._assigned):
            name = SensorName(*channel[:3])
            sensor, standing = self._declared.get(name), self._out.get(name)
            is_expected = sensor is not None and channel.quantity in sensor.quantities
            duties["declared_s"][n] = sensor.interval_s if sensor and is_expected else np.nan
            duties["out"][n] = _FINDINGS[standing] if standing else 0
            duties["witness"][n] = name in self._witnesses
        self._assigned = len(channels)
        offsets[offsets == duties["void_offset"]] = 0.0
        chosen = np.flatnonzero(duties["witness"]).tolist()
        chosen.sort(key=lambda n: (self._line_index[channels[n].line], channels[n]))
        self.witnessing = np.array(chosen, np.int64)
        intake.pair_vanes(set(np.flatnonzero(duties["witness"] | (duties["out"] != 0)).tolist()))

    def _apply(self, change: SensorChange) -> list[tuple[int, int]]:
        intake = self._intake
        for name, standing in change.standings().items():
            self._out.pop(name, None)
            if standing != "in_service":
                self._out[name] = standing
        own = dict(intake.numbers_of(change.name))
        queue = intake.take()
        intake.put_back(queue[~np.isin(queue[:, CHANNEL], list(own.values()))])
        self._silence_what_follows(change.name, own)
        if change.action == "replace":
            return self._replace(change, own)
        if change.action == "resume":
            self._start(list(own.values()), change.time)
        return []

    def _silence_what_follows(self, name: SensorName, own: dict[str, int]) -> None:
        """A current or resistance that was worked out from it ends now, and is not missed."""
        derived = [name.sensor + power.SUFFIX]
        derived += [] if phasors.PHASORS.isdisjoint(own) else [phasors.SENSOR]
        signals, watches = self._intake.rows()
        for sensor in derived:
            numbers = list(self._intake.numbers_of((name.line, "", sensor)).values())
            signals["time"][numbers] = watches["heard_time"][numbers] = np.nan

    def _start(self, numbers: list[int], time: float) -> None:
        """Nothing that was read before this time is used, however late it comes."""
        signals, watches = self._intake.rows()
        self._duties = Duty.extended(self._duties, len(signals))
        self._duties["awaited_since"][numbers] = time
        signals["smooth"][numbers] = watches["delivered_time"][numbers] = np.nan
        watches["seen_time"][numbers] = np.fmax(watches["seen_time"][numbers], time)

    def _replace(self, change: SensorChange, own: dict[str, int]) -> list[tuple[int, int]]:
        intake, successor = self._intake, change.name._replace(sensor=change.successor)
        pairs = []
        for quantity in sorted({*own, *change.offsets}):
            if (new := intake.number(Channel(*successor, quantity))) is None:
                continue
            signals, old = intake.rows()[0], own.get(quantity, new)
            kept = ["interval_s"]
            if signals["quantity"][new] == Quantity.AMBIENT_TEMPERATURE_C:
                kept += ["time", "level"]  # a heat wave is remembered until there is a reading
            before = signals[old].copy()
            intake.renew(new)
            for name in kept:
                signals[name][new] = before[name]
            self._start([new], change.time)
            if successor == change.name:
                self._duties["void_offset"][new] = change.offsets.get(quantity, np.nan)
            pairs.append((old, new))
        return pairs

    def state(self) -> State:
        return {
            "out": [[*name, standing] for name, standing in self._out.items()],
            "waiting": [list(each) for each in self._waiting],
            "last_change": self.last_change,
            "duties": store_rows(self._intake.channels[: len(self._duties)], self._duties),
        }
