"""Writes the stored databases of format 2: python -m tests.stored.record_2 FOLDER

They were written by Lotline 0.2.0, and stay unchanged. Under a later release these stories end
otherwise, so they are here to say what the databases hold. A lot's id says what became of it:

OLD       made long ago, and closed
DONE      reported as made
MADE      never reported, and taken as made
RUNNING   under way when the story ends
LIFTED    held, and then released again, which lifted the hold
HELD      on hold
EARLY     on hold, and not yet released
UNSEEN    reported as started before any release, which was rejected
UNWANTED  cancelled before any release, which was rejected
DATED     has dates that were sent without a time
"""

import sys
from contextlib import closing
from pathlib import Path

from integration.review.signatures import Subject, sign
from integration.store import trail
from integration.store.database import Database
from schemas.times import HOUR, iso
from tests.stored.record import LATER, main
from tests.support import lines
from tests.support.site import START, Site, at
from tests.support.story import add_account
from tests.worker.rules.batch_line import paper as batch_line
from tests.worker.rules.cycles import paper as cycles
from tests.worker.rules.flow_shop import paper as flow_shop
from tests.worker.rules.packing import paper as packing
from worker.admin.desk import Desk

END = LATER + 7 * 24  # the last hour of every story: Monday, 1 February 2027, 06:00 UTC
SIGNER = "sap"  # the registered sender. No other source signs
DAY_ONLY = "2027-02-24"

# For each model, a lot of the given id.
LOT = {
    "filling": lines.lot,
    "batch-line": batch_line.lot,
    "packing": lambda name, **fields: packing.lot(name, **{"lot_type": "A"} | fields),
    "cycles": lambda name, **fields: cycles.lot(name, 10, lot_type="A", **fields),
    "flow-shop": lambda name, due="2027-02-05": flow_shop.lot(name, space=1) | {"due": due},
}


class Story(Site):
    """Orders come from `orderer`, holds from `lims` and reports from `mes`."""

    def __init__(self, database, keys, plant, orderer="erp"):
        super().__init__(database, plant["id"])
        self.keys, self.orderer, self.lot = keys, orderer, LOT[plant["model"]]
        self.tell(0, "plant.configured", plant)

    def told(self, hours, kind, data, **attributes):
        self.go_to(hours)
        usual = {"source": self.orderer, "time": at(hours), "reason": "For the upgrade test"}
        return self.send(kind, data, **usual | attributes)

    def tell(self, hours, kind, data, **attributes):
        reply = self.told(hours, kind, data, **attributes)
        assert "errors" not in reply, reply
        return reply

    def submit(self, hours, *lots, **more):
        self.tell(hours, "lots.submitted", {"lots": list(lots), **more})

    def report(self, hours, kind, **data):
        return self.tell(hours, kind, {"at": at(hours), **data}, source="mes")

    def follow(self, lot_id):
        """Reports the lot's start and end as they are planned, and the clean before it."""
        work = [a for a in self.schedule.activities if a.lot_id == lot_id and a.start < a.end]
        first, line = work[0], {"resource": work[0].resource}
        own = (a for a in self.schedule.activities if a.resource == first.resource)
        if cleans := [a.end for a in own if a.kind == "CLEAN" and a.end <= first.start]:
            self.report((cleans[-1] - START) / HOUR, "clean.completed", **line)
        self.report((first.start - START) / HOUR, "lot.started", lot_id=lot_id, **line)
        self.report((work[-1].end - START) / HOUR, "lot.completed", lot_id=lot_id, **line)

    def hold_and_release(self, *ahead, **listed):
        """The last hours of a story: holds, rejections, and the lots that are still to be made."""
        lifted = self.lot("LIFTED")
        self.submit(END - 1, *ahead, lifted, self.lot("HELD"), **listed)
        self.go_to(END - 1)
        who = {"source": "lims", "time": iso(self.now), "reason": "Out of trend"}
        holds = (self.event("lot.held", {"lot_id": n}, **who) for n in ("LIFTED", "HELD", "EARLY"))
        assert not any("errors" in reply for reply in self.take(*holds))
        self.plan()
        for kind, data in rejected(self.plant):
            assert "errors" in self.told(END - 1, kind, **data)
        self.tell(END, "lot.released", lifted)
        assert not self.snapshot().inputs.states["LIFTED"].is_held


def rejected(plant):
    """The events that each model's plant has rejected, with all that makes one a repeat."""
    start = {"data": {"lot_id": "UNSEEN", "at": at(END - 2)}, "source": "mes"}
    cancellation = {"data": {"lot_id": "UNWANTED"}, "source": "erp"}
    return [
        (kind, given | {"id": f"{plant}-{kind}", "reason": "Sent too soon"})
        for kind, given in (("lot.started", start), ("lot.cancelled", cancellation))
    ]


