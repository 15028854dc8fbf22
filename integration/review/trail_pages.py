"""The trail: searched, read record by record, verified and exported."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from integration.audit import export, search
from integration.review.visit import Member, OwnForm, saved_as
from integration.store import books, trail
from integration.store.books import Book
from schemas.times import read_time

router = APIRouter()

RECORDS_A_PAGE = 100
# Beyond those skipped. To count them all would take longer each year.
MOST_COUNTED = 10_000
_SHOWN_CHARACTERS = 200_000


@dataclass(frozen=True)
class Terms:
    """The search form. Times are in the chosen plant's zone, or else in UTC."""

    plant: str = ""
    lot: str = ""
    who: str = ""
    what: str = ""
    why: str = ""
    since: str = ""
    until: str = ""
    exceptions: str = ""
    first: Annotated[int, Query(ge=0, le=2**62)] = 0
    last: Annotated[int, Query(ge=0, le=2**62)] = 0

    def zone(self, connection: Connection) -> tzinfo:
        book = Book.load(connection, self.plant) if self.plant else None
        return book.plant.zone if book else UTC

    def as_filter(self, zone: tzinfo) -> search.Filter:
        since, until = (
            read_time(text, zone) if text else None for text in (self.since, self.until)
        )
        actions = [self.what] if self.what else []
        texts = (self.plant, self.lot.strip(), self.who.strip())
        wanted = search.Filter(
            *texts, actions, self.why.strip(), since, until, bool(self.exceptions)
        )
        return replace(wanted, first=self.first, last=self.last)


@router.get("/trail")
def records(
    visit: Member,
    terms: Annotated[Terms, Depends()],
    sort: Literal["when", "who", "what", "why", "plant", "lot"] = "when",
    order: Literal["up", "down"] = "down",
    page: Annotated[int, Query(ge=1, le=10**9)] = 1,
) -> Response:
    with visit.database.read() as connection:
        zone = terms.zone(connection)
        wanted, skip = terms.as_filter(zone), (page - 1) * RECORDS_A_PAGE
        found = search.page(connection, wanted, sort, order == "down", skip, RECORDS_A_PAGE)
        found = visit.examiner(connection).read([record.sequence for record in found])
        total = search.count(connection, wanted, skip + MOST_COUNTED + 1)
        plants = books.plant_ids(connection)
    query = {name: value for name, value in vars(terms).items() if value}
    paging = {"page": page, "skip": skip, "total": total, "sort": sort, "order": order}
    values = {"terms": terms, "query": query, "plants": plants, "zone": zone}
    values |= {"has_more": total > skip + MOST_COUNTED}
    return visit.page("trail.html", records=found, **values, **paging)


@router.get("/record/{sequence}")
def record(visit: Member, sequence: Annotated[int, Path(ge=1, le=2**62)]) -> Response:
    with visit.database.read() as connection:
        examiner, head = visit.examiner(connection), trail.head(connection)
        shown = examiner.read([sequence]) if sequence <= head.sequence else []
        if not shown or (stored := trail.get(connection, sequence)) is None:
            raise HTTPException(404, f"There is no record {sequence}.")
        signatures = visit.coverage(examiner).covering(sequence, stored.plant)
        zone = Terms(plant=stored.plant or "").zone(connection)
    text = stored.as_line() if len(stored.as_line()) <= _SHOWN_CHARACTERS else ""
    with suppress(ValueError):  # a damaged one is shown as it is
        text = json.dumps(json.loads(text), indent=1, ensure_ascii=False)
    values = {"text": text, "head": head, "signatures": signatures, "zone": zone}
    return visit.page("record.html", record=shown[0], **values)


@router.get("/verify")
def verify_form(visit: Member) -> Response:
    return visit.page("verify.html", report=None)


@router.post("/verify")
def verify(visit: Member, _form: OwnForm) -> Response:
    return visit.page("verify.html", report=visit.backend.verify())


@router.get("/export.{form}")
def exported(
    visit: Member, form: Literal["csv", "jsonl"], terms: Annotated[Terms, Depends()]
) -> Response:
    with visit.database.read() as connection:
        wanted = terms.as_filter(terms.zone(connection))

    def content() -> Iterator[bytes]:
        with visit.database.read() as reader:
            found = trail.records(reader, *wanted.conditions)
            if form == "csv":
                yield from export.as_csv(visit.examiner(reader).mark_doubted(found), visit.faults)
            else:  # it is the evidence itself, and stays as it is stored, so only its name can warn
                yield from export.as_jsonl(found)

    saved = saved_as(terms.plant, f"audit-trail{'-damaged' * bool(visit.faults)}.{form}")
    kind = "text/csv" if form == "csv" else "application/x-ndjson"
    return StreamingResponse(content(), media_type=kind, headers=saved)
