"""From a stored order book to its plant's state, with the rules that plant state asks for."""

from collections.abc import Iterator
from dataclasses import replace

from integration.store.books import Book
from schemas.models import MODELS
from schemas.problem import Problem
from schemas.schedule import Deviation, Violation
from schemas.times import seconds
from worker.plant_state import state
from worker.plant_state.model import PlantModel
from worker.plant_state.published import Published
from worker.plant_state.registry import PLANT_MODELS
from worker.plant_state.situation import Situation
from worker.plant_state.state import PlantState
from worker.plant_state.timeline import Timeline
from worker.rules.base import DEVIATIONS, RESUME
from worker.rules.registry import RULES


def situation_of(book: Book, now: int, answer_within: int = 0) -> Situation:
    """Work that will be frozen by the time the answer comes is frozen already.

    A long search takes silence as the standing version did, so that it has no news of its own.
    """
    plant, reports, standing = book.plant, book.reports, book.standing
    states = book.open_lots()
    is_search = answer_within and standing and standing.revision == book.revision
    return Situation(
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
    )


def state_of(situation: Situation) -> PlantState:
    hook = RULES[situation.plant.model].resume
    if hook is RESUME:
        return resume(situation)
    work, past = Published(situation).activities, set(situation.history)
    history, standing = ([a for a in work if (a in past) is wanted] for wanted in (True, False))
    carried = hook(replace(situation, history=history, standing=standing))
    if isinstance(carried, PlantState):
        return carried
    return PlantState(carried.problem, carried.past, carried.memory, carried.part_made)


def timeline_of(situation: Situation) -> Timeline | None:
    """None for a model that brings a `resume` of its own."""
    has_own = RULES[situation.plant.model].resume is not RESUME
    return state_of(situation).timeline if has_own else Timeline(_model_of(situation), _breaches)


def deviations_of(situation: Situation, lot_id: str | None, at: int) -> Iterator[Deviation]:
    """What the latest report broke: that of a lot, or else of the clean that ended `at`."""
    hook = RULES[situation.plant.model].deviations
    return (deviations if hook is DEVIATIONS else hook)(situation, lot_id, at)


def resume(situation: Situation) -> PlantState:
    return state.resume(_model_of(situation), _breaches)


def deviations(situation: Situation, lot_id: str | None, at: int) -> Iterator[Deviation]:
    return state.deviations(Timeline(_model_of(situation), _breaches), lot_id, at)


def _model_of(situation: Situation) -> PlantModel:
    """A model that extends another's plant is taken as that one, unless it is registered."""
    plant = situation.plant
    bases = (kind for name, kind in PLANT_MODELS.items() if isinstance(plant, MODELS[name].plant))
    return (PLANT_MODELS.get(plant.model) or next(bases))(situation)


def _breaches(problem: Problem) -> Iterator[Violation]:
    rules = RULES[problem.plant.model]
    view = rules.view(problem, problem.fixed, ())
    return (broken for rule in rules.of_work for broken in rule.check(view))
