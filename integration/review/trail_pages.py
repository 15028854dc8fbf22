"""The trail: searched, read record by record, verified and exported."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from integration.audit import export, search
from integration.review.signatures import Signed
from integration.review.visit import Member, OwnForm
from integration.store import books, trail
from integration.store.books import Book
from schemas.times import read_time

router = APIRouter()

RECORDS_A_PAGE = 100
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
        total, plants = search.count(connection, wanted), books.plant_ids(connection)
    query = {name: value for name, value in vars(terms).items() if value}
    paging = {"page": page, "skip": skip, "total": total, "sort": sort, "order": order}
    values = {"terms": terms, "query": query, "plants": plants, "zone": zone}
    return visit.page("trail.html", records=found, **values, **paging)


@router.get("/record/{sequence}")
def record(visit: Member, sequence: Annotated[int, Path(ge=1, le=2**62)]) -> Response:
    with visit.database.read() as connection:
        found, head = trail.get(connection, sequence), trail.head(connection)
        signatures = Signed(connection).covering(sequence, found and found.plant)
        zone = Terms(plant=(found and found.plant) or "").zone(connection)
    if found is None:
        raise HTTPException(404, f"There is no record {sequence}.")
    text = found.as_line()
    whole = len(text) <= _SHOWN_CHARACTERS
    text = json.dumps(json.loads(text), indent=1, ensure_ascii=False) if whole else ""
    values = {"text": text, "head": head, "signatures": signatures, "zone": zone}
    return visit.page("record.html", record=found, **values)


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
            yield from export.FORMS[form](trail.records(reader, *wanted.conditions))

    saved = {"Content-Disposition": f'attachment; filename="audit-trail.{form}"'}
    kind = "text/csv" if form == "csv" else "application/x-ndjson"
    return StreamingResponse(content(), media_type=kind, headers=saved)
