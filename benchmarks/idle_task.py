"""The peer for the speed benchmark: a Celery task that does nothing but say that it has run."""

import os

import redis
from celery import Celery

DONE = "idle:done"

app = Celery("idle", broker=os.environ.get("IDLE_BROKER"))
app.conf.update(task_ignore_result=True, task_default_queue="idle")
_pool = redis.ConnectionPool.from_url(os.environ.get("IDLE_BROKER", "unix:///dev/null"))


@app.task(name="idle")
def idle() -> None:
    redis.Redis(connection_pool=_pool).rpush(DONE, 1)
