"""`lotline demo`: the real stack in a temporary folder, with an ERP and an MES played by Lotline.

The planning clock is held still and set forward by the demo, so that its figures are exact.
"""

import secrets
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from integration.review import accounts
from integration.streams.outbound import Follower
from schemas import events
from schemas.accounts import Account
from schemas.audit import Entry
from schemas.base import Json
from schemas.changes import between
from schemas.errors import ServiceError
from schemas.problem import Problem
from schemas.schedule import Schedule
from schemas.times import local_text
from worker import logs
from worker.cli import demo_story
from worker.cli.display import headline, show_changes, show_schedule
from worker.cli.options import Exit
from worker.cli.outputs import status_of
from worker.cli.terminal import progress, say
from worker.cli.verification import verified
from worker.clock import FileClock
from worker.service.supervisor import Supervisor
from worker.services import Services
from worker.settings import Settings
from worker.submission import Sender, current_version, events_for, is_settled

EXAMPLE = Path(__file__).with_name("demo_problem.json")
TIME_LIMIT_SECONDS = 10.0
_SENT_SINGLY = 200


def run(problem: Problem, *, with_second_act: bool, keep: bool, stop: threading.Event) -> Exit:
    with tempfile.TemporaryDirectory(prefix="lotline-demo-") as folder:
        # Built without the environment: a demo must never reach a real plant's servers.
        given = Settings.model_construct(
            data_dir=Path(folder), clock_file=Path(folder, "clock"), log_level="error"
        )
        logs.configure(given)
        with Supervisor(Services(given, create=True), embed=True) as supervisor:
            demo = Demo(supervisor, problem, stop)
            demo.start()
            schedule = demo.release()
            if with_second_act:
                schedule = demo.disturb(schedule)
            say("", "== QA verifies the audit trail", "")
            sound = verified(supervisor.services)
            if keep:
                demo.stay_open()
    say("", f"Everything is stopped. Final schedule: {headline(schedule)}")
    return status_of(schedule) if sound else Exit.FAILED


class Demo:
    def __init__(self, supervisor: Supervisor, problem: Problem, stop: threading.Event) -> None:
        self._supervisor, self._problem, self._stop = supervisor, problem, stop
        self._services, self._plant = supervisor.services, problem.plant
        self._clock = FileClock(self._services.settings.clock_file or Path())
        self._clock.set(problem.start)

    def start(self) -> None:
        say("Starting a Redis-compatible server, SQLite, and Celery workers on fast and milp.")
        self._supervisor.start(self._stop.is_set)

    def release(self) -> Schedule:
        lots = self._problem.lots
        say("", f"== The ERP configures plant {self._plant.id} and releases {len(lots)} lots", "")
        who = {"source": "erp", "actor": "qa.release", "role": "quality"}
        sent = events_for(self._problem, who, singly=len(lots) <= _SENT_SINGLY)
        return self._play(sent)

    def disturb(self, schedule: Schedule) -> Schedule:
        now, reports = demo_story.running_line(schedule)
        self._clock.set(now)
        say("", f"== {local_text(now, self._plant.zone)}: the MES reports what has run", "")
        schedule = self._play(reports, quietly=True)
        story, sent = demo_story.disturbance(self._problem, schedule, now)
        say("", f"== {story}", "")
        return self._play(sent, since=schedule)

    def stay_open(self) -> None:
        password = secrets.token_urlsafe(12)
        account = Account(name="demo", printed_name="Demo reviewer", role="reviewer")
        with self._services.database.write() as connection:
            accounts.add(connection, account, accounts.hashed(password), Entry(""))
        say("", f"The review site is ready at {self._supervisor.open_review_site()}")
        say(f"Sign in as {account.name} with the password {password}")
        say("Ctrl-C stops everything, and removes the demo's data.")
        while not self._stop.is_set():
            self._supervisor.watch()
            time.sleep(0.2)

    def _play(
        self, sent: Sequence[Json], *, since: Schedule | None = None, quietly: bool = False
    ) -> Schedule:
        services = self._services
        mes, sender = Follower(services.redis, events.SCHEDULES), Sender(services.redis)
        sender.send_events(sent)
        for reply in sender.replies(60):
            if errors := reply["data"].get("errors"):
                raise ServiceError(f"An event was rejected: {errors[0]['message']}")
        say(f"lotline:replies    {len(sent)} events accepted")
        self._watch(mes)
        version, schedule = current_version(services.database, self._plant.id)
        if schedule.status != version.schedule.status:
            say(f"audit trail        version {version.version}: {headline(schedule)}")
        if since:
            say("")
            show_changes(between(since, schedule), self._plant.zone)
        if not quietly:
            say("")
            show_schedule(schedule, self._plant.zone, version.version)
        return schedule

    def _watch(self, mes: Follower) -> None:
        """Show each version as it reaches the MES, until both queues have had their say."""
        with progress("the milp queue searches", self._plant.time_limit_seconds):
            received, settled = [], False
            while not settled:
                if self._stop.is_set():
                    raise ServiceError("The demo was interrupted.")
                self._supervisor.watch()
                settled = is_settled(self._services.database, self._plant.id, searched=True)
                self._services.relay.flush()
                received += mes.poll(0.1)
        for event in received:
            data = event["data"]
            if event["type"] == events.SCHEDULE_BLOCKED:
                raise ServiceError(f"No valid schedule could be made: {data['reason']}")
            schedule = Schedule.model_validate(data["schedule"])
            made = f"version {data['version']} by {schedule.strategy}"
            say(f"lotline:schedules  {made}: {headline(schedule)}")
