"""Sharing one loop over many cases among the processor's cores.

The threads last only for the call, or for a block of `threads_kept`. So a fork inherits none and
nothing is left to shut down.
"""

from __future__ import annotations

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from queue import SimpleQueue

_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")  # Dask and joblib set these in their workers
_sharing = threading.Lock()  # held by the call that has the other cores


class _Threads:
    def __init__(self, count: int) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], None], threading.Lock] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        with suppress(RuntimeError):  # no more threads are allowed, so fewer do the work
            for _ in range(count):
                thread = threading.Thread(target=self._serve, name="dtr-stream cases", daemon=True)
                thread.start()
                self._threads.append(thread)

    def offer(self, work: Callable[[], None], most: int) -> list[threading.Lock]:
        """Each thread that takes it holds one of these locks while it works."""
        locks = [threading.Lock() for _ in self._threads[:most]]
        for lock in locks:
            self._jobs.put((work, lock))
        return locks

    def close(self) -> None:
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        for work, lock in iter(self._jobs.get, None):
            with lock:
                work()


_kept: ContextVar[_Threads | None] = ContextVar("kept", default=None)


@contextmanager
def threads_kept() -> Iterator[None]:
    """For a run of short loops, each of which would lose much of its gain to starting threads."""
    with closing(_Threads(core_count() - 1)) as threads:
        earlier = _kept.set(threads)
        try:
            yield
        finally:
            _kept.reset(earlier)


def _after_fork() -> None:
    global _sharing
    _sharing = threading.Lock()
    _kept.set(None)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def core_count() -> int:
    """The cores that this process may run on, or fewer if the environment asks for that."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for name in _LIMITS:
        with suppress(ValueError):
            return max(min(int(os.environ.get(name, "")), cores or 1), 1)
    return cores or 1


def is_sharing() -> bool:
    """Whether threads are at work on the parts of some loop."""
    return _sharing.locked()


def part_size(count: int, least: int) -> int:
    """For a loop that is costly to enter: enough parts to keep the cores even, and no more.

    They are made alike, since a small remainder would not repay its thread.
    """
    parts = math.ceil(count / max(least, count // 64, 1))
    return math.ceil(count / parts) if parts else least


def in_parts(solve: Callable[[slice], None], count: int, size: int) -> None:
    """Call `solve` for each `size` of `count` cases. It must release the GIL, as kernels do.

    A part should take half a millisecond or more, several times the cost of starting a thread.
    While one call has the other cores, a second keeps to its own thread, so that a pool of callers
    does not start a pool each.
    """
    if 0 < count <= size:
        solve(slice(0, count))
        return
    parts = deque(slice(k, min(k + size, count)) for k in range(0, count, size))
    failures: list[BaseException] = []

    def work() -> None:
        try:
            while (part := _next(parts)) is not None:
                solve(part)
        except BaseException as failure:  # Ctrl-C too, which then stops the other threads
            parts.clear()
            failures.append(failure)

    others, sharing = min(core_count(), len(parts)) - 1, _sharing
    if others > 0 and sharing.acquire(blocking=False):
        try:
            _together(work, others)
        finally:
            parts.clear()
            sharing.release()
    else:
        work()
    if failures:
        raise failures[0]


def _next(parts: deque[slice]) -> slice | None:
    try:
        return parts.popleft()
    except IndexError:
        return None


def _together(work: Callable[[], None], others: int) -> None:
    """A thread that comes too late finds no part left, so nobody waits for it to wake."""
    kept = _kept.get()
    with nullcontext(kept) if kept else closing(_Threads(others)) as threads:
        at_work = threads.offer(work, others)
        work()
        for lock in at_work:
            with lock:
                pass
