"""The long search on a site: quick-plan's two improvements, for as long as there is time."""

import time
from random import Random

from schemas.filling import FillingProblem
from schemas.schedule import Draft
from strategies.base import Search
from strategies.common.incumbent import Incumbent
from strategies.common.time_budget import TimeBudget
from strategies.filling.site import quick
from strategies.filling.site.drafting import drafted
from strategies.filling.site.planner import Planner
from strategies.filling.site.timing import SitePlan, SiteScore

_MAKER = "site-search"
_PACKING_STEP, _INSERTION_STEP = 100_000, 15_000  # efforts of well under a second
_HEAT = 0.003


class SiteIncumbent(Incumbent[SitePlan]):
    def __init__(self, problem: FillingProblem, search: Search) -> None:
        budget, self.planner = TimeBudget(problem, search), Planner(problem)
        fresh = quick.fresh_plan(self.planner)
        former = self.planner.kept(fresh)
        first = former if former and former.score <= fresh.score else fresh
        super().__init__(search, budget, first, quick.NAME, former, self.planner.margin)
        self.report()

    def score(self, plan: SitePlan) -> SiteScore:
        return plan.score

    def simple_bound(self) -> float:
        return self.planner.lower_bound(self.best)

    def drafted(self, plan: SitePlan, maker: str) -> Draft:
        return drafted(self.planner.data, plan, maker)

    def completed(self, plan: SitePlan) -> SitePlan:
        return self.planner.timing.completed(plan)

    def is_optimal(self, plan: SitePlan) -> bool:
        return not self.planner.data.lots

    def claims(self, plan: SitePlan) -> dict[str, object]:
        return {"proven": self.is_optimal(plan), "bound": self.planner.lower_bound(plan)}


def searched(problem: FillingProblem, search: Search) -> Draft:
    incumbent, draw = SiteIncumbent(problem, search), Random(search.seed)
    planner = incumbent.planner
    # Without a proof in reach, a small book is not worth the whole time limit.
    patience, stalled = 2 + len(planner.data.lots) ** 2 // 80, 0
    if not incumbent.best.score.lateness:
        rounds, share = (10 * patience, 0.8) if quick.is_packing(planner) else (patience // 2, 0.2)
        _pack(incumbent, draw, rounds, incumbent.budget.share(share))
    for _ in incumbent.rounds(10 * patience):
        before = incumbent.best
        incumbent.offer(planner.insertion.improved(before, _INSERTION_STEP, draw, _HEAT), _MAKER)
        if (stalled := stalled + 1 if incumbent.best is before else 0) >= patience:
            break
    return incumbent.draft()


def _pack(incumbent: SiteIncumbent, draw: Random, most: int, until: float) -> None:
    packing, began = quick.packing_of(incumbent.planner), time.monotonic()
    for turn in incumbent.rounds(most, until):
        done = max(turn / most, (time.monotonic() - began) / (until - began))
        packing.improve(_PACKING_STEP, draw, (done, max(done, (turn + 1) / most)))
        incumbent.offer(quick.packed_plan(incumbent.planner, packing), _MAKER)
