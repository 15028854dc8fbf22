"""Plants, schedule versions and lots."""

from fastapi import APIRouter, HTTPException, Response

from integration.review import actions, lot_rows, reading
from integration.review.comparison import Comparison
from integration.review.desk_pages import XLSX
from integration.review.rendering import Sheet, chart_of, report
from integration.review.signatures import NO_PLANT, Signed, Subject, known_obstacle
from integration.review.visit import Member, Number, OwnForm, Visit, book_of, download, version_of
from integration.store import books, trail, versions
from schemas import audit, changes
from schemas.accounts import MEANINGS
from schemas.events import timestamp
from schemas.filling import FillingPlant
from schemas.schedule import UNREPORTED

router = APIRouter()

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
    counts = {"total": sum(exceptions.values()), "elsewhere": exceptions.get(NO_PLANT, 0)}
    return visit.page("plants.html", rows=rows, head=head, first=first, **counts)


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
        sheet = visit.sheet(book, found := version_of(book, number))
        assert sheet.record is not None
        subject = Subject(sheet.record.sequence, sheet.record, is_version=True)
        barred = known_obstacle(connection, visit.member.account, subject)
    if sheet.fault:
        barred = f"{sheet.fault} Verify the trail; nothing in it can be signed for as it is."
    chart = visit.backend.memo.get(
        ("version", plant),
        (sheet.record.hash, found.text),
        lambda: chart_of(sheet.schedule, sheet.plant, sheet.lots),
    )
    values = {"subject": subject, "barred": barred, "meanings": MEANINGS, "screen_chart": chart}
    numbers = {"number": found.version, "latest": book.version}
    return visit.page("version.html", book=book, sheet=sheet, **numbers, **values)


@router.post("/replay")
def replay(visit: Member, _form: OwnForm, plant: str, number: int) -> Response:
    with visit.database.read() as connection:
        book = book_of(connection, plant)
        found = version_of(book, number)
        record = versions.record_of(connection, found)
    result = visit.engine.replay(record, found.text)
    return visit.page("replay.html", book=book, record=record, number=number, result=result)


@router.get("/schedule.xlsx")
def workbook(visit: Member, plant: str, number: int | None = None) -> Response:
    from integration.files.xlsx_out import as_xlsx

    sheet, number = _numbered_sheet(visit, plant, number)
    content = as_xlsx(sheet.schedule, sheet.plant.zone, number)
    return download(content, XLSX, f"version-{number}.xlsx")


@router.get("/report")
def version_report(visit: Member, plant: str, number: int | None = None) -> Response:
    sheet, number = _numbered_sheet(visit, plant, number)
    return download(report(sheet), "text/html", f"version-{number}.html")


def _numbered_sheet(visit: Visit, plant: str, number: int | None) -> tuple[Sheet, int]:
    with visit.database.read() as connection:
        book = book_of(connection, plant)
        found = version_of(book, number)
        return visit.sheet(book, found), found.version


@router.get("/compare")
def compare(visit: Member, plant: str, old: int, new: int, every: bool = False) -> Response:
    with visit.database.read() as connection:
        book = book_of(connection, plant)
        before, after = (versions.assessed(connection, version_of(book, n)) for n in (old, new))
        count = min(abs(new - old), VERSIONS_A_PAGE)
        between = reading.version_records(connection, plant, max(old, new), count)
    first = min((activity.start for activity in after.activities), default=after.start)
    finished = {lot_id for lot_id, (_, end, _) in changes.places(before).items() if end <= first}
    values = {"found": Comparison(before, after, finished), "between": between, "every": every}
    return visit.page("compare.html", book=book, numbers=(old, new), **values)


@router.get("/lot")
def lot(visit: Member, plant: str, lot: str, before: Number = 2**62) -> Response:
    with visit.database.read() as connection:
        book, lot = book_of(connection, plant), lot.strip()
        state, (steps, older) = book.lot(lot), reading.lot_history(book, lot, before)
        schedule = book.standing.schedule if book.standing else None
    if state is None and not steps:
        raise HTTPException(404, f"Plant {plant} has no lot {lot!r}.")
    place = lot_rows.places(schedule).get(lot) if schedule else None
    left_out = [left for left in schedule.unscheduled if left.id == lot] if schedule else []
    remarks = [*left_out, *(late for late in (schedule.late if schedule else ()) if late.id == lot)]
    is_unreported = any(left.rule == UNREPORTED for left in left_out)
    now = visit.engine.now() if visit.backend.engine else 0
    has_begun = is_unreported or bool(place and place[0] < now)
    possible = actions.open_to(
        state, has_pins=isinstance(book.plant, FillingPlant), has_begun=has_begun
    )
    possible = [name for name in possible if actions.ACTIONS[name].right in visit.rights]
    values = {"state": state, "steps": steps, "older": older, "place": place, "remarks": remarks}
    return visit.page("lot.html", book=book, lot=lot, possible=possible, **values)


@router.get("/lot/story")
def lot_story(visit: Member, plant: str, lot: str) -> Response:
    """Everything about one lot, for its batch record."""
    with visit.database.read() as connection:
        book, lot = book_of(connection, plant), lot.strip()
        state, steps, signed = book.lot(lot), reading.lot_story(book, lot), Signed(connection)
        head = trail.head(connection)
        place = lot_rows.places(book.standing.schedule).get(lot) if book.standing else None
    if not steps:
        raise HTTPException(404, f"Plant {plant} has no lot {lot!r}.")
    covering = [signed.covering(step.record.sequence, plant) for step in steps]
    own = (step.record for step in steps if not step.change)
    return visit.page(
        "story.html",
        book=book,
        signatures=sorted({record for records in covering for record in records}),
        unsigned=covering.count([]),
        edited=[record.sequence for record in own if record.hash != record.true_hash()],
        printed_at=timestamp(),
        lot=lot,
        state=state,
        steps=steps,
        head=head,
        place=place,
    )
