"""Between plans and the annealing kernel's arrays. The kernel's costs are in hours."""

from statistics import fmean

import numpy as np

from schemas.times import HOUR
from strategies.common.arrays import Ints
from strategies.common.spans import NEVER, Stops
from strategies.filling.search import kernel
from strategies.filling.search.incumbent import FillingIncumbent
from strategies.filling.search.kernel import CUT, FAR, Model, Walk
from strategies.filling.single_line.line import CLEANED, Blocks, Line
from strategies.filling.single_line.timing import Plan

MOST_PAIRED_TYPES = 4_000  # their matrix takes 64 MB
_TIE = 1e-3
_FULLNESS = 0.5


def paired_types(line: Line) -> set[int]:
    return {lot_type for pair in line.pairs if pair[0] != pair[1] for lot_type in pair}


def model_of(incumbent: FillingIncumbent) -> Model:
    """The arrays. `priced` gives the costs."""
    line = incumbent.line
    # Row 0 is a clean line, and row 1 stands for all types that no pair names.
    rows = {CLEANED: 0} | {t: row for row, t in enumerate(sorted(paired_types(line)), 2)}
    changes = np.full((len(rows) + 1, len(rows) + 1), line.different, dtype=np.int32)
    changes[0] = 0
    for (before, after), length in line.pairs.items():
        if before != after:
            changes[rows[before], rows[after]] = length
    columns = (line.fills, line.types, line.ready, line.dues, line.deadlines)
    former = incumbent.prices.before
    lots = [
        (
            *traits,
            rows.get(traits[1], 1),
            line.changes[traits[1]][traits[1]],
            former.get(lot, kernel.NEW_LOT),
        )
        for lot, traits in enumerate(zip(*columns, strict=True))
    ]
    lots.append((0, line.last_type, 0, 0, 0, rows.get(line.last_type, 1), 0, 0))
    pauses = any(
        not entry.breaks_clean and entry.end > line.free for entry in line.problem.plant.downtime
    )
    most = len(line.lots) if incumbent.max_blocks is None else incumbent.max_blocks
    return Model(
        np.array(lots, dtype=np.int64),
        np.zeros((len(lots), 2)),
        changes,
        _spans(line.stops),
        _spans(line.breaks),
        line.clean,
        line.window,
        not pauses,
        most,
        *[0.0] * 6,
    )


def priced(model: Model, incumbent: FillingIncumbent) -> tuple[Model, float]:
    """The model with costs for what is left to gain, and the cost of a typical poor move."""
    line, weights = incumbent.line, np.array([*incumbent.line.weights, 0.0])
    weight = float(weights[:-1].mean()) or 1.0
    change = (incumbent.best.score.changeover * HOUR + line.clean * incumbent.best.cleans) / len(
        line.lots
    )
    if incumbent.lateness_matters:
        unit = weight * (fmean(line.fills) + change) / HOUR
        late_cost, time_cost, fullness = 1.0, _TIE * weight, 0.0
    else:
        unit = max(change, 0.02 * fmean(line.fills)) / HOUR / 4
        late_cost, time_cost, fullness = 100 / weight, 1.0, _FULLNESS * line.clean / HOUR
    horizon = incumbent.best.score.makespan + (line.window + line.clean) / HOUR
    at_stake = sum(w for w, due in zip(line.weights, line.dues, strict=True) if due < NEVER)
    huge = horizon * (time_cost + late_cost * at_stake)
    prices = np.column_stack([weights * late_cost / HOUR, 100 * huge * (weights / weight + 0.01)])
    return model._replace(
        prices=np.ascontiguousarray(prices),
        time_cost=time_cost / HOUR,
        change_cost=time_cost * _TIE**2 / HOUR,
        clean_cost=time_cost * _TIE,
        excess_cost=huge,
        link_cost=incumbent.link_cost,
        fullness_reward=fullness / line.window**2,
    ), unit


def walk_from(line: Line, plan: Plan) -> Walk:
    entries = [entry for block in plan.blocks for entry in (*block, CUT)]
    sequence = np.array([*entries, *plan.left_out, CUT, CUT], dtype=np.int64)
    outset = line.free, len(line.lots), 0, line.cleaned_at, line.expiry, 0, -1
    return new_walk(sequence, np.array(outset, dtype=np.int64))


def new_walk(sequence: Ints, outset: Ints) -> Walk:
    states = np.zeros((len(sequence) + 1, len(outset)), dtype=np.int64)
    states[0] = outset
    costs = np.zeros((len(states), 2))
    return Walk(sequence, states, costs, sequence.copy(), sequence.copy(), np.array([np.inf]))


def blocks_of(walk: Walk) -> Blocks:
    """The blocks of the sequence, whose states must be up to date."""
    lasts, cleans = walk.states[1:, kernel.LAST].tolist(), walk.states[1:, kernel.CLEANS].tolist()
    blocks: Blocks = [[] for _ in range(cleans[-1] + 1)]
    for lot, last, block in zip(walk.sequence.tolist(), lasts, cleans, strict=True):
        if lot == last:
            blocks[block].append(lot)
    return blocks


def _spans(stops: Stops) -> Ints:
    return np.array([*stops, (FAR, FAR)], dtype=np.int64)
