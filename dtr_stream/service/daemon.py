"""The daemon's parts, put together, started, watched and stopped."""

import logging
import re
import secrets
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from typing import Self

from dtr_stream.base.alerts import Alert
from dtr_stream.base.errors import InputError, WorkError
from dtr_stream.base.readings import Message
from dtr_stream.config.config import Config
from dtr_stream.config.mqtt import MqttSettings
from dtr_stream.grid.health import Health
from dtr_stream.grid.ratings import Forecast, Override, Tick
from dtr_stream.inputs.configured import configured_inputs
from dtr_stream.inputs.input import Input
from dtr_stream.inputs.mqtt.client import Connector, embedded_settings
from dtr_stream.inputs.mqtt.session import Batch, Session
from dtr_stream.outputs.configured import configured_outputs
from dtr_stream.outputs.output import Output
from dtr_stream.service.clock import Clock
from dtr_stream.service.continuity import ProgressPost, require_continuity
from dtr_stream.service.engine import Engine
from dtr_stream.service.publisher import MqttPublisher
from dtr_stream.service.reception import Reception
from dtr_stream.service.scada import ScadaServers
from dtr_stream.service.share import Share
from dtr_stream.service.threads import Worker
from dtr_stream.service.web.server import WebServer
from dtr_stream.store.store import Store

log = logging.getLogger(__name__)

DRAIN_S = 10.0  # for the outputs, when stopping
STOP_S = 40.0  # for the engine, which may be compiling
SUPERVISE_S = 0.5
REVIVE_S = 10.0  # between attempts to start a dead thread again
LIMITED_S = 10.0  # at the limit of the message rate, before that is a problem
BEHIND = (
    "messages wait in the broker for over a minute, and those without a time are refused; "
    "if it lasts, divide the grid with --share, and check that the daemon may read its status"
)


