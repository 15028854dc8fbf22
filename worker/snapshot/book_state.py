"""From a stored order book to its plant's state, with the rules that plant state asks for."""

from collections.abc import Iterator
from dataclasses import replace

from integration.store.books import Book
from schemas.problem import Problem
from schemas.schedule import Deviation, Violation
from schemas.times import seconds
from worker.plant_state import state
from worker.plant_state.inputs import StateInputs
from worker.plant_state.published import Published
from worker.plant_state.registry import model_for
from worker.plant_state.state import PlantState
from worker.plant_state.timeline import Timeline
from worker.rules.base import DEVIATIONS, RESUME
from worker.rules.registry import RULES

# Where the book's memory keeps when the order of the coming days last changed.
ORDER_SINCE = "order_since"


def inputs_of(book: Book, now: int, answer_within: int = 0) -> StateInputs:
    """The book as plant state reads it. `answer_within` seconds more than usual are frozen.

    A long search counts overdue reports only up to the standing version, so that the two plan the
    same problem and can be compared.
    """
    plant, reports, standing = book.plant, book.reports, book.standing
    states = book.open_lots()
    is_search = answer_within and standing and standing.revision == book.revision
    return StateInputs(
        plant=plant.model_copy(update={"downtime": (*plant.downtime, *reports.downtime)}),
        states=states,
        cleans=reports.cleans,
        history=book.history,
        standing=standing.schedule.activities if standing else (),
        memory=book.memory,
        now=now,
        horizon=now + seconds(plant.freeze_hours) + answer_within,
        counted_at=reports.counted_at,
        uncounted=frozenset(reports.uncounted),
        revisions=range(standing.revision + 1 if standing else 1, book.revision + 1),
        retracted={*reports.retracted, *(r for lot in states.values() for r in lot.retracted)},
        expected_since=reports.expected_since,
        silent_until=standing.schedule.start if standing and is_search else now,
        order_since=book.memory.get(ORDER_SINCE, standing.schedule.start) if standing else None,
    )


def state_of(inputs: StateInputs) -> PlantState:
    hook = RULES[inputs.plant.model].resume
    if hook is RESUME:
        return resume(inputs)
    work, past = Published(inputs).activities, set(inputs.history)
    history, standing = ([a for a in work if (a in past) is wanted] for wanted in (True, False))
    state = hook(replace(inputs, history=history, standing=standing))
    if isinstance(state, PlantState):
        return state
    return PlantState(state.problem, state.past, state.memory, state.part_made)


def timeline_of(inputs: StateInputs) -> Timeline | None:
    """None for a model that brings a `resume` of its own."""
    has_own = RULES[inputs.plant.model].resume is not RESUME
    return (
        state_of(inputs).timeline
        if has_own
        else Timeline(model_for(inputs.plant)(inputs), _breaches)
    )


def deviations_of(
    inputs: StateInputs, lot_id: str | None, at: int, line: str | None = None
) -> Iterator[Deviation]:
    """What the latest report broke: that of a lot, or else of the clean that ended `at`."""
    hook = RULES[inputs.plant.model].deviations
    return deviations(inputs, lot_id, at, line) if hook is DEVIATIONS else hook(inputs, lot_id, at)


def resume(inputs: StateInputs) -> PlantState:
    return state.resume(model_for(inputs.plant)(inputs), _breaches)


def deviations(
    inputs: StateInputs, lot_id: str | None, at: int, line: str | None = None
) -> Iterator[Deviation]:
    return state.deviations(Timeline(model_for(inputs.plant)(inputs), _breaches), lot_id, at, line)


def _breaches(problem: Problem) -> Iterator[Violation]:
    rules = RULES[problem.plant.model]
    view = rules.view(problem, problem.fixed, ())
    return (broken for rule in rules.of_work for broken in rule.check(view))
