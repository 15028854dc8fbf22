"""Running a fast strategy so that neither a crash nor a hang is the end of it."""

import faulthandler
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from schemas.base import StrictModel, printable
from schemas.errors import LotlineError
from schemas.problem import Problem
from schemas.schedule import Draft
from strategies.base import Search, Strategy
from worker.runtime.stopwatch import Stopwatch
from worker.runtime.time_limits import fast_budget

_TICK_SECONDS = 0.25
# Beyond the budget: processor time for native code that spins, and any time for code that blocks.
_NATIVE_GRACE_SECONDS, _BLOCKED_GRACE_SECONDS = 3, 30


class StrategyError(LotlineError):
    """A strategy crashed, hung, or returned no schedule."""


class _Overrun(BaseException):
    """Not an Exception, so that a strategy's own `except` cannot swallow it."""


def run_fast(strategy: Strategy, options: StrictModel, problem: Problem) -> Draft:
    budget = fast_budget(len(problem.lots))
    search = Search(deadline=time.monotonic() + budget / 2, seed=problem.plant.seed)
    try:
        with _alarm(budget):
            draft = strategy.plan(problem, options, search)
    except _Overrun:
        raise StrategyError(f"{strategy.name} gave no schedule within {budget:.0f} s.") from None
    except (Exception, SystemExit) as error:
        raise StrategyError(f"{strategy.name} failed: {error_text(error)}") from error
    if not isinstance(draft, Draft):
        raise StrategyError(f"{strategy.name} returned {type(draft).__name__}, not a Draft.")
    return draft


def error_text(error: BaseException) -> str:
    text = str(error) if isinstance(error, LotlineError) else f"{type(error).__name__}: {error}"
    return printable(text[:500])


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    def tick(*_: Any) -> None:
        if stopwatch.read() >= seconds:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise _Overrun

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    stopwatch, former = Stopwatch(), signal.signal(signal.SIGALRM, tick)
    signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
    # Native code sees no tick. Whether it spins or blocks, the process ends: one counted attempt.
    signal.setitimer(signal.ITIMER_PROF, seconds + _NATIVE_GRACE_SECONDS)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    faulthandler.dump_traceback_later(seconds + _BLOCKED_GRACE_SECONDS, file=nowhere, exit=True)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_PROF, 0)
        faulthandler.cancel_dump_traceback_later()
        signal.signal(signal.SIGALRM, former)
        os.close(nowhere)
