"""A function that another core works out meanwhile, for work that holds the GIL.

`multiprocessing` would import the caller's script again, and leave its worker behind when the
caller is killed. This one ends with its standard input.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

PIPE_BYTES = 2**20  # the most that Linux allows; each time it fills, the processes take turns

Argument = TypeVar("Argument")
Result = TypeVar("Result")


class SecondProcess(Generic[Argument, Result]):
    """One call at a time, of a function without side effects. Close it.

    Whatever the process fails to answer is worked out here instead. So errors are raised as
    usual, and nothing is lost if it cannot start, is killed or takes a Ctrl-C.
    """

    def __init__(self, function: Callable[[Argument], Result], wanted: bool = True) -> None:
        # The executable of a frozen program is that program, and an embedded Python may have none.
        has_python = bool(sys.executable) and not getattr(sys, "frozen", False)
        self._function, self._wanted = function, wanted and has_python
        self._process: subprocess.Popen[bytes] | None = None
        self._begun: list[Argument] = []
        self._answer_due = False

    def begin(self, argument: Argument) -> None:
        """The first call starts the process. Take each result before beginning the next."""
        self._begun = [argument]
        if self._wanted:
            with suppress(OSError):
                self._process = self._process or _start()
                assert self._process.stdin
                pickle.dump((self._function, argument), self._process.stdin, protocol=5)
                self._process.stdin.flush()
                self._answer_due = True

    def result(self) -> Result | None:
        """Waits for the call that was begun, if any."""
        if not self._begun:
            return None
        result = self._answer()
        if result is None:
            self.close()
            result = self._function(self._begun[0])
        self._begun = []
        return result

    def close(self) -> None:
        process, self._process, self._wanted = self._process, None, False
        if process:
            with suppress(OSError), process:
                process.kill()

    def _answer(self) -> Result | None:
        is_due, self._answer_due = self._answer_due, False  # half an answer is not read again
        if is_due and self._process and self._process.stdout:
            with suppress(Exception):
                answer: Result = pickle.load(self._process.stdout)
                return answer
        return None


def _start() -> "subprocess.Popen[bytes]":
    folders = (each for each in sys.path if isinstance(each, str))  # as `import` takes them
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(folders)},
        pipesize=PIPE_BYTES,
    )


def serve() -> None:
    while True:
        function, argument = pickle.load(sys.stdin.buffer)
        pickle.dump(function(argument), sys.stdout.buffer)
        sys.stdout.buffer.flush()
