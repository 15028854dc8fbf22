"""Plants, schedule versions and lots."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from integration.review import reading
from integration.review.rendering import report
from integration.review.signatures import Signed, Subject, obstacle
from integration.review.visit import Member, book_of, version_of
from integration.store import books, trail, versions
from schemas import audit, changes
from schemas.accounts import MEANINGS

router = APIRouter()

Number = Annotated[int, Query(ge=1, le=2**62)]
VERSIONS_A_PAGE = 50


@router.get("/")
def plants(visit: Member) -> Response:
    with visit.database.read() as connection:
        signed, rows = Signed(connection), []
        exceptions = signed.exceptions_awaiting()
        for plant in books.plant_ids(connection):
            book = book_of(connection, plant)
            current = trail.last(connection, audit.VERSIONS, plant)
            later = trail.last(connection, [audit.SCHEDULE_ASSESSED], plant)
            blocked = trail.last(connection, [audit.SCHEDULE_BLOCKED], plant)
            since = current.sequence if current else 0
            found = later.new if later and later.sequence > since else {}
            rows.append(
                {
                    "plant": book.plant,
                    "record": current,
                    "summary": current.new | found if current else None,
                    "blocked": blocked if blocked and blocked.sequence > since else None,
                    "awaiting": signed.versions_awaiting(plant),
                    "exceptions": exceptions.get(plant, 0),
                }
            )
        head, first = trail.head(connection), signed.first_unreviewed
    return visit.page(
        "plants.html", rows=rows, head=head, first=first, total=sum(exceptions.values())
    )


@router.get("/plant")
def plant_versions(visit: Member, plant: str, last: Number = 2**62) -> Response:
    with visit.database.read() as connection:
        book = book_of(connection, plant)
        records = reading.version_records(connection, plant, last, VERSIONS_A_PAGE)
        awaiting = set(Signed(connection).versions_awaiting(plant))
    return visit.page("plant.html", book=book, records=records, awaiting=awaiting)


@router.get("/version")
def version(visit: Member, plant: str, number: int | None = None) -> Response:
    with visit.database.read() as connection:
        book = book_of(connection, plant)
        sheet = reading.sheet_of(book, version_of(book, number), visit.backend.rule_titles)
        assert sheet.record is not None
        subject = Subject(sheet.record.sequence, sheet.record, is_version=True)
        barred = obstacle(connection, visit.member.account, subject)
    values = {"subject": subject, "barred": barred, "meanings": MEANINGS}
    return visit.page("version.html", sheet=sheet, latest=book.version, **values)


@router.get("/report")
def version_report(visit: Member, plant: str, number: int | None = None) -> Response:
    with visit.database.read() as connection:
        book = book_of(connection, plant)
        found = version_of(book, number)
        sheet = reading.sheet_of(book, found, visit.backend.rule_titles)
    saved = {"Content-Disposition": f'attachment; filename="version-{found.version}.html"'}
    return Response(report(sheet), media_type="text/html", headers=saved)


@router.get("/compare")
def compare(visit: Member, plant: str, old: int, new: int) -> Response:
    with visit.database.read() as connection:
        book = book_of(connection, plant)
        before, after = (versions.assessed(connection, version_of(book, n)) for n in (old, new))
        count = min(abs(new - old), VERSIONS_A_PAGE)
        between = reading.version_records(connection, plant, max(old, new), count)
    first = min((activity.start for activity in after.activities), default=after.start)
    places = changes.places(before), changes.places(after)
    finished = {lot_id for lot_id, (_, end, _) in places[0].items() if end <= first}
    return visit.page(
        "compare.html",
        book=book,
        numbers=(old, new),
        schedules=(before, after),
        places=places,
        changes=changes.between(before, after, finished),
        between=between,
    )


@router.get("/lot")
def lot(visit: Member, plant: str, lot: str, before: Number = 2**62) -> Response:
    with visit.database.read() as connection:
        book, lot = book_of(connection, plant), lot.strip()
        state, (steps, older) = book.lot(lot), reading.lot_history(book, lot, before)
        place = changes.places(book.standing.schedule).get(lot) if book.standing else None
    if state is None and not steps:
        raise HTTPException(404, f"Plant {plant} has no lot {lot!r}.")
    values = {"state": state, "steps": steps, "older": older, "place": place}
    return visit.page("lot.html", book=book, lot=lot, **values)
