"""What is guarded: a Python function in this process, or a program that speaks the line protocol."""

import math
import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from copy import copy
from itertools import chain
from pathlib import Path
from queue import Empty, Full, Queue
from tempfile import TemporaryDirectory
from typing import IO, Any

from more_itertools import divide

from ...estimators import InputError
from ..signals import uninterrupted
from .answers import Answer
from .data import Data
from .serve import reply

#: Seconds allowed for one answer, unless the caller says otherwise.
DEFAULT_TIMEOUT = 10.0
#: Loading may take this many times as long.
_STARTING = 3
#: Another process is asked for each this many questions in a batch.
_SHARE = 16
_HERE = Path(__file__).parent


class TargetError(InputError):
    """The target is missing, or broke the protocol."""


class Unresponsive(TargetError):
    """The target gave no answer in time, or died."""


class Target(ABC):
    """Something that answers data sets."""

    name: str
    #: Where block labels start in the tidiest data, as is usual in its language.
    first_label = 0
    #: Whether it could change the vectors that it is given.
    shares_input = True
    timeout = DEFAULT_TIMEOUT

    @abstractmethod
    def ask(self, cases: Sequence[Data]) -> list[Answer]:
        """An answer for each data set."""

    def close(self) -> None:  # noqa: B027
        """Stop any process. The next question starts another."""

    def _read(self, line: str) -> Answer:
        word, _, rest = line.strip().partition(" ")
        if word == "fatal":
            raise TargetError(f"Cannot guard {self.name}: {rest}.")
        if word == "error" or (word.lower() in ("na", "null", "none") and not rest):
            return Answer(None, rest or word, error=(rest or word) if word == "error" else None)
        with suppress(ValueError):
            if rest in ("", "changed"):
                value = float(word)
                return Answer(None, "NaN", bool(rest)) if math.isnan(value) else Answer(value, "", bool(rest))
        raise TargetError(
            f"{self.name} printed {line.strip()[:80]!r} where an answer was due. "
            "Print one number or NA for each line read, and send anything else to standard error."
        )


