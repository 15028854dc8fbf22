"""Runs `lotline` in a process of its own, forked from one that has imported the libraries.

Those imports are a second of every command. `integration`, `strategies` and `worker` are still
imported afresh, in the order in which a user's command meets them.
"""

import gc
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

MAIN = "worker.cli.main"
_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(
    [
        *("schemas.models", "schemas.events", "schemas.book", "pydantic_settings", "structlog"),
        *("sqlalchemy.dialects.sqlite", "sqlalchemy.dialects.postgresql", "psycopg", "redis"),
        *("alembic.command", "typer", "rich.progress"),
    ]
)


def forked(
    arguments: Sequence[str], env: Mapping[str, str], folder: Path
) -> "subprocess.CompletedProcess[str]":
    with tempfile.TemporaryDirectory() as printed:
        out, err = Path(printed, "out"), Path(printed, "err")
        process = _SERVER.Process(target=_run, args=(arguments, env, folder, out, err))
        process.start()
        process.join()
        return subprocess.CompletedProcess(
            arguments, process.exitcode, out.read_text(), err.read_text()
        )


def _run(arguments, env, folder, out, err):
    gc.freeze()
    os.environ.clear()
    os.environ.update(env)
    os.chdir(folder)
    for descriptor, file in ((1, out), (2, err)):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["lotline", *arguments]
    try:
        runpy.run_module(MAIN, run_name="__main__")
    finally:
        gc.collect()  # as an interpreter does when it ends