class Daemon:
    """A context manager. Inside it the daemon runs on threads of its own.

    `past` messages, in order of time, are rated as backfilled ticks before it goes live.
    `heartbeat` is called about twice a second for as long as the engine makes progress.
    """

    engine: Engine
    instance: str
    broker: MqttSettings  # where sensors publish, also when that is the embedded broker
    url: str  # of the page

    def __init__(
        self,
        config: Config,
        *,
        share: Share | None = None,
        past: Iterable[Message] | None = None,
        clock: Clock | None = None,
        heartbeat: Callable[[], None] = lambda: None,
    ) -> None:
        self._first_config = share.of_config(config) if share else config
        self._share, self._past, self._heartbeat = share, past, heartbeat
        self._clock = clock or Clock()
        self._parts: dict[str, Worker] = {}
        self._supervised_at = self._revived_at = -REVIVE_S

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._start(self._first_config, stack)
            del self._first_config  # a reload frees it
            self._stop = stack.pop_all().close
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def _start(self, config: Config, stack: ExitStack) -> None:
        """Whatever can be refused comes first. The stack undoes each step, last to first."""
        self._store = store = Store(config.state)
        self._engine_thread = Worker("engine", lambda: self.engine.run())
        stack.callback(lambda: self._engine_thread.alive or store.close())
        require_continuity(config, store, self._clock.now())
        client_id = self._take_name(config)
        self.broker = config.mqtt or self._start_broker(config, stack)
        if not config.mqtt or store.facts.get("session") != [self.broker.url, client_id]:
            store.remember(session=[self.broker.url, client_id], filters=[])
        connector = Connector(self.broker)
        self._publisher = MqttPublisher(connector)
        stack.callback(self._publisher.close)
        outputs = configured_outputs(config, self._publisher, self.instance)
        self.engine = engine = Engine(config, store, self._clock, self)
        self.ledger = engine.ledger
        self._reception = Reception(self._clock.now, self._take, engine.notices)
        filters = store.facts.get("filters", [])
        self._session = Session(connector, client_id, self.instance, config, filters, engine)
        stack.callback(self._session.close)
        inputs = [self._session, *configured_inputs(config, self._reception)]
        self.scada = self._parts["scada"] = ScadaServers(config, self, self._clock.now)
        stack.callback(self.scada.stop)
        self.scada.start()
        web = self._parts["web"] = WebServer(config, self)
        web.start()
        self.url = web.url
        stack.callback(web.stop)

        if config.mqtt:
            post = self._parts["progress"] = ProgressPost(self._publisher, self.instance, store)
            post.start()
            stack.callback(post.stop)
        stack.callback(self._wind_down)
        engine.schedule.start()
        engine.delivery.use(outputs, self.firing)
        if self._past is not None:
            engine.feed(self._past)
        engine.forecasts.start()  # only now, as an interpreted one would halve the speed of that
        self._engine_thread.start()
        self._reception.use(config, inputs)
        self._parts = self._parts | {"forecast": engine.forecasts}
        grid = self.ledger.pipeline.grid
        log.info(
            "Instance %s started (lines: %d, spans: %d, a tick every %d s)%s; its page is at %s",
            self.instance,
            len(grid.lines),
            len(grid.spans),
            config.rating.interval_s,
            " in shadow mode, publishing no rating" if config.daemon.shadow else "",
            self.url,
        )

    def _take_name(self, config: Config) -> str:
        """Gives the MQTT client id, which has to stay the same when a container's name does not."""
        facts = self._store.facts
        host = facts.get("host") or re.sub(r"[^\w.-]", "", socket.gethostname())[:40] or "dtr"
        token = facts.get("token") or secrets.token_hex(4)
        self._store.remember(host=host, token=token, share=self._share and str(self._share))
        if not self._store.commit() and "session" not in facts:
            raise WorkError(self._store.problem)
        self.instance = config.daemon.instance or host
        if self._share is not None:
            self.instance += f"-{self._share.number}of{self._share.of}"
        named = config.mqtt and config.mqtt.client_id
        if named and self._share is not None:
            named += f"-{self._share.number}"
        return named or f"dtr-{config.daemon.instance or host}-{token}"

    def _start_broker(self, config: Config, stack: ExitStack) -> MqttSettings:
        from dtr_stream.service.broker import EmbeddedBroker

        broker = self._parts["broker"] = EmbeddedBroker(config.daemon.embedded_broker_port)
        broker.start()
        stack.callback(broker.stop)
        settings = embedded_settings(broker.port)
        log.warning(
            "The config has no [mqtt], so an embedded broker listens at %s. It is for trying "
            "things out: it speaks only MQTT 3.1.1 and keeps nothing across a restart",
            settings.url,
        )
        return settings

    def _take(self, messages: Sequence[Message]) -> None:
        if self._store.problem is None:  # else they would pile up in memory
            self._call(partial(self.engine.take, messages))

    def _wind_down(self) -> None:
        """Stop taking messages, finish what is in hand, and deliver what can be."""
        engine, self._parts = self.engine, {}
        engine.is_ticking = False
        self._reception.stop()
        with suppress(WorkError, TimeoutError):
            self._call(engine.commit, STOP_S)
        engine.schedule.stop()
        self._reception.join(self._session, DRAIN_S)
        engine.forecasts.stop()
        engine.forecasts.join(DRAIN_S)
        with suppress(WorkError, TimeoutError):
            self._call(engine.commit, DRAIN_S)
        engine.delivery.drain(DRAIN_S)
        engine.stop()
        self._engine_thread.join(DRAIN_S)

    def _call(self, work: Callable[[], None], timeout_s: float = float("inf")) -> None:
        """Have the engine do something, and wait for it."""
        done: Future[Exception | None] = Future()

        def attempt() -> None:
            try:
                work()
            except Exception as error:
                done.set_result(error)
            else:
                done.set_result(None)

        self.engine.post(attempt)
        deadline = time.monotonic() + timeout_s
        while not done.done():
            self.check()
            if time.monotonic() > deadline:
                raise TimeoutError
            with suppress(TimeoutError):
                done.result(0.2)
        if (error := done.result()) is not None:
            raise error

    def check(self) -> None:
        """A WorkError if the daemon has stopped rating for good."""
        if not self._engine_thread.alive:
            raise WorkError("the engine met a fault and stopped; nothing acknowledged is lost")

    def reload(self, load: Callable[[], Config]) -> bool:
        """Change to the config that `load` gives. If it is bad, keep the old one and say so."""
        try:
            config = _with_fixed_keys(load(), self.config)
            config = self._share.of_config(config) if self._share else config
            outputs = configured_outputs(config, self._publisher, self.instance)
            inputs = configured_inputs(config, self._reception)
            with self.scada.changing_to(config):
                self._call(lambda: self._change_to(config, inputs, outputs))
        except Exception as error:
            why = error if isinstance(error, InputError | WorkError) else repr(error)
            reason = f"the new config was refused, and the old one stays in use: {why}"
            self.engine.notices.post("config", reason, lasting=True)
            return False
        self.engine.notices.withdraw("config")
        log.info("Reloaded the config (lines: %d)", len(config.lines))
        return True

    def _change_to(self, config: Config, inputs: list[Input], outputs: list[Output]) -> None:
        engine = self.engine
        self.ledger.configure(config)
        engine.delivery.use(outputs, self.firing)
        engine.notices.use(config)
        engine.schedule.reset()
        self._reception.use(config, inputs)

    # For the engine

    def acknowledge(self, batches: Sequence[Batch]) -> None:
        self._session.acknowledge(batches)

    def mark_backlog(self) -> None:
        self._session.mark()

    def supervise(self) -> None:
        engine, now = self.engine, time.monotonic()
        if now - self._supervised_at < SUPERVISE_S or not engine.is_ticking:
            return
        self._supervised_at = now
        self._heartbeat()
        self._watch_the_backlog()
        self._session.ask_rebirth(self.ledger.pipeline.take_awaited_births())
        workers = (*self._reception.workers.values(), *engine.delivery.couriers.values())
        parts = self._parts | {each.name: each for each in workers}
        dead = [name for name, part in parts.items() if not part.alive]
        if dead and engine.is_ticking and now - self._revived_at > REVIVE_S:
            self._revived_at = now
            for name in dead:
                engine.notices.post(f"{name} thread", "it died, and is being started again")
                with suppress(InputError, WorkError):
                    parts[name].start()

    def _watch_the_backlog(self) -> None:
        engine, session = self.engine, self._session
        if session.limited_for_s > LIMITED_S:
            reason = "messages come faster than limits.messages_per_second, and wait in the broker"
            engine.notices.post("message rate", reason)
        elif session.is_behind and session.connected and not (engine.past or self._store.problem):
            engine.notices.post("backlog", BEHIND)

    # For the web server, and any other thread

    @property
    def config(self) -> Config:
        return self.ledger.config

    @property
    def tick(self) -> Tick | None:
        return self.ledger.tick

    @property
    def caps(self) -> list[Override]:
        return self.ledger.caps

    def is_rating(self) -> bool:
        return self.engine.is_rating

    @property
    def forecast(self) -> Forecast | None:
        return self.ledger.forecast

    @property
    def firing(self) -> list[Alert]:
        return self.ledger.firing

    def health(self) -> Health:
        engine, ledger, session = self.engine, self.ledger, self._session
        tick, ticked_at = ledger.tick, engine.ticked_at
        problems = {"disk": self._store.problem, "broker": session.problem}
        return Health(
            time=self._clock.now(),
            instance=self.instance,
            shadow=ledger.config.daemon.shadow,
            last_tick=tick.time if tick else None,
            last_tick_age_s=ticked_at and time.monotonic() - ticked_at,
            tick_duration_s=engine.tick_duration_s,
            ticks=ledger.ticks,
            catching_up=engine.past is not None,
            mqtt_connected=session.connected,
            messages=ledger.messages,
            readings=ledger.readings,
            rejected=ledger.rejections.counts.copy(),
            outputs=engine.delivery.health(),
            problems={name: reason for name, reason in problems.items() if reason},
            state_bytes=self._store.size_bytes(),
            dropped=self._store.own_losses(),
            links=(*self._reception.health(), *self.scada.health()),
        )


def _with_fixed_keys(new: Config, old: Config) -> Config:
    """The new config, but for what only a restart can change."""
    fixed = {
        "mqtt": old.mqtt,
        "http": old.http,
        "state": new.state.model_copy(update={"directory": old.state.directory}),
        "daemon": new.daemon.model_copy(
            update=old.daemon.model_dump(include={"instance", "embedded_broker_port"})
        ),
    }
    for name, section in fixed.items():
        if section != getattr(new, name):
            log.warning("A change in [%s] takes effect only at the next start", name)
    return new.model_copy(update=fixed)
