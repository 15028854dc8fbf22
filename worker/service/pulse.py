"""How intake tells its supervisor that it is getting on, and what hinders it."""

import os
import tempfile
import threading
import time

from integration.store.database import Database
from worker.runtime.stopwatch import Stopwatch

VARIABLE = "PULSE_DESCRIPTOR"
SILENT_SECONDS, HUNG_SECONDS = 5.0, 10.0  # until `status` tells of it, and until a restart
_BEAT_SECONDS, _LOADING_SECONDS = 0.5, 120
# A turn of the loop that uses this share of a core is at work, up to that long.
_BUSY_SHARE, _LONGEST_TURN_SECONDS = 0.05, 300
_BYTES = 1_024
_LOCKED = "Another process holds the write lock of the database {}. End that process."


class Pulse:
    """It beats while the loop turns, computes, or awaits the write lock, as long as it may."""

    def __init__(self, database: Database) -> None:
        self._database, self._turned_at = database, time.monotonic()
        self.trouble = ""
        if descriptor := os.environ.pop(VARIABLE, None):
            _beat(int(descriptor), "")
            threading.Thread(target=self._keep_beating, args=[int(descriptor)], daemon=True).start()

    def turn(self) -> None:
        self._turned_at = time.monotonic()

    def _keep_beating(self, descriptor: int) -> None:
        while True:
            worked = time.process_time()
            time.sleep(_BEAT_SECONDS)
            turn, trouble = time.monotonic() - self._turned_at, self.trouble
            is_busy = time.process_time() - worked > _BUSY_SHARE * _BEAT_SECONDS
            if (waited := self._database.lock_wait) > SILENT_SECONDS:
                trouble = _LOCKED.format(self._database.name)
            if turn < 2 * _BEAT_SECONDS or waited or (is_busy and turn < _LONGEST_TURN_SECONDS):
                _beat(descriptor, trouble)


def _beat(descriptor: int, trouble: str) -> None:
    text = f"{time.monotonic()} {trouble}".encode(errors="replace")
    os.pwrite(descriptor, text[:_BYTES].ljust(_BYTES), 0)


class PulseCheck:
    """The supervisor's side. Call `is_hung` several times a second."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self._stopwatch, self._beat, self._heard_at = Stopwatch(), b"", 0.0
        self._patience, self._began_at = HUNG_SECONDS, 0.0

    @property
    def trouble(self) -> str:
        if self._silence > SILENT_SECONDS:
            fact = f"Its intake has hung for {self._silence:.0f} s"
            return f"{fact}, and is started again after {self._patience:.0f} s."
        return self._beat.decode(errors="replace").partition(" ")[2].strip()

    def is_hung(self) -> bool:
        """A second hang soon after gets twice as long, in case the work is only slow."""
        beat, now = os.pread(self.file.fileno(), _BYTES, 0), self._stopwatch.read()
        if beat != self._beat:
            if not self._beat:
                self._began_at = now
            elif now - self._began_at > _LONGEST_TURN_SECONDS:
                self._patience = HUNG_SECONDS
            self._beat, self._heard_at = beat, now
        if self._silence < self._patience:
            return False
        self._patience *= 2
        return True

    def begin_again(self) -> None:
        """A new process is silent while it loads."""
        self.file.truncate(0)
        self._beat, self._heard_at = b"", self._stopwatch.read() + _LOADING_SECONDS

    @property
    def _silence(self) -> float:
        return self._stopwatch.read() - self._heard_at
