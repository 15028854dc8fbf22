"""Run a slow strategy in a process of its own, which can be killed at any moment."""

import json
import os
import selectors
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

from integration.processes import end, python_module, tied_to_parent
from schemas.base import printable
from schemas.problem import Problem
from schemas.schedule import Draft

POLL_SECONDS = 0.1
FINAL, INTERIM = b"final ", b"interim "
_NICENESS = 15
_MOST_CORES = 4
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Result:
    """The last draft that came, and what went wrong if the strategy did not end by itself."""

    draft: Draft | None
    failure: str | None = None
    timed_out: bool = False


class Solver:
    """Starts the plant's strategy at once. `deadline` is on `time.monotonic`.

    Without `cores`, it may use those of the machine, up to four.
    """

    def __init__(
        self,
        problem: Problem,
        deadline: float,
        *,
        background: bool = False,
        cores: int | None = None,
    ) -> None:
        self._name = problem.plant.strategy
        self._complaints: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        self._buffer, self._line = bytearray(), b""
        self.drafts_seen = 0
        task = {"problem": problem.as_json(), "deadline": deadline}
        task["cores"] = cores or min(_MOST_CORES, _usable_cores())
        with tempfile.TemporaryFile() as given:
            given.write(json.dumps(task).encode())
            given.seek(0)
            self._process = subprocess.Popen(
                python_module("worker.planning.solver_process"),
                stdin=given,
                stdout=subprocess.PIPE,
                stderr=self._complaints,
                env=os.environ | _ONE_THREAD,
                process_group=0,
                preexec_fn=tied_to_parent(),
            )
        if background:  # intake and the fast queue come first, also while it loads its libraries
            niceness = os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS
            os.setpriority(os.PRIO_PROCESS, self._process.pid, niceness)

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        end(self._process, 0)
        for file in (self._process.stdout, self._complaints):
            assert file is not None
            file.close()

    @property
    def draft(self) -> Draft | None:
        return Draft.model_validate_json(self._line.partition(b" ")[2]) if self._line else None

    def wait(self, kill_at: float, go_on: Callable[[], bool] = lambda: True) -> Result | None:
        """The result, or None once `go_on`, which is asked several times a second, says no."""
        assert self._process.stdout is not None
        pipe, asked = self._process.stdout.fileno(), time.monotonic()
        with selectors.DefaultSelector() as selector:
            selector.register(pipe, selectors.EVENT_READ)
            while not self._line.startswith(FINAL):
                if time.monotonic() >= kill_at:
                    failure = f"{self._name} overran its time limit and was stopped."
                    return Result(self.draft, failure, timed_out=True)
                if selector.select(POLL_SECONDS) and not self._read(pipe):
                    return Result(self.draft, self._cause_of_death())
                if time.monotonic() - asked >= POLL_SECONDS:
                    if not go_on():
                        return None
                    asked = time.monotonic()
        return Result(self.draft)

    def _read(self, pipe: int) -> bool:
        chunk = os.read(pipe, 1 << 20)
        self._buffer += chunk
        if b"\n" in chunk:
            *lines, self._buffer = self._buffer.split(b"\n")
            self._line = bytes(lines[-1])
            self.drafts_seen += len(lines)
        return bool(chunk)

    def _cause_of_death(self) -> str:
        end(self._process, 1)
        code = self._process.returncode
        if code < 0:
            return f"The process of {self._name} was killed by {signal.Signals(-code).name}."
        self._complaints.seek(max(0, self._complaints.seek(0, os.SEEK_END) - 2000))
        said = self._complaints.read().decode(errors="replace").strip().splitlines()
        return f"{self._name} failed: {printable(said[-1][:500]) if said else f'status {code}'}"


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
