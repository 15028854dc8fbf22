"""Lowers the cost of a few flow shop lots, none begun, while the others stay as they are.

Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) in `kernel.py`. This module sets up its
arrays, cools it, and reads the result.
"""

import math

import numpy as np

from strategies.common.compiling import Compiler, Kernel
from strategies.common.cooling import Slices
from strategies.flow_shop.jobs import Placement, Plan
from strategies.flow_shop.search import kernel
from strategies.flow_shop.search.kernel import Model, Walk
from strategies.flow_shop.search.window import Window

_COMPILER = Compiler(kernel.anneal, kernel.HELPERS)
_NO_DRAWS = np.zeros((0, kernel.DRAWS))
_LAST_HEAT = 0.035  # as a share of what a day costs a lot
_PRICE_TRAVEL = 100  # over one run, in natural logarithms: a short run must adapt faster


def best_kernel(deadline: float) -> Kernel:
    ones = np.ones((1, 1))
    model = Model(np.array([[[0, 1, 0, 0]]]), ones, ones, np.array([[1]]), ones)
    return _COMPILER.best(deadline, model, _blank_walk(model, [0]), _NO_DRAWS, 0.0)


def anneal(
    window: Window, run: Kernel, draw: np.random.Generator, moves: int, heat: float, until: float
) -> Plan | None:
    """The best valid plan of all its lots that was met. It cools faster if time is short."""
    model = _model(window)
    if model is None:
        return None
    walk = _walk(window, model)
    jobs = [window.data.jobs[number] for number in window.numbers]
    unit = sum(job.earliness + job.tardiness for job in jobs) / (2 * len(jobs)) or 1.0
    walk.figures[kernel.OVERTIME_PRICE] = 5 * unit / model.steps[:, :, kernel.SECONDS].mean()
    walk.figures[kernel.OVERFILL_PRICE] = 5 * unit / (model.space.mean() or 1.0)
    walk.figures[kernel.PRICE_STEP] = min(0.02, _PRICE_TRAVEL / moves)
    for count, temperature in Slices(4).cooling(unit * heat, _LAST_HEAT / heat, moves, until):
        run(model, walk, draw.random((count, kernel.DRAWS)), temperature)
        if walk.figures[kernel.BEST] <= 1e-9:
            break
    if math.isinf(walk.figures[kernel.BEST]):
        return None
    walk.days[:], walk.genes[:] = walk.best_days, walk.best_genes
    run(model, walk, _NO_DRAWS, 0.0)
    # Lots of equal priority may be laid out in another order this time.
    valid = not walk.figures[kernel.OVERTIME] and not walk.figures[kernel.OVERFILL]
    return _plan(window, walk) if valid else None


def _model(window: Window) -> Model | None:
    jobs, days = [window.data.jobs[number] for number in window.numbers], window.days
    stages = sorted({task.stage for job in jobs for task in job.tasks})
    capacity = np.ascontiguousarray(window.capacity[stages, days.start : days.stop])
    steps = np.zeros((len(jobs), len(window.room), 4), dtype=np.int64)
    for lot, job in enumerate(jobs):
        first = -1
        for group, task in enumerate(job.tasks):
            stage = stages.index(task.stage)
            later = np.flatnonzero(capacity[stage, first + 1 :] > task.setup)
            if not len(later):
                return None
            first += 1 + int(later[0])
            steps[lot, group] = stage, task.seconds, task.setup, first
    return Model(
        steps,
        np.array([[task.space for task in job.tasks] for job in jobs], dtype=np.float64),
        np.array([[job.cost(day) for day in days] for job in jobs], dtype=np.float64),
        capacity,
        np.ascontiguousarray(window.room[:, days.start : days.stop]),
    )


def _blank_walk(model: Model, deliveries: list[int]) -> Walk:
    (lots, groups), length = model.space.shape, model.room.shape[1]
    days, genes = np.array([*deliveries, 0, 0]), np.zeros((lots + 2, groups, 4))
    genes[:, :, kernel.PACE] = 1
    cost = model.prices[range(lots), deliveries].sum()
    return Walk(
        days=days,
        genes=genes,
        figures=np.array([cost, 0, 0, math.inf, 1, 1, 0]),
        best_days=days.copy(),
        best_genes=genes.copy(),
        work=np.zeros((lots, groups, length), dtype=np.int64),
        spans=np.zeros((lots, groups, 2), dtype=np.int64),
        order=np.tile(np.arange(lots), (groups, 1)),
        keys=np.zeros(lots),
        free=model.capacity.copy(),
        stock=np.zeros(length),
        intake=np.zeros(length),
    )


def _walk(window: Window, model: Model) -> Walk:
    """Genes that come close to the present plan. A lot that is left out starts at the end."""
    days = window.days
    wanted = [window.placed[n].delivery if n in window.placed else days[-1] for n in window.numbers]
    earliest = model.steps[:, -1, kernel.FIRST_DAY]
    walk = _blank_walk(model, np.maximum(earliest, np.array(wanted) - days.start).tolist())
    for lot, number in enumerate(window.numbers):
        walk.genes[lot, :, kernel.PRIORITY] = 1e-6 * lot
        if number in window.placed:
            delivery, steps = window.placed[number]
            later = float(delivery)
            for group, work in reversed(list(enumerate(steps))):
                middle = sum(day * seconds for day, seconds in work.items()) / sum(work.values())
                walk.genes[lot, group, kernel.PRIORITY] += middle - later + 0.9
                later = middle - 1
    return walk


def _plan(window: Window, walk: Walk) -> Plan:
    offset = window.days.start
    return {
        number: Placement(
            offset + int(walk.days[lot]),
            tuple(
                {offset + day: int(row[day]) for day in range(first, last + 1) if row[day]}
                for row, (first, last) in zip(walk.work[lot], walk.spans[lot].tolist(), strict=True)
            ),
        )
        for lot, number in enumerate(window.numbers)
    }
