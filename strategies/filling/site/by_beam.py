"""A site's plans from the beam searches: across all lines at once, and of each line alone."""

from collections.abc import Iterator, Sequence

from schemas.times import HOUR
from strategies.filling.beam import lines, search, share
from strategies.filling.beam.limits import limits_of
from strategies.filling.beam.positions import Site
from strategies.filling.site.line import A_CLEAN
from strategies.filling.site.planner import Planner
from strategies.filling.site.timing import SitePlan

# With shared crews, one unlucky clean can spoil a short book's whole plan. So it gets two tries.
_SHORT_BOOK, _DISORDERS_OF_SHORT = 100, (0.5, 0.3)


def improved(
    planner: Planner, plan: SitePlan, across: int, width: int, *, is_new: bool
) -> SitePlan:
    """The best of `plan` and the searches', with those widths across the lines and for one."""
    if is_new and planner.data.shares_crews and len(planner.chains) <= _SHORT_BOOK:
        tries = _across_lines(planner, across, _DISORDERS_OF_SHORT)
        if (best := min([plan, *tries], key=lambda one: one.score)) is not plan:
            return best
    else:
        tries = _across_lines(planner, across, [lines.DISORDER])
        plan = min([plan, *tries], key=lambda one: one.score)
    return _line_by_line(planner, plan, width)


def _across_lines(planner: Planner, width: int, disorders: Sequence[float]) -> Iterator[SitePlan]:
    data, lots = planner.data, [chain.lots[0] for chain in planner.chains]
    if not width or (site := site_of(planner, lots)) is None:
        return
    for disorder in disorders:
        found = lines.ordered(site, width, disorder)
        if data.shares_crews:
            yield _with_its_cleans(planner, lots, found)
        else:
            yield planner.plan([[lots[one.lot] for one in own] for own in found])


def _with_its_cleans(
    planner: Planner, lots: list[int], found: list[list[lines.Placed]]
) -> SitePlan:
    """Timed from the orders alone, the lines would take the crews in other turns."""
    data, orders, cleans = planner.data, [], []
    for line, own, pinned in zip(data.lines, found, planner.pinned_orders, strict=True):
        order = list[int]()
        for one in own:
            order += [A_CLEAN, lots[one.lot]] if one.cleans else [lots[one.lot]]
        ends = [data.start + round(end * HOUR) for one in own for end in one.cleans]
        orders.append([*order, *pinned])
        cleans.append([(end - line.clean, end) for end in ends])
    return planner.timing.beside(orders, cleans)


def site_of(planner: Planner, lots: list[int]) -> Site | None:
    """None if the types are too many."""
    data, prices, paces = planner.data, planner.shares.prices, planner.shares.pace
    shares = [share.of_site(data, line, lots, data.start) for line in data.lines]
    if not all(shares):
        return None
    work = sum(max(line.fills[lot] + line.clean for line in data.lines) for lot in lots)
    until = max(data.fixed_end, *data.ready) + round(work * max(paces))
    return Site(
        [*filter(None, shares)],
        [limits_of(line, data.start, until) for line in data.lines],
        [(line.free.first_start(line.outset.now, 1) - data.start) / HOUR for line in data.lines],
        prices,
        paces,
        data.problem.plant.clean_crews or len(shares),
    )


def _line_by_line(planner: Planner, plan: SitePlan, width: int) -> SitePlan:
    """With each line's lots in the order of a beam search, where that is better."""
    data = planner.data
    for number, line in enumerate(data.lines):
        lots, is_late = plan.lines[number].lots, plan.lines[number].lateness > 0
        if (
            is_late
            and not any(data.lots[lot].pin for lot in lots)
            and (own := share.of_site(data, line, lots))
        ):
            order = [lots[place] for place in search.ordered(own, width)]
            plan = min(plan, planner.timing.changed(plan, {number: order}), key=lambda p: p.score)
    return plan
