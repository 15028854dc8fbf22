"""Makes a worker process kill itself at an exact point, once, when a file of that name appears.

The fault run puts this folder on PYTHONPATH, so the product needs no hooks of its own.
"""

import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def _crash_if_ordered(point: str | None) -> None:
    try:
        Path(os.environ["CRASH_FOLDER"], point or "never").unlink()
    except FileNotFoundError:
        return
    os.kill(os.getpid(), signal.SIGKILL)


def _after(owner: Any, name: str, point: Callable[[Any], object]) -> None:
    original = getattr(owner, name)

    def wrapped(*arguments: Any) -> Any:
        result = original(*arguments)
        _crash_if_ordered(str(point(result)))
        return result

    setattr(owner, name, wrapped)


if any(argument.startswith("worker.service.") for argument in sys.orig_argv):
    from integration.streams.relay import Relay
    from worker.intake.consumer import Intake
    from worker.intake.transaction import IntakeTransaction
    from worker.planning import fast
    from worker.release.candidate import Outcome
    from worker.release.gate import Gate

    _after(IntakeTransaction, "save", lambda _: "before-intake-commit")
    _after(Intake, "_commit", lambda changed: changed and "after-intake-commit")
    _after(Gate, "commit", lambda did: did is Outcome.PUBLISHED and "before-publish-commit")
    _after(fast, "plan", lambda did: did is Outcome.PUBLISHED and "after-publish-commit")
    _after(Relay, "move_mark", lambda sent: sent and "after-relay")
