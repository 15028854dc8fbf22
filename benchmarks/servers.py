"""Real servers in temporary folders, for tests and benchmarks."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import psycopg
import redis

from integration.processes import tied_to_parent
from integration.streams.connection import Client, connect
from integration.streams.embedded import server_program

T = TypeVar("T")


def eventually(check: Callable[[], T], seconds: float = 60, what: str = "") -> T:
    """The check's first true result."""
    give_up = time.monotonic() + seconds
    while not (result := check()):
        if time.monotonic() > give_up:
            raise TimeoutError(f"Waited {seconds} s in vain. {what}")
        time.sleep(0.02)
    return result


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def redis_program(kind: str) -> str | None:
    return server_program() if kind == "valkey" else shutil.which("redis-server")


def postgres_folder() -> Path | None:
    on_path = shutil.which("initdb")
    found = [Path(on_path).resolve()] if on_path else []
    found += sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    return found[0].parent if found else None


class RedisServer:
    def __init__(self, kind: str = "valkey", *options: str) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="lotline-redis-"))
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self._command = [redis_program(kind) or "", "--bind", "127.0.0.1", "--port", str(self.port)]
        self._command += ["--appendonly", "yes", "--appendfsync", "always", "--save", "", *options]
        self.start()
        self.client: Client = connect(self.url)

    def start(self) -> None:
        self.process = subprocess.Popen(
            self._command, cwd=self.folder, stdout=subprocess.DEVNULL, preexec_fn=tied_to_parent()
        )
        eventually(self._answers, 30, "Redis did not start.")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.client.close()
        self.kill()
        shutil.rmtree(self.folder)

    def _answers(self) -> bool:
        try:
            with connect(self.url) as client:
                return bool(client.ping())
        except (redis.AuthenticationError, redis.ResponseError):
            return True
        except redis.RedisError:
            return False


class PostgresServer:
    def __init__(self) -> None:
        self.programs = postgres_folder() or Path()
        self.folder = Path(tempfile.mkdtemp(prefix="lotline-pg-"))
        self.port, self._count = free_port(), 0
        self._user = "postgres" if os.getuid() == 0 else None  # it will not run as root
        if self._user:
            shutil.chown(self.folder, self._user)
        setup = ["-D", "data", "-U", "lotline", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        self._spawn("initdb", *setup).wait()
        self.start()

    def start(self) -> None:
        options = ["-D", "data", "-p", str(self.port), "-k", "", "-h", "127.0.0.1"]
        self.process = self._spawn("postgres", *options)
        eventually(self._answers, 60, "PostgreSQL did not start.")

    def crash(self) -> None:
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def new_database(self) -> str:
        self._count += 1
        with psycopg.connect(self._url("postgres"), autocommit=True) as link:
            link.execute(f"CREATE DATABASE lotline{self._count}".encode())
        return self._url(f"lotline{self._count}")

    def close(self) -> None:
        self.crash()
        shutil.rmtree(self.folder)

    def _url(self, name: str) -> str:
        return f"postgresql://lotline@127.0.0.1:{self.port}/{name}"

    def _spawn(self, program: str, *options: str) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [self.programs / program, *options],
            cwd=self.folder,
            user=self._user,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=tied_to_parent(signal.SIGQUIT),
        )

    def _answers(self) -> bool:
        try:
            psycopg.connect(self._url("postgres"), connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True
