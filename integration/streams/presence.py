"""Workers say that they are there. Nothing but `lotline status` depends on it."""

import json
import time

from integration.streams.connection import Client
from schemas.base import Json

KEY = "lotline:workers"
FRESH_SECONDS = 10


def announce(client: Client, name: str, facts: Json) -> None:
    client.hset(KEY, name, json.dumps({"name": name, "seen": time.time(), **facts}))


def withdraw(client: Client, name: str) -> None:
    client.hdel(KEY, name)


def present(client: Client) -> list[Json]:
    workers = [json.loads(text) for text in client.hvals(KEY)]
    for worker in workers:
        if time.time() - worker["seen"] > 100 * FRESH_SECONDS:
            withdraw(client, worker["name"])
    fresh = [worker for worker in workers if time.time() - worker["seen"] <= FRESH_SECONDS]
    return sorted(fresh, key=lambda worker: worker["name"])
