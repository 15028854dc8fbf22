"""Lots that are pinned behind each other, which move as one."""

from collections.abc import Iterable
from typing import NamedTuple

from strategies.common.spans import NEVER
from strategies.filling.model.data import SiteData
from strategies.filling.model.line import Position, SiteLine
from strategies.filling.model.steps import Steps


class Chain(NamedTuple):
    """Most are a single lot. `lines` can take all of it, and `pinned` is its first pinned start."""

    lots: tuple[int, ...]
    lines: tuple[int, ...]
    pinned: int


def chains_of(data: SiteData) -> dict[int, Chain]:
    """By first lot. Of several that are pinned behind one, the weightiest is taken."""
    followers: dict[str | None, int] = {}
    for lot in sorted(
        (n for n, after in enumerate(data.afters) if after), key=lambda n: -data.weights[n]
    ):
        followers.setdefault(data.afters[lot], lot)
    chains, steps = {}, [Steps(data, line) for line in data.lines]
    for head, after in enumerate(data.afters):
        if after in data.numbers or followers.get(after, head) != head:
            continue
        lots, pinned = [head], NEVER
        lines = [n for n, line in enumerate(data.lines) if line.fills[head]]
        if (deadline := data.deadlines[head]) < NEVER:  # a hopeless lot would use up every search
            lines = [n for n in lines if _soonest_end(data, data.lines[n], head) <= deadline]
        while followers and (behind := followers.get(data.lots[lots[-1]].lot_id)) is not None:
            lots.append(behind)
        if len(lots) > 1 or head in data.pinned:
            counts = {n: _placeable(steps[n], lots) for n in lines}
            most = max(counts.values(), default=0)
            lots, lines = lots[:most], [n for n in lines if counts[n] == most]
            pinned = min((data.last_starts[lot] for lot in lots), default=NEVER)
        if lots and lines:
            chains[head] = Chain(tuple(lots), tuple(lines), pinned)
    return chains


def _soonest_end(data: SiteData, line: SiteLine, lot: int) -> int:
    return max(line.outset.now, data.ready[lot]) + line.fills[lot]


def _placeable(steps: Steps, lots: Iterable[int]) -> int:
    """How many of them have a place, if nothing else is in their way."""
    at, count = steps.line.outset, 0
    if not steps.closing(at):  # the dirty hold is past saving, and bars nothing
        at = at._replace(clean_by=NEVER)
    for lot in lots:
        made = steps.next(at, lot, closable=True) or steps.next(at, lot)
        if (last := made[-1] if made else _amid_a_block(steps, at, lot)) is None:
            break
        at, count = last, count + 1
    return count


def _amid_a_block(steps: Steps, at: Position, lot: int) -> Position | None:
    """A pinned start that no clean can directly precede may still follow other lots."""
    if steps.data.last_starts[lot] == NEVER:
        return None
    unbound = steps.line.unbound(at)
    return steps.joined(unbound._replace(row=steps.line.products.after_clean), lot)


def is_free(data: SiteData, chain: Chain) -> bool:
    """Whether it is one lot that may stand anywhere in an order."""
    return len(chain.lots) == 1 and chain.pinned == NEVER and data.afters[chain.lots[0]] is None
