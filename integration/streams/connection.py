"""Connecting to Redis, and what Lotline expects of the server."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from schemas.errors import ServiceError, refuse

TIMEOUT_SECONDS = 5.0

# redis-py types every reply as "a value or an awaitable", which says nothing.
Client = Any

_SCHEMES = {"valkey": "redis", "valkeys": "rediss", "redis+socket": "unix"}


def normal_url(url: str) -> str:
    """The URL with a scheme that redis-py knows."""
    scheme, joint, rest = url.partition("://")
    scheme = _SCHEMES.get(scheme, scheme)
    try:
        usable = joint and scheme in ("redis", "rediss", "unix") and urlsplit(url).port != 0
    except ValueError:
        usable = False
    if not usable:
        remedy = "Give redis://host:port/0, rediss://... or unix:///path; %-encode a password."
        raise refuse("redis_url", None, "It is not a Redis URL.", remedy)
    return f"{scheme}://{rest}"


def shown_url(url: str) -> str:
    """The URL without its credentials and options."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}"


def connect(url: str) -> Client:
    # A timeout means "outcome unknown", so the client must not send a command again by itself.
    return redis.Redis.from_url(
        normal_url(url),
        protocol=2,
        retry=Retry(NoBackoff(), 0),
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
    )


@contextmanager
def reporting_failure(url: str, remedy: str = "") -> Iterator[None]:
    try:
        yield
    except redis.RedisError as error:
        raise ServiceError(f"Redis at {shown_url(url)} failed: {error} {remedy}".strip()) from None


def weaknesses(client: Client) -> list[str]:
    """The settings by which this server could lose an event that it has acknowledged."""
    found = []
    try:
        if not client.info("persistence").get("aof_enabled"):
            found.append("appendonly is off, so a restart loses events. Set `appendonly yes`.")
        policy = client.info("memory").get("maxmemory_policy")
        if policy != "noeviction":
            found.append(f"maxmemory-policy is {policy}, so streams can go. Set `noeviction`.")
        sync = client.config_get("appendfsync").get("appendfsync")
        if sync != "always":
            found.append(f"appendfsync is {sync}, so a power cut loses events. Set `always`.")
    except redis.ResponseError:
        wanted = "`appendonly yes`, `appendfsync always` and `maxmemory-policy noeviction`"
        found.append(f"Some of its settings cannot be read. Check that it has {wanted}.")
    return found


def id_order(entry_id: str | bytes) -> tuple[int, int]:
    text = entry_id.decode() if isinstance(entry_id, bytes) else entry_id
    milliseconds, _, count = text.partition("-")
    return int(milliseconds), int(count or 0)