def filling(begin):
    """Its fills and cleans were reported at first, and it has not set `expects_reports`."""
    story = begin(lines.plant("filling", strategy="fcfs", timezone="Europe/Berlin"))
    story.submit(0, story.lot("OLD"))
    story.submit(130, story.lot("OLD-2"))
    story.submit(LATER - 130, story.lot("DONE-2"), story.lot("MADE-2", 10, "Y"))
    story.follow("DONE-2")
    running = story.lot("RUNNING", 30)
    story.submit(END - 80, story.lot("DONE"), story.lot("MADE", 10, "Y"), running)
    story.follow("DONE")
    dated = story.lot("DATED", due=DAY_ONLY, deadline=DAY_ONLY)
    story.hold_and_release(story.lot("NEXT"), dated, story.lot("LAST", not_before=at(END + 200)))


TYPES = ["X", "Y", "Z", *(f"P{number}" for number in range(30))]
SITE = lines.plant(
    "site",
    timezone="Europe/Berlin",
    clean_hours=8,
    clean_crews=1,
    calendar={"periods": [{"from": "mon 00:00", "to": "sun 00:00"}], "holidays": ["2027-02-03"]},
    changeover={
        "same_hours": 1,
        "different_hours": 3,
        "matrix": {"types": TYPES, "hours": [[2 if a == b else 5 for b in TYPES] for a in TYPES]},
        "pairs": [{"from": "X", "to": "Y", "hours": 7}, {"from": "Z", "to": "*", "hours": 9}],
        "clean_between": [{"from": "P0", "to": "*"}],
    },
    lines=[
        {"id": "a"},
        {
            "id": "b",
            "changeover": {"same_hours": 0.5},
            "calendar": {"periods": [{"from": "mon 06:00", "to": "sat 06:00"}]},
        },
        {"id": "c", "types": ["Z"]},
    ],
)


def site(begin):
    """Its orders are signed, and its versions name its large configuration by hash.

    Line b has a changeover and a calendar of its own, and a lot on the plant's holiday. The matrix
    lacks the type W, and a pair names `*`, which was a type like any other.
    """
    story = begin(SITE, SIGNER)
    lot = story.lot
    story.submit(0, lot("OLD"))
    story.submit(130, lot("OLD-2"))
    story.submit(LATER, lot("DONE", lines=["a"]), lot("MADE", 10, "Y", lines=["a"]))
    story.follow("DONE")
    ahead = [
        *(lot(f"B{n}", 10, name, lines=["b"]) for n, name in enumerate("XYXYW")),
        *(lot(f"A{n}", 10, name, lines=["a"]) for n, name in enumerate("ZXW")),
        lot("DOWN", 10, "Z", lines=["c"]),
        lot("PINNED"),
        lot("DATED", due=DAY_ONLY),
    ]
    story.submit(END - 3, *ahead, lot("UNLISTED", not_before=at(END + 50)))
    story.submit(END - 3, *ahead, mode="replace")
    story.tell(END - 2, "downtime.reported", {"resource": "c", "start": at(END - 2)}, source="cmms")
    story.tell(END - 2, "lot.amended", {"lot_id": "DATED", "deadline": DAY_ONLY, "priority": 2})
    pin = {"lot_id": "PINNED", "line": "a", "start": at(END + 200)}
    story.tell(END - 2, "lot.pinned", pin, source="planner")
    story.hold_and_release()


def batches(begin):
    """Its products differ in allergens and kosher status, and its signer states no hours."""
    plant = {"id": "batch-line", "model": "batch-line", "products": batch_line.PLANT["products"]}
    story = begin(plant | {"strategy": "edd"}, SIGNER)
    story.submit(0, story.lot("OLD"))
    story.submit(LATER, story.lot("DONE", "milk"), story.lot("MADE", "nut"))
    story.follow("DONE")
    story.tell(END - 1, "lot.released", story.lot("DATED", "nut", deadline=DAY_ONLY))
    story.hold_and_release(
        story.lot("NEXT", "milk", 6), story.lot("LAST", not_before=at(END + 200))
    )


def packs(begin):
    """A configuration has counted its stock again, after the first shipments."""
    plant = packing.PLANT | {"id": "packing", "horizon_hours": 400, "stock": {"A": 1, "B": 1}}
    story = begin(plant)
    lot, demand = story.lot, packing.demand
    story.submit(0, lot("OLD"), demands=[demand("D-OLD", "A", 2, 9)])
    story.submit(LATER, lot("DONE"), demands=[demand("D-DONE", "A", 1, LATER + 4)])
    story.follow("DONE")
    made = lot("MADE", lot_type="B")
    story.submit(LATER + 8, made, demands=[demand("D-MADE", "B", 2, LATER + 20)])
    story.tell(LATER + 30, "plant.configured", plant | {"stock": {"A": 2, "B": 1}})
    dated = demand("DATED", "A", 4, 0) | {"due": "2027-02-10"}
    story.hold_and_release(lot("NEXT"), demands=[dated])


