"""Noticing a Celery worker that lives but takes no messages, as one can after an outage."""

import time

from integration.store import work
from worker.runtime.services import Services

STUCK_SECONDS = 8
_START_SECONDS = 20  # a new worker may still be loading
_LONGEST_GAP_SECONDS = 4  # between two checks, or else the supervisor itself stood still


class LivenessCheck:
    def __init__(self, services: Services, queue: str) -> None:
        self._services, self._queue = services, queue
        self._oldest: bytes | None = None
        self._since = self._asked_at = 0.0

    def is_stuck(self, started_at: float) -> bool:
        """Whether one wake-up has lain first in the queue all along, with nobody busy."""
        oldest, now = self._services.redis.lindex(self._queue, -1), time.monotonic()
        interrupted, self._asked_at = now - self._asked_at > _LONGEST_GAP_SECONDS, now
        if oldest is None or oldest != self._oldest or interrupted or self._anyone_busy():
            self._oldest, self._since = oldest, now
        return now - self._since >= STUCK_SECONDS and now - started_at >= _START_SECONDS

    def _anyone_busy(self) -> bool:
        with self._services.database.read() as connection:
            return any(job.queue == self._queue and job.running for job in work.jobs(connection))
