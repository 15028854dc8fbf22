"""A site's plan as activities. A changeover comes just in time for its fill."""

from collections.abc import Iterator

from schemas.filling import CHANGEOVER, CLEAN, FILL
from schemas.schedule import Activity, Draft, Unscheduled
from strategies.filling.site.data import SiteData
from strategies.filling.site.line import A_CLEAN, SiteLine
from strategies.filling.site.timing import LinePlan, SitePlan


def drafted(data: SiteData, plan: SitePlan, strategy: str, bound: float | None = None) -> Draft:
    work = (_activities(data, *line) for line in zip(data.lines, plan.lines, strict=True))
    left_out = (lot for number, lot in enumerate(data.lots) if number not in plan.line_of)
    # Validating thousands of activities that were just made would double the fast path's time.
    return Draft.model_construct(
        strategy=strategy,
        activities=(*data.problem.fixed, *(activity for line in work for activity in line)),
        unscheduled=tuple(Unscheduled(lot.lot_id, "deadline") for lot in left_out),
        bound=bound,
    )


def _activities(data: SiteData, line: SiteLine, plan: LinePlan) -> Iterator[Activity]:
    name = line.spec.id
    for number, start, end, change, *_ in plan.positions:
        if number == A_CLEAN:
            yield Activity(CLEAN, name, start, end, expires=end + line.window)
            continue
        lot = data.lots[number]
        if change:
            since = line.free.last_start(start - change, change)
            yield Activity(CHANGEOVER, name, since, since + change, None, lot.lot_type, lot.lot_id)
        yield Activity(FILL, name, start, end, lot.lot_id, lot.lot_type)
