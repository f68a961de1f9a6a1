"""Each thing that happens to the model, done together with writing it down."""

import logging
import sqlite3
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from dtr_stream.base.alerts import Alert
from dtr_stream.base.problems import ProblemLog
from dtr_stream.base.readings import Message, Reading
from dtr_stream.base.state import State, lending_rows
from dtr_stream.base.times import format_time
from dtr_stream.config.config import Config
from dtr_stream.grid.health import Health
from dtr_stream.grid.ratings import Forecast, Override
from dtr_stream.inputs.decoder import abridged
from dtr_stream.outputs.output import Parcel
from dtr_stream.service.caps import caps_for, heirs_after, still_begun, without_a_line
from dtr_stream.service.delivery import Delivery
from dtr_stream.service.forecasts import Job
from dtr_stream.service.playback import digest, entry_for, feed, snapshot_of, successor
from dtr_stream.service.recovery import recover
from dtr_stream.service.timetable import Timetable
from dtr_stream.store.database import unusable
from dtr_stream.store.journal import Configured, Overridden, SensorsChanged, Ticked
from dtr_stream.store.overrides import OverrideRecord, open_overrides
from dtr_stream.store.sensors import sensor_changes
from dtr_stream.store.store import Store

log = logging.getLogger(__name__)

ALERTS_LOGGED = 20  # of one tick


