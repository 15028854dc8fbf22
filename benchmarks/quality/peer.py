"""What a peer is, and its process: a task on standard input, each answer as a line of JSON."""

import json
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from schemas.models import stored_problem


class Declined(Exception):
    """The peer cannot take this input. The message is its entry in the table."""


@dataclass(frozen=True)
class Terms:
    """A peer is a function of a problem and these. It calls `report(plan, bound, note)`.

    A plan is JSON of the plant model's choosing: activities are made of it after the run, so
    that reporting costs the peer next to nothing. `bound` is as in a draft, or None.
    """

    deadline: float  # on time.monotonic
    seed: int
    report: Callable[[Any, float | None, str], None]

    @property
    def seconds_left(self) -> float:
        return max(0.01, self.deadline - time.monotonic())


def main() -> None:
    task = json.load(sys.stdin)
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a solver library prints stays out of the answers

    def say(**fields: Any) -> None:
        out.write(json.dumps({"at": time.monotonic(), **fields}) + "\n")
        out.flush()

    def report(plan: Any, bound: float | None, note: str) -> None:
        say(plan=plan, bound=bound, note=note)

    try:
        solve = resolve_name(task["peer"])
        solve(stored_problem(task["problem"]), Terms(task["deadline"], task["seed"], report))
    except Declined as reason:
        say(declined=str(reason))
