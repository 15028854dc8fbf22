"""Child processes that do not outlive their parent."""

import ctypes
import gc
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable

_PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def tied_to_parent(signal_number: int = signal.SIGKILL) -> Callable[[], None]:
    """A `preexec_fn` by which Linux signals the child when this thread ends, however it ends."""
    parent = os.getpid()

    def tie() -> None:
        if _LIBC is not None:
            _LIBC.prctl(_PR_SET_PDEATHSIG, int(signal_number))
        if os.getppid() != parent:
            os._exit(1)

    return tie


def die_with_parent() -> None:
    """Called in a child. Where the kernel cannot do it, a thread watches the parent."""
    parent = os.getppid()
    if _LIBC is not None:
        _LIBC.prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        return

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def collect_garbage_seldom() -> None:
    """Libraries and large books are millions of objects, and none is garbage.

    What is imported by now is never looked at again, so a process calls this again when all is.
    """
    gc.freeze()
    gc.set_threshold(200_000, 10, 10)


def python_module(module: str, *arguments: str) -> list[str]:
    # -P: a folder named `worker` or `schemas` in the working directory must not shadow ours.
    return [sys.executable, "-P", "-m", "integration.processes", module, *arguments]


def end(process: "subprocess.Popen[bytes]", patience: float) -> None:
    """Wait for a group leader that was asked to stop, then kill what is left of its group."""
    try:
        process.wait(patience)
    except subprocess.TimeoutExpired:
        pass
    finally:
        try:
            os.killpg(process.pid, signal.SIGKILL)
        except (ProcessLookupError, PermissionError):
            process.kill()
        process.wait()


if __name__ == "__main__":
    collect_garbage_seldom()  # which saves a quarter of the time that the imports take
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
