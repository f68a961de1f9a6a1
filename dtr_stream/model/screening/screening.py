"""The first step of a tick: from readings to the values that can be trusted."""

from typing import NamedTuple

import numpy as np

from dtr_stream.base.arrays import Ints, Rows
from dtr_stream.base.readings import Reading
from dtr_stream.base.state import State
from dtr_stream.grid.ratings import Accepted, ChannelStatus, Finding
from dtr_stream.model.layout import Layout
from dtr_stream.model.moment import Moment
from dtr_stream.model.screening.checks import screen, take_verdicts
from dtr_stream.model.screening.intake import TIME, Intake
from dtr_stream.model.screening.phasors import PHASORS, Phasors
from dtr_stream.model.screening.power import queue_currents
from dtr_stream.model.screening.roster import Roster
from dtr_stream.model.screening.signals import Trusted


class Report(NamedTuple):
    """What became of one tick's readings."""

    status: Rows  # ChannelStatus
    accepted: Rows  # Accepted
    crowded: Rows  # by line: whether it refused a sensor


class Screening:
    def __init__(self, layout: Layout, state: State | None = None) -> None:
        self._layout = layout
        self._intake = Intake(layout, state and state["intake"])
        self.roster = Roster(layout.grid, self._intake, state and state.get("roster"))
        self._phasors = Phasors(layout.grid, state and state["phasors"])
        self._interval_s = layout.grid.config.rating.interval_s
        self._sites, self._routes = layout.sites_or_unknown, layout.routes
        self._accepted = Accepted.rows(0)
        self.channels = self._intake.channels  # only ever appended to

    def add(self, reading: Reading) -> None:
        """Queue a reading for the first tick at or after its time."""
        if (admitted := self.roster.admit(reading)) is None:
            return
        self._intake.add(reading := admitted)
        if not PHASORS.isdisjoint(reading.values) and (resistance := self._phasors.add(reading)):
            self._intake.add(resistance)

    def step(self, moment: Moment) -> Trusted:
        replaced = self.roster.prepare()
        incomplete = queue_currents(self._intake, self._layout, moment.time)
        queue, (signals, watches) = self._intake.take(), self._intake.rows()
        order = queue[:, TIME].argsort(kind="stable")
        times = moment.time - moment.elapsed_s, moment.time, moment.time + self._interval_s
        accepted, waiting = Accepted.rows(len(queue)), np.empty(queue.shape)
        current_a = np.empty(len(self._routes))
        rows = signals, watches, self._sites, self._routes
        taken, held = screen(queue, order, *rows, times, accepted, waiting, current_a)
        if incomplete:
            signals["findings"][incomplete] |= Finding.INCOMPLETE_POWER.value
        if held:
            self._intake.put_back(waiting[:held])
        self._phasors.forget_before(moment.time)
        self._accepted = accepted[:taken]
        return Trusted(*self.roster.enforce(signals, watches, current_a, moment.time), replaced)

    def conclude(self, verdicts: Rows, moment: Moment) -> Report:
        """End the tick with a `Verdict` on each channel."""
        status, crowded = ChannelStatus.rows(len(self.channels)), self._intake.crowded
        take_verdicts(verdicts, *self._intake.rows(), moment.time, status)
        if len(self.roster.witnessing):
            status["trusted"][self.roster.witnessing] = False
        self._intake.crowded = np.zeros(len(crowded), bool)
        return Report(status, self._accepted, crowded)

    def witnesses(self) -> tuple[Rows, Ints]:
        """Every `Signal` as screened, and the channels among them that are witnesses."""
        return self._intake.rows()[0], self.roster.witnessing

    def state(self) -> State:
        return {
            "intake": self._intake.state(),
            "roster": self.roster.state(),
            "phasors": self._phasors.state(),
        }
