"""Run one solver in a process of its own, and note when each of its answers came."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from threading import Event, Thread
from typing import IO, Any

import psutil

from integration.processes import end, python_module, tied_to_parent
from schemas.problem import Problem
from schemas.schedule import Draft
from worker.planning.solver import Solver
from worker.runtime.time_limits import TERMINAL_GRACE_SECONDS, kill_after

PEER_GRACE_SECONDS = 3.0
PEER_MEGABYTES = 4096
_SAMPLE_SECONDS = 0.05
_ROOT = Path(__file__).parents[2]

Drafter = Callable[[Any, Any, float | None], Draft]  # of a problem, a peer's plan and its bound


@dataclass
class Run:
    """`answers` holds seconds since the start, and a draft that is made only if it is wanted."""

    answers: list[tuple[float, Callable[[], Draft]]] = field(default_factory=list)
    seconds: float = 0.0
    megabytes: float = 0.0
    notes: list[str] = field(default_factory=list)
    declined: str | None = None


def run_lotline(problem: Problem, strategy: str, seconds: float, seed: int) -> Run:
    options = problem.plant.options if strategy == problem.plant.strategy else {}
    terms = {"strategy": strategy, "options": options, "time_limit_seconds": seconds, "seed": seed}
    problem = problem.model_copy(update={"plant": problem.plant.model_copy(update=terms)})
    run, seen, began = Run(), 0, time.monotonic()
    with Solver(problem, began + seconds) as solver, _weighing(run):

        def watch() -> bool:
            nonlocal seen
            at = time.monotonic() - began
            if solver.drafts_seen > seen and (draft := solver.draft):
                run.answers.append((at, lambda: draft))
                seen = solver.drafts_seen
            return True

        result = solver.wait(began + kill_after(seconds, TERMINAL_GRACE_SECONDS), watch)
        run.seconds = time.monotonic() - began
        watch()
    if result and result.failure:
        run.notes.append(result.failure)
    return run


def run_peer(problem: Problem, peer: str, drafter: Drafter, seconds: float, seed: int) -> Run:
    """`peer` is 'module:function'. What it reported before it was killed still counts."""
    run, began = Run(), time.monotonic()
    task = {"peer": peer, "problem": problem.as_json(), "deadline": began + seconds, "seed": seed}
    path = os.pathsep.join(filter(None, (str(_ROOT), os.environ.get("PYTHONPATH"))))
    scratch = tempfile.TemporaryFile
    with scratch() as given, scratch() as said, scratch() as complaints:
        given.write(json.dumps(task).encode())
        given.seek(0)
        process = subprocess.Popen(
            python_module("benchmarks.quality.peer_process"),
            stdin=given,
            stdout=said,
            stderr=complaints,
            env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            process_group=0,
            preexec_fn=tied_to_parent(),
        )
        try:
            with _weighing(run):
                failure = _await(process, run, began + kill_after(seconds, PEER_GRACE_SECONDS))
                run.seconds = time.monotonic() - began
        finally:
            end(process, 0)
        if failure or process.returncode:
            last_words = _lines(complaints)[-1:] or [f"status {process.returncode}"]
            run.notes.append(failure or f"failed: {last_words[0][:200]}")
        answers = [json.loads(line) for line in _lines(said)]
    for answer in answers:
        run.declined = answer.get("declined")
        if not run.declined:
            draft = partial(drafter, problem, answer["plan"], answer["bound"])
            run.answers.append((answer["at"] - began, draft))
    if answers and answers[-1].get("note"):
        run.notes.append(answers[-1]["note"])
    return run


def _await(process: "subprocess.Popen[bytes]", run: Run, kill_at: float) -> str | None:
    # Resident memory is capped, since threaded solvers reserve far more than they use.
    while process.poll() is None:
        if run.megabytes > PEER_MEGABYTES:
            return f"killed at {PEER_MEGABYTES:,} MB"
        if time.monotonic() >= kill_at:
            return "killed for overrunning"
        time.sleep(0.01)
    return None


def _lines(file: IO[bytes]) -> list[str]:
    """Whole lines only: a kill may cut the last one short."""
    file.seek(0)
    return file.read().decode(errors="replace").split("\n")[:-1]


@contextmanager
def _weighing(run: Run) -> Iterator[None]:
    """Keeps the peak of the summed resident memory of all processes below this one."""
    done, me = Event(), psutil.Process()

    def sample() -> None:
        while not done.wait(_SAMPLE_SECONDS):
            with suppress(psutil.Error):
                resident = sum(child.memory_info().rss for child in me.children(recursive=True))
                run.megabytes = max(run.megabytes, resident / 2**20)

    thread = Thread(target=sample, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