class Function(Target):
    """A function called in this process. Nothing can stop it if it hangs."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.name = function, getattr(function, "__name__", "the function")

    def ask(self, cases: Sequence[Data]) -> list[Answer]:
        return [self._read(reply(self._function, data.y, data.z, data.block)) for data in cases]


class Command(Target):
    """A program that speaks the line protocol. One process serves all cases."""

    first_label, shares_input = 1, False
    #: Whether it prints a line once it has loaded.
    _greets = False

    def __init__(self, command: str | Sequence[str], timeout: float = DEFAULT_TIMEOUT) -> None:
        try:
            self._arguments = shlex.split(command) if isinstance(command, str) else list(command)
        except ValueError as error:
            raise TargetError(f"Cannot read the command: {error}. Check its quotes.") from None
        if not self._arguments:
            raise TargetError("The command is empty. Give the program to run.")
        self.name, self.timeout = shlex.join(self._arguments), timeout
        self._process: _Process | None = None

    def ask(self, cases: Sequence[Data]) -> list[Answer]:
        try:
            self.send(cases)
            return self.receive(cases)
        except BaseException:
            self.close()
            raise

    def send(self, cases: Sequence[Data]) -> None:
        """Start it on some questions, and do not wait."""
        self._patience = self.timeout * (1 if self._process or self._greets else _STARTING)
        (self._process or self._start()).send(map(_request, cases))

    def receive(self, cases: Sequence[Data]) -> list[Answer]:
        """The answers to the questions last sent."""
        assert self._process
        answers = [self._read(self._next(self._process, self._patience, data)) for data in cases]
        if not self._process.lines.empty() and (extra := self._process.lines.get()) is not None:
            self._read(f"unasked: {extra}")
        return answers

    def close(self) -> None:
        with uninterrupted():
            if self._process:
                self._process.stop()
                self._process = None

    def _start(self) -> "_Process":
        try:
            with uninterrupted():
                process = self._process = _Process(self._arguments)
        except OSError as error:
            raise TargetError(f"Cannot start {self._arguments[0]}: {error.strerror}. Check its name.") from None
        while self._greets and (line := self._next(process, _STARTING * self.timeout)).strip() != "ready":
            if line.startswith("fatal"):
                self._read(line)
        return process

    def _next(self, process: "_Process", patience: float, data: Data | None = None) -> str:
        with suppress(Empty):
            if (line := process.lines.get(timeout=patience)) is not None:
                return line
            raise Unresponsive(f"{self.name} {process.ending()} {_during(data)}.{process.last_words()}")
        flush = "" if self._greets else "; and flush after each answer"
        raise Unresponsive(
            f"{self.name} gave no answer for {patience:g} s {_during(data)}, and was stopped. "
            f"Look for an endless loop, or raise the timeout{flush}."
        )


class Source(Command):
    """``file.py:function``, ``module:function`` or ``file.R:function``, in a process of its own."""

    _greets = True

    def __init__(self, target: str, timeout: float = DEFAULT_TIMEOUT, python: Path | str | None = None) -> None:
        source, _, function = target.rpartition(":")
        is_r = source.lower().endswith(".r")
        if not source or not function:
            raise TargetError(
                f"Write the target as file.py:function, module:function or file.R:function, not {target!r}."
            )
        if (is_r or source.endswith(".py")) and not Path(source).is_file():
            raise TargetError(f"There is no file {source}. Check the path.")
        if is_r and not shutil.which("Rscript"):
            raise TargetError("Rscript is not on the PATH. Install R to guard an R function.")
        server = ["Rscript", str(_HERE / "serve.R")] if is_r else [str(python or sys.executable), "-BP", str(_HERE / "serve.py")]
        super().__init__([*server, source, function], timeout)
        self.name, self.first_label, self.shares_input = target, int(is_r), not is_r


class Copies(Target):
    """Several processes of one program, which share each long batch of questions.

    Short batches go to one process, as a check may be about what an earlier question leaves behind in it.
    """

    def __init__(self, program: Command, count: int) -> None:
        self._programs = [copy(program) for _ in range(count)]
        self.name, self.timeout = program.name, program.timeout
        self.first_label, self.shares_input = program.first_label, program.shares_input

    def ask(self, cases: Sequence[Data]) -> list[Answer]:
        programs = self._programs[: len(cases) // _SHARE + 1]
        if len(programs) == 1:
            return programs[0].ask(cases)
        shares = [(p, list(share)) for p, share in zip(programs, divide(len(programs), cases), strict=True)]
        try:
            for program, share in shares:
                program.send(share)
            return [answer for program, share in shares for answer in program.receive(share)]
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with uninterrupted():
            for program in self._programs:
                program.close()


class _Process:
    """A program and all that it starts. Threads move its streams, so that no pipe can block the guard."""

    def __init__(self, arguments: list[str]) -> None:
        # A program that is killed cannot remove its temporary files, and R always has some.
        self._scratch = TemporaryDirectory(prefix="blockproof-", ignore_cleanup_errors=True)
        try:
            self._popen = subprocess.Popen(
                arguments,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | {"TMPDIR": self._scratch.name},
                text=True,
                errors="replace",
                start_new_session=True,
            )
        except OSError:
            self._scratch.cleanup()
            raise
        #: Its lines of output, and then None.
        self.lines: Queue[str | None] = Queue(maxsize=1000)
        self._stopped = False
        self._requests: Queue[Iterable[str] | None] = Queue()
        self._errors: deque[str] = deque(maxlen=3)
        jobs = (self._write, self._popen.stdin), (self._listen, self._popen.stdout), (self._note, self._popen.stderr)
        self._threads = [threading.Thread(target=job, args=[stream], daemon=True) for job, stream in jobs]
        for thread in self._threads:
            thread.start()

    def send(self, requests: Iterable[str]) -> None:
        self._requests.put(requests)

    def ending(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            return f"ended with status {self._popen.wait(timeout=1)}"
        return "closed its output"

    def last_words(self) -> str:
        self._threads[2].join(timeout=1)
        return f" It last wrote: {' '.join(self._errors)}" if self._errors else ""

    def stop(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                self._popen.kill()
            else:
                os.killpg(self._popen.pid, signal.SIGKILL)
        self._popen.wait()
        self._scratch.cleanup()
        self._requests.put(None)
        self._stopped = True

    def _write(self, stream: IO[str]) -> None:
        with suppress(OSError), stream:
            for requests in iter(self._requests.get, None):
                stream.writelines(requests)
                stream.flush()

    def _listen(self, stream: IO[str]) -> None:
        # The queue and each line are bounded, so a program that prints without end cannot fill the memory.
        with stream:
            for line in chain(iter(lambda: stream.readline(1000), ""), [None]):
                while not self._stopped:
                    with suppress(Full):
                        self.lines.put(line, timeout=0.1)
                        break

    def _note(self, stream: IO[str]) -> None:
        with stream:
            self._errors.extend(line.strip() for line in iter(lambda: stream.readline(300), "") if line.strip())


def _request(data: Data) -> str:
    return " ".join(map(repr, [len(data.y), *data.y.tolist(), *data.z.tolist(), *data.block.tolist()])) + "\n"


def _during(data: Data | None) -> str:
    return "while loading" if data is None else f"on the design {data.design}"
