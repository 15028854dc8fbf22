"""Every order of every choice of lots, timed naively with the rules' own calendar."""

from schemas.shifts import Shifts
from schemas.times import HOUR, seconds
from tests.support.changeovers import paired_hours


def changeover(plant, first, second):
    a, b, given = plant.products[first], plant.products[second], plant.changeover
    listed = paired_hours([pair.as_json() for pair in given.pairs], first, second) or 0
    cleaning = given.allergen_hours * any(name not in b.allergens for name in a.allergens)
    return seconds(listed + cleaning + given.kosher_hours * (a.kosher != b.kosher))


def best_rank(problem):
    plant, shifts = problem.plant, Shifts(problem.plant.calendar, problem.plant.zone)
    days = Shifts(plant.batch_calendar, plant.zone)
    fixed = [(a.start, a.end, a.lot_type) for a in problem.fixed if a.lot_id]

    def end_of(lot, start):
        length = seconds(lot.hours)
        return shifts.after_working(start, length) if plant.pause_over_breaks else start + length

    def first_start(lot, start, others):
        barred = [(stop.start, stop.end) for stop in plant.downtime] + [
            (a - changeover(plant, lot.lot_type, t), b + changeover(plant, t, lot.lot_type))
            for a, b, t in others
        ]
        while True:
            start = shifts.first_moment(start)
            end, closes = end_of(lot, start), days.around(start)[1]
            hit = [b for a, b in barred if a < end and start < b] + [closes] * (end > closes)
            if not hit:
                return start
            start = max(hit)

    def ranks(placed, waiting):
        end = max([problem.start, *(end for _, end, _ in fixed + placed)])
        if all(lot.deadline for lot in waiting):
            yield sum(lot.priority for lot in waiting), len(waiting), (end - problem.start) / HOUR
        for lot in waiting:
            since = max(placed[-1][1] if placed else problem.start, lot.not_before or 0)
            start = first_start(lot, since, fixed + placed)
            batch = start, end_of(lot, start), lot.lot_type
            if lot.deadline is None or batch[1] <= lot.deadline:
                yield from ranks([*placed, batch], [other for other in waiting if other is not lot])

    made = {activity.lot_id for activity in problem.fixed}
    return min(ranks([], [lot for lot in problem.lots if lot.lot_id not in made]))
