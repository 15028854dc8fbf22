"""When time alone calls for a plant's next plan. Times are by the clock of planning."""

from sqlalchemy import Connection, func, insert, select, update

from integration.store import work
from integration.store.tables import timers


def set_due(connection: Connection, plant: str, due: int | None, not_before: int = 0) -> None:
    """The latest `not_before` so far holds for this time and every later one."""
    own = timers.c.plant == plant
    former = connection.scalar(select(timers.c.not_before).where(own))
    not_before = max(not_before, former or 0)
    values = {"due": due and max(due, not_before), "not_before": not_before}
    if former is None:
        connection.execute(insert(timers), values | {"plant": plant})
    else:
        connection.execute(update(timers).where(own), values)


def first_due(connection: Connection) -> int | None:
    due: int | None = connection.scalar(select(func.min(timers.c.due)))
    return due


def request_elapsed(connection: Connection, now: int) -> list[str]:
    """Ask for a plan of each plant whose time has come. Returns those plants."""
    plants = list(connection.scalars(select(timers.c.plant).where(timers.c.due <= now)))
    for plant in plants:
        connection.execute(update(timers).where(timers.c.plant == plant), {"due": None})
        work.request(connection, plant, work.FAST)
    return plants
