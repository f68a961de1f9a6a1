import os
import signal
import sys
from contextlib import closing
from operator import call

import pytest

from dtr_stream.base.second_process import SecondProcess


def process_id(second):
    second.begin(os.getpid)
    return second.result()


def test_one_other_process_answers_every_call_and_ends_when_closed(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])  # not text, which `import` passes over
    with closing(SecondProcess(call)) as second:
        assert second.result() is None
        other = process_id(second)
        assert other == process_id(second) != os.getpid()
        assert second.result() is None
    with pytest.raises(ProcessLookupError):
        os.kill(other, 0)


@pytest.mark.parametrize(
    ("name", "value"), [("executable", "/no/such/python"), ("executable", None), ("frozen", True)]
)
def test_without_a_second_process_the_caller_does_the_work(monkeypatch, name, value):
    assert process_id(SecondProcess(call, wanted=False)) == os.getpid()
    monkeypatch.setattr(sys, name, value, raising=False)
    assert process_id(SecondProcess(call)) == os.getpid()


def test_no_call_is_lost_when_the_process_is_killed():
    with closing(SecondProcess(call)) as second:
        os.kill(process_id(second), signal.SIGKILL)
        assert [process_id(second), process_id(second)] == [os.getpid()] * 2


def test_the_function_raises_its_own_error():
    with closing(SecondProcess(int)) as second:
        second.begin("many")
        with pytest.raises(ValueError, match="many"):
            second.result()
