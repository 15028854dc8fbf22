"""The best schedule of a tiny problem, by trying every split and every order of the work.

For one group of one, whole hours, and the usual week, counted from a Monday's midnight.
"""

import math
from functools import cache
from itertools import combinations_with_replacement, product

from tests.strategies.cycles.books import HOUR


def best(book):
    """The weight and number left out, and the makespan."""
    ranks = []
    for splits in product(*(_splits(book, lot) for lot in book.lots)):
        out = [lot.priority for lot, split in zip(book.lots, splits, strict=True) if not split]
        ranks.append((sum(out), len(out), _makespan([c for split in splits for c in split])))
    return min(rank for rank in ranks if rank[2] < math.inf)


def _splits(book, lot):
    made = book.plant.products[lot.lot_type]
    shapes = list(product(made.machines, range(1, made.runs_per_cycle + 1)))
    release = ((lot.not_before or book.start) - book.start) // HOUR
    deadline = (lot.deadline - book.start) // HOUR if lot.deadline else math.inf
    if lot.deadline:
        yield ()
    for count in range(1, 4):
        for split in combinations_with_replacement(shapes, count):
            kgs = [made.machines[name].kg_per_run * runs for name, runs in split]
            short = sum(runs < made.runs_per_cycle for _, runs in split)
            if short <= 1 and sum(kgs) - min(kgs) < lot.kg <= sum(kgs):
                yield [(name, release, deadline, _visits(made, name, runs)) for name, runs in split]


def _visits(made, name, runs):
    """The hours of work at each visit to the machine, and the hours it then runs."""
    on, run = made.machines[name], made.run_hours - made.speed_step_hours
    again = [(on.unload_work_hours + on.load_work_hours, run)] * (runs - 1)
    return [(on.setup_hours, 0), (on.load_work_hours, run), *again, (on.unload_work_hours, 0)]


def _worked(hour, hours):
    while hours:
        hours -= hour // 24 % 7 < 5 and 8 <= hour % 24 < 16
        hour += 1
    return hour


def _makespan(cycles):
    @cache
    def rest(now, states):
        going = [n for n, (done, _) in enumerate(states) if done < len(cycles[n][3])]
        held, ends = {cycles[n][0] for n in going if states[n][0]}, []
        for n in going:
            (name, _, deadline, visits), (done, ready) = cycles[n], states[n]
            if done or name not in held:
                end = _worked(max(now, ready), visits[done][0])
                state = (done + 1, end + visits[done][1] if visits[done][1] else 0)
                if end <= deadline:
                    ends.append(rest(end, (*states[:n], state, *states[n + 1 :])))
        return min(ends, default=math.inf) if going else now

    return rest(0, tuple((0, cycle[1]) for cycle in cycles))
