"""The `milp` queue's work: a long search, published only if it is really better."""

import math
import time
from collections.abc import Callable

import structlog

from integration.store import work
from integration.store.database import Database
from schemas.errors import is_outage
from schemas.problem import demands_of
from strategies import registry
from worker.planning.fast import record_failure
from worker.planning.lease import Lease, leased
from worker.planning.solver import Result, Solver
from worker.planning.watchdog import described
from worker.release.candidate import Candidate, Outcome
from worker.release.gate import Gate
from worker.runtime.clock import Clock
from worker.runtime.time_limits import GATE_SECONDS, kill_after
from worker.snapshot.snapshot import Snapshot, book_of

log = structlog.get_logger()

MOST_ATTEMPTS = 3
# Events come in bursts, and a solver that is started for each would only be killed again.
QUIET_SECONDS = 0.3
# A hung search looks like one that finds nothing better, so either lets another plant go first.
SILENT_SECONDS = 10.0
WAITED_SECONDS = 2.0  # by when a free worker would have taken that plant
_PROGRESS_SECONDS = 5


def improve(
    database: Database, clock: Clock, plant: str, draining: Callable[[], bool] = lambda: False
) -> Outcome | None:
    """Search for a better schedule than the standing one. None if there was nothing to do."""
    with leased(database, plant, work.MILP) as lease:
        return _Search(database, clock, lease, draining).run() if lease else None


class _Search:
    def __init__(
        self, database: Database, clock: Clock, lease: Lease, draining: Callable[[], bool]
    ) -> None:
        self._database, self._clock, self._draining = database, clock, draining
        self._lease, self._claim = lease, lease.claim
        self._strategy = "the search"
        self._reported = self._heard = time.monotonic()
        self._drafts_seen = 0
        self._gives_way = False

    def run(self) -> Outcome | None:
        try:
            return self._search()
        except Exception as error:
            if is_outage(error):
                raise
            log.exception("planning.crashed")
            return self._fail(f"{self._strategy} failed: {described(error)}", final=True)

    def _search(self) -> Outcome | None:
        time.sleep(QUIET_SECONDS)
        if not self._is_wanted():
            return self._leave()
        if self._claim.attempt > 1 and self._must_give_way():
            return self._leave()
        with self._database.read() as connection:
            book = book_of(connection, self._claim.plant)
            plant, self._strategy = book.plant, book.plant.strategy
            longest = kill_after(plant.time_limit_seconds)
            snapshot = Snapshot.of(book, self._clock(), math.ceil(longest) + GATE_SECONDS)
        if self._claim.attempt > MOST_ATTEMPTS:
            return self._fail(
                f"{plant.strategy} lost its worker {MOST_ATTEMPTS} times.", final=True
            )
        if not registry.is_slow(plant) or not (
            snapshot.problem.lots or demands_of(snapshot.problem)
        ):
            return self._leave()
        began = self._heard = time.monotonic()
        log.info("solver.started", strategy=plant.strategy, seconds=plant.time_limit_seconds)
        with Solver(snapshot.problem, began + plant.time_limit_seconds, background=True) as solver:
            result = solver.wait(began + longest, lambda: self._go_on(solver, began))
            if self._gives_way and (best := solver.draft):
                result = Result(best)
        return self._offer(snapshot, result) if result else self._leave()

    def _go_on(self, solver: Solver, began: float) -> bool:
        if time.monotonic() - self._reported >= _PROGRESS_SECONDS:
            self._reported = time.monotonic()
            seconds = round(self._reported - began)
            log.info("solver.searching", seconds=seconds, improvements=solver.drafts_seen)
        if solver.drafts_seen > self._drafts_seen:
            self._drafts_seen, self._heard = solver.drafts_seen, time.monotonic()
        is_silent = time.monotonic() - self._heard >= SILENT_SECONDS
        return self._is_wanted() and not (is_silent and self._must_give_way())

    def _must_give_way(self) -> bool:
        """Whether another plant awaits its first search. Yielding to any could go on for ever."""
        with self._database.read() as connection:
            self._gives_way = work.awaits_first_turn(connection, work.MILP, WAITED_SECONDS)
        if self._gives_way:
            log.info("solver.gave_way")
        return self._gives_way

    def _is_wanted(self) -> bool:
        if self._draining() or self._lease.lost.is_set():
            return False
        with self._database.read() as connection:
            fast, milp = (work.job(connection, self._claim.plant, q) for q in work.QUEUES)
        return bool(fast and milp and not fast.pending and milp.wanted == self._claim.wanted)

    def _offer(self, snapshot: Snapshot, result: Result) -> Outcome | None:
        outcome, failure = None, result.failure
        if result.draft:
            plant = snapshot.problem.plant
            options = registry.with_options(plant, plant.strategy)[1].as_json()
            gate = Gate(Candidate(snapshot, result.draft, plant.strategy, options, slow=True))
            with self._database.read() as connection:
                gate.prepare(connection, self._clock())
            with self._database.write() as connection:
                outcome = gate.commit(connection, self._clock())
                if outcome is Outcome.STALE:
                    work.give_back(connection, self._claim)
                elif self._gives_way and outcome is not Outcome.REFUSED:
                    work.give_way(connection, self._claim)
                elif not failure:
                    refused = outcome is Outcome.REFUSED
                    said = f"The schedule by {plant.strategy} broke the rules." if refused else None
                    work.finish(connection, self._claim, said)
            log.info(f"schedule.{outcome.value}", strategy=plant.strategy, version=gate.version)
        if failure and outcome is not Outcome.STALE:
            final = result.timed_out or self._claim.attempt >= MOST_ATTEMPTS
            failed = self._fail(failure, final=final)
            return outcome or failed
        return outcome

    def _fail(self, cause: str, *, final: bool) -> Outcome:
        with self._database.write() as connection:
            record_failure(connection, self._claim.plant, self._strategy, cause)
            if final:
                work.finish(connection, self._claim, cause)
            else:
                work.give_back(connection, self._claim, counted=True)
        return Outcome.FAILED

    def _leave(self) -> Outcome:
        """End without a result. The fast queue asks again for a book that has changed."""
        log.debug("solver.stopped")
        with self._database.write() as connection:
            if self._draining():
                work.give_back(connection, self._claim)
            elif self._gives_way:
                work.give_way(connection, self._claim)
            else:
                work.finish(connection, self._claim)
        return Outcome.STALE
