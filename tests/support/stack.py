"""Lotline as a user runs it: the `lotline` command, in processes of its own."""

import json
import os
import signal
import subprocess
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from integration.processes import python_module, tied_to_parent
from integration.streams import embedded
from integration.streams.connection import connect
from integration.streams.outbound import events_on
from schemas import events
from schemas.base import Json
from tests.support.commands import MAIN, forked
from tests.support.servers import eventually

_MARK = "STARTED_BY_STACK"


def command(*arguments: object) -> list[str]:
    return python_module(MAIN, *map(str, arguments))


class Stack:
    def __init__(self, folder: Path, **settings: object) -> None:
        self.folder, self._mark = folder, uuid.uuid4().hex
        settings = {"data_dir": folder / "data"} | settings
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("LOTLINE_")}
        self.env |= {f"LOTLINE_{k.upper()}": str(v) for k, v in settings.items() if v is not None}
        self.env[_MARK] = self._mark
        self.redis = connect(str(settings.get("redis_url") or embedded.socket_url(folder / "data")))
        self.services: list[subprocess.Popen[bytes]] = []

    def run(self, *arguments: object) -> "subprocess.CompletedProcess[str]":
        if "PYTHONPATH" not in self.env:  # which only a new interpreter reads
            return forked([*map(str, arguments)], self.env, self.folder)
        return subprocess.run(
            command(*arguments), env=self.env, cwd=self.folder, capture_output=True, text=True
        )

    def start(self, *arguments: object, wait: bool = True) -> "subprocess.Popen[bytes]":
        """By default `lotline up` without the review site, which is a process that few need."""
        printed = self.folder / f"stdout-{len(self.services)}"
        with printed.open("wb") as out, (self.folder / "log").open("ab") as log:
            process = subprocess.Popen(
                command(*(arguments or ["up", "--no-review"])),
                env=self.env,
                cwd=self.folder,
                stdout=out,
                stderr=log,
                preexec_fn=tied_to_parent(),
            )
        self.services.append(process)
        if wait:
            eventually(lambda: "ready" in printed.read_text() or process.poll() is not None, 120)
            assert process.poll() is None, self.log
        return process

    def stop(self) -> list[int]:
        running = [process for process in self.services if process.poll() is None]
        for process in running:
            process.terminate()
        return [process.wait(60) for process in running]

    def close(self) -> None:
        for process in self.processes():
            with suppress(psutil.Error):
                process.send_signal(signal.SIGKILL)
        for service in self.services:
            service.wait()
        self.redis.close()

    def processes(self, part: str = "") -> list[psutil.Process]:
        """The live processes that descend from this stack, with `part` in their command."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                # A Redis server overwrites its environment with its title.
                own = process.environ().get(_MARK) == self._mark
                own = own or process.cwd().startswith(str(self.folder / "data"))
                if own and part in " ".join(process.cmdline()) and process.status() != "zombie":
                    found.append(process)
        return found

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text()

    def send(self, kind: str, data: Any, plant: str = "line-1", **attributes: str) -> str:
        """Returns the event's id."""
        event = events.envelope(
            f"lotline.{kind}.v1", plant, data, source="erp", **{"time": None} | attributes
        )
        self.redis.xadd(events.INBOX, {"event": json.dumps(event)})
        return str(event["id"])

    def replies(self) -> list[Json]:
        return list(events_on(self.redis, events.REPLIES))

    def reply_to(self, event_id: str) -> Json:
        found = eventually(lambda: [r for r in self.replies() if r["data"]["event_id"] == event_id])
        return found[0]

    def versions(self, plant: str = "line-1") -> list[Json]:
        sent = events_on(self.redis, events.SCHEDULES)
        wanted = (plant, events.SCHEDULE_PUBLISHED)
        return [event["data"] for event in sent if (event["subject"], event["type"]) == wanted]

    def schedule_after(self, event_id: str, plant: str = "line-1") -> Json:
        """The first version that the event caused."""

        def caused() -> list[Json]:
            found = self.versions(plant)
            return [v for v in found if any(c["id"] == event_id for c in v["caused_by"])]

        return eventually(caused, what=f"No schedule came of {event_id}.")[0]
