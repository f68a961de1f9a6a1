"""Sharing a loop among threads, beside other threads and across a fork."""

import os
import threading

import pytest

from dtr_stream.physics import cores
from dtr_stream.physics.cores import core_count, in_parts, part_size, threads_kept

PATIENCE_S = 60


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(cores, "core_count", lambda: 3)


def threads_used(count, size, meet=1):
    """The threads that solved parts, after `meet` of them were seen at work at once."""
    barrier, threads, done = threading.Barrier(meet), set(), []

    def solve(part):
        if threading.current_thread() not in threads:
            threads.add(threading.current_thread())
            barrier.wait(PATIENCE_S)
        done.extend(range(part.start, part.stop))

    in_parts(solve, count, size)
    assert sorted(done) == list(range(count))
    return threads


def test_many_cases_use_every_core_and_leave_no_thread_behind():
    threads = threads_used(1001, 10, meet=3)
    assert [thread for thread in threads if thread.is_alive()] == [threading.current_thread()]


def test_kept_threads_serve_every_loop_of_their_block_and_end_with_it():
    with threads_kept():
        threads = threads_used(9, 1, meet=3)
        assert threads_used(9, 1, meet=3) == threads
        for count in range(200):  # loops that end before the others wake
            threads_used(count % 5, 1)
    assert [thread for thread in threads if thread.is_alive()] == [threading.current_thread()]


@pytest.mark.parametrize(("count", "size"), [(0, 16), (16, 16), (17, 9), (32, 16), (6400, 100)])
def test_parts_are_alike(count, size):
    assert part_size(count, 16) == size


def test_few_cases_start_no_thread():
    assert threads_used(10, 10) == {threading.current_thread()}
    assert threads_used(0, 10) == set()


def test_a_second_caller_keeps_to_its_own_thread():
    alone = []
    in_parts(lambda _: alone.append(threads_used(100, 1) == {threading.current_thread()}), 3, 1)
    assert alone == [True] * 3


@pytest.mark.parametrize("failure", [MemoryError, KeyboardInterrupt])
def test_a_failure_in_another_thread_reaches_the_caller_and_frees_the_cores(failure):
    barrier, caller = threading.Barrier(3), threading.current_thread()

    def solve(_):
        barrier.wait(PATIENCE_S)
        if threading.current_thread() is not caller:
            raise failure

    with pytest.raises(failure):
        in_parts(solve, 3, 1)
    assert len(threads_used(9, 1, meet=3)) == 3


def test_where_no_thread_may_be_started_the_caller_does_it_all(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert threads_used(100, 1) == {threading.current_thread()}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_call_has_every_core():
    children = []

    def solve(part):
        if part.start == 0:
            children.append(os.fork())
            if children == [0]:
                try:
                    os._exit(len(threads_used(9, 1, meet=3)))
                finally:
                    os._exit(1)

    in_parts(solve, 3, 1)
    assert os.waitstatus_to_exitcode(os.waitpid(children[0], 0)[1]) == 3


@pytest.mark.parametrize(
    ("numba", "omp", "expected"),
    [("", "", 8), ("", "1", 1), ("4", "1", 4), ("99", "", 8), ("0", "", 1), ("many", "2", 2)],
)
def test_the_environment_limits_the_threads(numba, omp, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba)
    monkeypatch.setenv("OMP_NUM_THREADS", omp)
    assert core_count() == expected
