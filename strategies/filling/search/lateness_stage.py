"""Where lateness is at stake, one plain line is bounded and annealed as a site of one line."""

from strategies.filling.annealing.annealer import Annealer
from strategies.filling.search.incumbent import FillingIncumbent
from strategies.filling.single_line.line import Blocks, Line
from strategies.filling.site import bounds
from strategies.filling.site.data import SiteData
from strategies.filling.site.line import A_CLEAN
from strategies.filling.site.timing import SitePlan, Timing


def bound_lateness(incumbent: FillingIncumbent, deadline: float) -> None:
    if not incumbent.best.left_out:
        capacity = bounds.Capacity(_as_site(incumbent.job.whole), incumbent.best.score.makespan)
        incumbent.raise_lateness_bound(bounds.lateness_bound(capacity, deadline))


def anneal_lateness(incumbent: FillingIncumbent, deadline: float, name: str) -> None:
    """It ends early if no lateness is left to gain, or the kernel cannot be had."""
    timing = Timing(_as_site(incumbent.line))

    def start() -> tuple[SitePlan, bool]:
        order = [lot for block in incumbent.best.blocks for lot in (*block, A_CLEAN)]
        return timing.plan([order]), True

    prices = incumbent.prices if incumbent.link_cost else None
    for (order,), _ in Annealer(timing, start()[0], incumbent, prices).rounds(start, deadline):
        incumbent.offer(incumbent.job.plan(_blocks(order)), name)
        if not incumbent.lateness_matters:
            return


def _as_site(line: Line) -> SiteData:
    """With the same numbers for the lots, and so without those that never fit the line."""
    fixed = {activity.lot_id for activity in line.problem.fixed}
    lots = (*line.lots, *(lot for lot in line.problem.lots if lot.lot_id in fixed))
    return SiteData(line.problem.model_copy(update={"lots": lots}))


def _blocks(order: list[int]) -> Blocks:
    blocks: Blocks = [[]]
    for lot in order:
        if lot == A_CLEAN:
            blocks.append([])
        else:
            blocks[-1].append(lot)
    return blocks