def machines(begin):
    """The clock of whoever configured it was years ahead."""
    plant = cycles.PLANT | {"id": "cycles", "strategy": "dispatch"}
    story = begin(plant)
    story.submit(0, story.lot("OLD"))
    story.tell(1, "plant.configured", plant | {"freeze_hours": 6}, time="2031-01-01T00:00:00Z")
    story.submit(LATER, story.lot("DONE"), story.lot("MADE", not_before=at(LATER + 48)))
    story.follow("DONE")
    last = story.lot("LAST", not_before=at(END + 200))
    story.hold_and_release(story.lot("NEXT"), story.lot("DATED", deadline=DAY_ONLY), last)


def stages(begin):
    story = begin(flow_shop.PLANT | {"id": "flow-shop", "strategy": "ddga"})
    story.submit(0, story.lot("OLD", "2027-01-05"))
    story.submit(LATER, story.lot("DONE", "2027-01-26"), story.lot("MADE", "2027-01-29"))
    story.follow("DONE")
    story.hold_and_release(story.lot("NEXT", "2027-02-02"), story.lot("DATED", "2027-02-10"))


def strict(begin):
    """It has set what the others leave at the default, and has put mistakes right."""
    settings = {"expects_reports": True, "min_clean_hours": 20, "release_lifts_hold": False}
    story = begin(lines.plant("strict", strategy="fcfs", date_only="end", **settings))
    lot, since = story.lot, END - 70
    story.submit(since, lot("DONE"), lot("ABORTED"), lot("NEXT", 10, "Y"), lot("HELD"))
    story.tell(since, "lot.released", lot("DATED", due=DAY_ONLY), time=None)
    story.tell(since + 1, "lot.held", {"lot_id": "HELD"}, source="lims", time=None)
    story.tell(since + 2, "lot.released", lot("HELD"))
    story.follow("DONE")
    slip = story.report(since + 38, "lot.started", lot_id="NEXT")
    story.tell(since + 39, "report.retracted", {k: slip[k] for k in ("event_source", "event_id")})
    story.report(since + 39, "lot.started", lot_id="ABORTED")
    story.report(since + 43, "lot.aborted", lot_id="ABORTED", vials_filled=4000)
    story.tell(since + 44, "lot.requeued", {"lot_id": "ABORTED"})
    story.report(since + 65, "clean.completed")
    story.go_to(END)
    story.plan()


def desk(begin):
    """Its only reports were entered at the desk, as was one of its lots."""
    story = begin(lines.plant("desk", strategy="fcfs"))
    account, since = add_account(story.database, "pat", "planner"), END - 60
    story.submit(since, story.lot("DONE"), story.lot("MADE"), story.lot("NEXT", 10, "Y"))
    for hours, kind, data in (
        (since + 24, "clean.completed", {"at": at(since + 24)}),
        (since + 24, "lot.started", {"lot_id": "DONE", "at": at(since + 24)}),
        (since + 34, "lot.completed", {"lot_id": "DONE", "at": at(since + 34)}),
        (END, "lot.released", story.lot("ADDED")),
    ):
        story.go_to(hours)
        sent = [story.event(kind, data, time=None, reason="Told by telephone")]
        engine = Desk(story.database, story.clock)
        engine.commit(account, sent, engine.preview(account, sent).mark)
        story.plan()


def short_clean(begin):
    """Its last clean took 14 of 24 hours, which counted. A lot is being filled behind it."""
    story = begin(lines.plant("short-clean", strategy="fcfs"))
    story.submit(END - 50, story.lot("DONE"))
    story.follow("DONE")
    story.submit(END - 16, story.lot("RUNNING", 10, "Y"), story.lot("NEXT", 10, "Y"))
    story.report(END - 2, "clean.completed")
    story.report(END, "lot.started", lot_id="RUNNING")


STORIES = (filling, site, batches, packs, machines, stages, strict, desk, short_clean)


def live(url):
    with closing(Database(url, create=True)) as database:
        keys = {SIGNER: Site(database).register(SIGNER)}
        for story in STORIES:
            story(lambda *terms: Story(database, keys, *terms))
        assert not Site(database).records("schedule.blocked", "candidate.refused")
        account = add_account(database, "qa.review")
        with database.write() as connection:
            last = trail.get(connection, trail.head(connection).sequence)
            sign(connection, account, Subject(1, last, is_version=False), "Reviewed", "")


if __name__ == "__main__":
    main(Path(sys.argv[1]), live)
