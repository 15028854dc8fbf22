"""First come, first served."""

from collections.abc import Sequence

from schemas.filling import FillingProblem
from schemas.schedule import Draft
from strategies.base import NoOptions, Search, Strategy
from strategies.filling.greedy import in_order, laid_out
from strategies.filling.job import Job
from strategies.filling.line import Line
from strategies.filling.timing import Plan


def _plan(problem: FillingProblem, options: NoOptions, search: Search) -> Draft:
    job = Job(problem)
    fresh = job.finished(in_order(job.line, range(len(job.line.lots))))
    return job.draft("fcfs", job.steady(fresh, _at_the_end))


def _at_the_end(line: Line, plan: Plan, lots: Sequence[int]) -> Plan:
    return laid_out(line, plan.blocks, sorted(lots))


FCFS = Strategy("fcfs", "Lots in the order of their release", _plan)