class Ledger:
    """Belongs to the engine's thread. Others may read the results, which are only ever replaced."""

    def __init__(self, config: Config, store: Store, delivery: Delivery, now: float) -> None:
        """Take up where the state folder left off."""
        self.config = config
        self.messages = self.readings = self.ticks = 0
        self.rejections = ProblemLog()
        self._store, self._delivery = store, delivery
        try:
            found = recover(config, store, now)
        except sqlite3.Error as error:
            raise unusable(config.state.directory, error) from None
        self.tick, self.forecast = found.tick, found.forecast
        self.unfinished_forecast, self.replay_s = found.unfinished_forecast, found.work_s
        self.pipeline, last = found.playback.pipeline, found.playback.last_tick
        self._configured, self._overrides = found.playback.configured, found.playback.overrides
        self.timetable = Timetable(config.rating, last, store.facts.get("published", []))
        if self._configured.config != (entry := entry_for(config)).config:
            self._change_to(entry, config)
            self.tick = self.unfinished_forecast = None
        self.caps = self._overrides  # also those that the model will be given at its next tick
        self._read_caps(self.timetable.due(now))
        self.firing = self.pipeline.firing()
        # What was published after the journal's end must not be rated again, differently.
        until = int(now) if store.facts.get("has_gap") else store.lock.unjournalled
        first = self.timetable.due(now) if last is None else last
        if until > first:
            self.timetable.note_published(first, until)
        store.remember(published=self.timetable.published, has_gap=False)

    def _change_to(self, entry: Configured, config: Config) -> None:
        old = self.pipeline.grid
        self.pipeline = successor(self.pipeline, entry, config, self._overrides)
        self._configured = entry
        self._store.journal.append(entry)
        capped = {each.line for each in self._overrides}
        with suppress(sqlite3.Error):  # the next tick reports it
            capped |= {each.line for each in self._open_overrides()}
        heirs = heirs_after(self._store.facts.get("heirs", {}), old, self.pipeline.grid, capped)
        self._store.remember(heirs=heirs)

    def _read_caps(self, live_tick: int | None) -> None:
        with suppress(sqlite3.Error):  # the next tick reports it
            heirs = self._store.facts.get("heirs", {})
            self.caps = caps_for(self._open_overrides(), self.caps, heirs, live_tick)

    def state(self) -> State:
        """For saving at once. A copy would add a fifth to a large grid's memory."""
        parts = self.pipeline, self._configured, self._overrides
        with lending_rows():
            return snapshot_of(*parts, self.timetable.last, self.forecast)

    def receive(self, message: Message) -> list[Reading]:
        readings, problems = decoded = feed(self.pipeline, message)
        self._store.journal.receive(abridged(message, decoded))
        self.messages += 1
        self.readings += len(readings)
        for problem in problems:
            self.rejections.note(message.topic, problem)
        return readings

    def rate(self, tick_time: int, backfilled: bool, problems: dict[str, str]) -> Job | None:
        """Rate a tick, and put it in the journal, the outboxes and the history."""
        store, shadow = self._store, self.config.daemon.shadow
        tick, alerts, job = self.pipeline.tick(tick_time, backfilled, problems)
        store.journal.append(Ticked(tick_time, backfilled, problems, digest(tick)))
        if self.timetable.was_published(tick_time):
            # The records keep what was first published for this time, but those who act on the
            # present rating need this one.
            self._delivery.pack(lambda output: _perishable(output.pack_tick(tick)))
        else:
            self._delivery.pack(lambda output: output.pack_tick(tick))
            # The history keeps one order of time, and drops whatever is later than a new tick.
            if not self.timetable.is_mostly_past(tick_time):
                store.record(lambda history: history.record(tick, shadow))
                store.note_unarchived(tick_time)
        self.timetable.note_rated(tick_time)
        store.remember(published=self.timetable.published, last_tick=tick_time)
        self._announce(alerts)
        self.tick, self.firing = tick, self.pipeline.firing()
        self.ticks += 1
        return job

    def issue(self, forecast: Forecast) -> None:
        self._delivery.pack(lambda output: output.pack_forecast(forecast))
        self._store.record(lambda history: history.record_forecast(forecast))
        self.forecast = forecast

    def report(self, health: Health) -> None:
        self._delivery.pack(lambda output: output.pack_health(health))

    def configure(self, config: Config) -> None:
        """Nothing changes if this raises."""
        self._change_to(entry_for(config), config)
        self.config, self.timetable.rating = config, config.rating
        self._store.settings = config.state
        self._read_caps(self.timetable.last)

    def start_afresh(self, now: float, reason: str) -> None:
        """Go on with a model that remembers nothing, and so assumes the worst."""
        self._change_to(self._configured._replace(afresh=True), self.config)
        if (last := self.timetable.last) is not None:
            self._give(still_begun(self._overrides, last, self.timetable.due(now)))
        self.timetable.start_afresh()
        message = f"The daemon starts afresh, since {reason}; this fires again if it still holds."
        ended = [replace(a, state="resolved", time=int(now), message=message) for a in self.firing]
        self._announce(ended)
        self.firing = []

    def follow_overrides(self, live_tick: int | None) -> str | None:
        """Take over what `dtr-stream override` has written. Gives what is amiss with it."""
        records, heirs = self._open_overrides(), self._store.facts.get("heirs", {})
        overrides = caps_for(records, self._overrides, heirs, live_tick)
        for each in set(overrides) - set(self._overrides):
            times = format_time(each.since), format_time(each.until)
            log.info("Line %s is capped at %g A from %s until %s", each.line, each.limit_a, *times)
        self._give(overrides)
        self.caps = caps_for(records, self.caps, heirs, live_tick)
        return without_a_line(records, self.pipeline.grid, heirs)

    def follow_sensors(self, tick_time: int, backfilled: bool) -> None:
        """Take over what `dtr-stream sensor` has written. A live tick waits for no clock."""
        new = sensor_changes(self._store.connection, after=self.pipeline.last_sensor_change)
        due = takewhile(lambda each: each.time <= tick_time or not backfilled, new)
        if changes := [each._replace(time=min(each.time, tick_time)) for each in due]:
            self.pipeline.change_sensors(changes)
            self._store.journal.append(SensorsChanged(changes))
            for each in changes:
                log.info("Sensor %s: %s, by %s: %s", each.name, each.action, each.by, each.reason)

    def _open_overrides(self) -> list[OverrideRecord]:
        return open_overrides(self._store.connection, self.timetable.last or 0)

    def _give(self, overrides: list[Override]) -> None:
        if overrides != self._overrides:
            self._overrides = overrides
            self.pipeline.set_overrides(overrides)
            self._store.journal.append(Overridden(overrides))

    def _announce(self, alerts: list[Alert]) -> None:
        if not alerts:
            return
        self._delivery.pack(lambda output: output.pack_alerts(alerts))
        self._store.record_alerts(alerts)
        for alert in alerts[:ALERTS_LOGGED]:
            level = logging.WARNING if alert.state == "firing" else logging.INFO
            log.log(level, "Alert %s %s: %s", alert.type, alert.state, alert.message)
        if len(alerts) > ALERTS_LOGGED:
            log.warning("%d more alerts started or ended", len(alerts) - ALERTS_LOGGED)


def _perishable(parcels: list[Parcel]) -> list[Parcel]:
    return [parcel for parcel in parcels if parcel.expires is not None]
