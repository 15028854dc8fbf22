"""The solver's own process: a problem on standard input, each better draft on standard output."""

import json
import os
import sys
import threading
import time

from integration.processes import die_with_parent
from schemas.models import stored_problem
from schemas.schedule import Draft
from strategies import registry
from strategies.base import Search
from worker.planning.solver import FINAL, INTERIM

_PAUSE_SECONDS = 0.25


class _Reporter:
    """Writes from a thread and skips superseded drafts, so as not to slow the search."""

    def __init__(self) -> None:
        self._out = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # whatever a solver library prints stays out of the drafts
        self._lock, self._fresh = threading.Lock(), threading.Event()
        self._latest: Draft | None = None
        threading.Thread(target=self._keep_writing, daemon=True).start()

    def report(self, draft: Draft) -> None:
        if self._latest is None:
            self._write(INTERIM, draft)  # the first at once: a crash may be next
            self._latest = draft
        else:
            self._latest = draft
            self._fresh.set()

    def finish(self, draft: Draft) -> None:
        self._write(FINAL, draft)

    def _keep_writing(self) -> None:
        while self._fresh.wait():
            self._fresh.clear()
            began = time.monotonic()
            assert self._latest is not None
            self._write(INTERIM, self._latest)
            time.sleep(max(_PAUSE_SECONDS, 10 * (time.monotonic() - began)))

    def _write(self, kind: bytes, draft: Draft) -> None:
        text = draft.model_dump_json(exclude_none=True).encode()
        self._lock.acquire()
        self._out.write(kind + text + b"\n")
        self._out.flush()
        if kind != FINAL:  # nothing may follow the final draft
            self._lock.release()


def main() -> None:
    die_with_parent()
    task = json.load(sys.stdin)
    reporter, problem = _Reporter(), stored_problem(task["problem"])
    strategy, options = registry.chosen(problem.plant)
    search = Search(task["deadline"], problem.plant.seed, reporter.report, task["cores"])
    reporter.finish(strategy.plan(problem, options, search))


if __name__ == "__main__":
    main()
