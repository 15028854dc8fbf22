"""What the reports become when a plant gains or loses a resource."""

from integration.store.books import Book
from schemas.book import Reports
from schemas.filling import FillingPlant
from schemas.plant import Downtime, Plant


def with_new_lines(book: Book, plant: Plant, now: int) -> tuple[Reports, list[str]]:
    """The reports under the new configuration, and notes for its sender."""
    reports, old, new = book.reports, book.plant.resources, plant.resources
    if set(old) == set(new):
        return reports, []
    reports = reports.model_copy(update={"lines_changed": True})
    if not isinstance(plant, FillingPlant):
        return reports, []
    if len(old) == 1:
        reports = _given_to(reports, old[0])
    work, notes = book.published_work(), []
    for name in (name for name in old if name not in new):
        fact = (
            f"Line {name} is no longer listed. Work that has begun there stays, and the rest moves."
        )
        same = f" If a new line is the same one, give it the id {name} to keep its clean."
        notes.append(fact + same * (not set(new) <= set(old)))
    known = {*(clean.resource for clean in reports.cleans), *(a.resource for a in work)}
    busy = {a.resource for a in work if a.lot_id and a.start < now < a.end}
    for name in (name for name in new if name not in old and name in known - busy):
        away = Downtime(resource=name, start=now - 1, end=now, reason="It was out of the plant")
        reports = reports.model_copy(update={"downtime": (*reports.downtime, away)})
        notes.append(
            f"Line {name} needs a clean: what ran on it while it was not listed is unknown."
        )
    return reports, notes


def _given_to(reports: Reports, line: str) -> Reports:
    """A report of a plant of one line need not name it, and must not spread to the others."""
    cleans = tuple(c.model_copy(update={"resource": c.resource or line}) for c in reports.cleans)
    stops = tuple(s.model_copy(update={"resource": s.resource or line}) for s in reports.downtime)
    return reports.model_copy(update={"cleans": cleans, "downtime": stops, "sole_line": line})
