"""Signed events and forgeries beside unsigned ones: python -m benchmarks.signed_senders

One worker takes them all, in turns. The sender signs beforehand, as if on its own machine.
"""

import argparse
import json
import time
from collections import defaultdict
from statistics import median
from typing import Any

from benchmarks import speed
from integration.signing.entries import fields_of
from integration.signing.key_files import read_private
from integration.signing.keys import PrivateKey
from integration.streams.outbound import Follower
from schemas import events
from tests.support.stack import Stack

OPEN = [speed.lot(f"O{number}") for number in range(speed.OPEN_LOTS)]


def burst(
    stack: Stack, name: str, source: str, key: PrivateKey | None
) -> tuple[float, float | None]:
    """Seconds until all are answered, and until they are also in a schedule, if they are taken."""
    lots = (speed.lot(f"{name}-{number}") for number in range(speed.BURST))
    sent = [events.envelope(events.LOT_RELEASED, "line-1", lot, source=source) for lot in lots]
    entries: list[Any] = [fields_of(json.dumps(event), key) for event in sent]
    mes, replies = Follower(stack.redis, events.SCHEDULES), Follower(stack.redis, events.REPLIES)
    began, last = time.perf_counter(), sent[-1]["id"]
    with stack.redis.pipeline(transaction=False) as batch:
        for fields in entries:
            batch.xadd(events.INBOX, fields)
        batch.execute()
    while not (own := [r for r in replies.poll() if r["data"]["event_id"] == last]):
        assert time.perf_counter() - began < 120, stack.log[-2000:]
    answered = time.perf_counter() - began
    if own[0]["type"] == events.EVENT_REJECTED:
        return answered, None
    while not any(c["id"] == last for e in mes.poll() for c in e["data"]["caused_by"]):
        assert time.perf_counter() - began < 120, stack.log[-2000:]
    return answered, time.perf_counter() - began


def registered(stack: Stack, name: str, keys: int) -> PrivateKey:
    files = [f"{name}-{number}" for number in range(keys)]
    for file in files:
        stack.run("sender", "keygen", file).check_returncode()
    given = (f"--public-key={file}.pub" for file in files)
    stack.run("sender", "add", name, *given, "--may=lot.released").check_returncode()
    return read_private(stack.folder / f"{files[-1]}.key")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=15)
    rounds, times = parser.parse_args().rounds, defaultdict(list)
    with speed.lotline("plain") as stack:
        stack.send(
            "plant.configured", {"id": "line-1", "model": "filling", "strategy": "quick-plan"}
        )
        registered(stack, "many", 4)
        kinds = {
            "Unsigned": ("erp", None),
            "Signed": ("sap", registered(stack, "sap", 1)),
            "Forged": ("sap", PrivateKey()),
            "Forged, for a sender with four keys": ("many", PrivateKey()),
        }
        for turn in range(rounds):
            for number, (name, terms) in enumerate(kinds.items()):
                speed.until_planned(stack, "line-1", [*OPEN, speed.lot(f"T{turn}-{number}")], True)
                times[name].append(burst(stack, f"B{turn}-{number}", *terms))
    print("| 1,000 releases | All answered | × unsigned | And in a schedule | × unsigned |")
    print("|---|--:|--:|--:|--:|")
    for name, own in times.items():
        cells = []
        for column in (0, 1) if own[0][1] else (0,):
            seconds, peer = (
                median(run[column] for run in runs) for runs in (own, times["Unsigned"])
            )
            cells += [f"{seconds:.2f} s", f"{seconds / peer:.2f}"]
        print(f"| {name} | {' | '.join([*cells, '', ''][:4])} |")


if __name__ == "__main__":
    main()
