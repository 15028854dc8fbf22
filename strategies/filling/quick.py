"""quick-plan: the best of a few constructions, at once and without a clock."""

import math
from collections.abc import Iterator

from schemas.filling import FillingProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.filling.deadlines import repaired
from strategies.filling.dispatch import dispatched
from strategies.filling.greedy import in_order, laid_out
from strategies.filling.job import Job
from strategies.filling.packing.quick import quick_pack
from strategies.filling.relaxation import arranged, typical
from strategies.filling.scored import SmartOptions, best_fit
from strategies.filling.timing import Plan

NAME = "quick-plan"

# Foresight and thrift, the most generally useful first.
_DISPATCH_RULES = ((3.0, 3.0), (1.0, 2.0), (6.0, 8.0), (2.0, 10.0), (10.0, 3.0), (0.5, 1.0))
_DISPATCHED_LOTS = 500


def fresh_plan(job: Job, deadline: float = math.inf) -> Plan:
    """Only the slow strategies, which start from this plan, give it a deadline."""
    line = job.line
    if not line.lots:
        return job.plan([[]])
    rival = repaired(line, min(_rivals(job), key=lambda plan: plan.rank))
    smart = job.plan(best_fit(line, SmartOptions(), deadline))
    return min(smart, rival, key=lambda plan: plan.rank)


def _rivals(job: Job) -> Iterator[Plan]:
    line, count = job.line, len(job.line.lots)
    if not line.has_dues or count <= _DISPATCHED_LOTS // 2:
        yield laid_out(line, arranged(line, quick_pack(typical(line))))
    if not line.timeless:
        yield in_order(line, range(count))
        for foresight, thrift in _DISPATCH_RULES[: max(1, _DISPATCHED_LOTS // count)]:
            order = dispatched(line, job.possible, foresight, thrift, 12 if count <= 100 else 6)
            yield in_order(line, order)


def _plan(problem: FillingProblem, options: NoOptions, search: Search) -> Draft:
    job = Job(problem)
    return job.draft(NAME, job.steady(fresh_plan(job), heeds_dues=True))


QUICK_PLAN = Strategy(NAME, "The best of several quick constructions; heeds dates", _plan)
