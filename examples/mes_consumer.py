"""An MES: follow the schedules as a consumer group, and print each new version."""

import argparse
import sys

from integration.client import Client
from schemas.errors import LotlineError
from schemas.outbound import ScheduleBlocked, SchedulePublished
from schemas.times import iso


def show(event: SchedulePublished) -> None:
    schedule = event.data.schedule
    print(f"{event.subject} version {event.data.version}, by {schedule.strategy}")
    for work in schedule.activities:
        print(f"  {iso(work.start)}  {iso(work.end)}  {work.kind} {work.lot_id or ''}".rstrip())
    for left in schedule.unscheduled:
        print(f"  left out: {left.id}: {left.reason}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--group", default="mes")
    parser.add_argument("--idle", type=float, help="Stop after this many seconds with no news.")
    parser.add_argument("--url", help="Default: LOTLINE_REDIS_URL, or the embedded server.")
    parser.add_argument("--public-key", help="The file of Lotline's key, to verify with.")
    given = parser.parse_args()

    # A version can come again. A real MES stores this with the schedule, in one transaction.
    highest: dict[str, int] = {}
    with Client(given.url, public_key_file=given.public_key) as client:
        for event in client.follow(given.group, "mes-1", idle=given.idle):
            if isinstance(event, ScheduleBlocked):
                print(f"{event.subject} is blocked: {event.data.reason}")
            elif event.data.version > highest.get(event.subject, 0):
                show(event)
                highest[event.subject] = event.data.version
            sys.stdout.flush()  # asking for the next one acknowledges this one


if __name__ == "__main__":
    try:
        main()
    except LotlineError as failure:
        sys.exit(str(failure))
    except KeyboardInterrupt:
        pass
