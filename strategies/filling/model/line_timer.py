"""Times one line's order a block at a time, so that lines can take turns with the crews."""

from collections import deque
from collections.abc import Mapping, Sequence

from strategies.common.spans import NEVER
from strategies.filling.model.chains import Chain
from strategies.filling.model.line import A_CLEAN, Position
from strategies.filling.model.steps import Steps

# Lots in running order. A_CLEAN asks for a clean at that place; others come as they are needed.
Order = Sequence[int]


class LineTimer:
    """A lot that has no place at its turn is passed over.

    Chains with a pinned start run at that time, wherever the order has them: ahead of the first
    lot that would keep them from it. Between turns, the line holds a crew for the cleans that it
    cannot do without: the one that ends its dirty time, and those of its next pinned chain.
    """

    def __init__(self, steps: Steps, order: Order, chains: Mapping[int, Chain]) -> None:
        self._steps, self._line, self._chains = steps, steps.line, chains
        self._order, self._next, self._pins = list(order), 0, deque[Chain]()
        self._held: list[Position] = []
        self.positions: list[Position] = []
        self.at, self.is_overdue = self._line.outset, False
        if steps.data.pinned:
            own = [chains[lot] for lot in order if lot in chains]
            leading = [c for c in own if steps.data.afters[c.lots[0]] is not None]
            self._pins += sorted(
                (c for c in own if c.pinned < NEVER and c not in leading), key=lambda c: c.pinned
            )
            apart = {lot for chain in (*leading, *self._pins) for lot in chain.lots}
            self._order = [
                *(lot for c in leading for lot in c.lots),
                *(n for n in order if n not in apart),
            ]

    @property
    def is_done(self) -> bool:
        return self._next == len(self._order) and not self._pins

    @property
    def next_pin(self) -> int:
        return self._pins[0].pinned if self._pins else NEVER

    def go_on(self) -> bool:
        """Add what still fits the open block. False if no clean can follow it in time."""
        self._keep(self._block(may_clean=False))
        if self.at.clean_by < NEVER and (closing := self._steps.closing(self.at)):
            self._hold([closing])
        return self.at.clean_by == NEVER or bool(self._held)

    def clean_late(self) -> int:
        """Clean as early as can be, though that is past the dirty hold. Returns when."""
        start, self.is_overdue = self._steps.first_clean(self.at.now), True
        if start < NEVER:
            self._keep([self._line.cleaned(start, self.at.last_lot)])
        return start

    def keep_hold(self, before: int) -> None:
        """The held clean stays as it is if it begins before then, since another waited for it."""
        if self._held and self._held[0].start < before:
            self._keep(self._release()[:1])

    def advance(self) -> None:
        """By one block, or with no crew to take turns with, to the end."""
        self._release()
        self._keep(self._block(may_clean=True))
        while self._steps.crews is None and not self.is_done:
            self._keep(self._block(may_clean=True))
        self.hold_crews()

    def hold_crews(self) -> None:
        if (steps := self._steps).crews is None:
            return
        self._release()
        ahead = steps.run(self.at, self._pins[0].lots, closable=True) if self._pins else []
        last = ahead[-1] if ahead else self.at
        cleans = [position for position in ahead if position.lot == A_CLEAN]
        closing = steps.closing(last) if last.clean_by < NEVER else None
        own = steps.closing(self.at) if self.at.clean_by < NEVER and ahead else None
        # Lots may yet come before the pinned ones, or keep them out. The line's own clean is safe.
        if own and not (ahead[0].lot == A_CLEAN and ahead[0].start <= self.at.clean_by):
            cleans = [own, *(clean for clean in cleans if clean.start >= own.now)]
            closing = closing if closing and closing.start >= own.now else None
        self._hold([*cleans, *filter(None, [closing])])

    def finish(self) -> None:
        self._release()
        if self.at.clean_by < NEVER and (closing := self._steps.closing(self.at)):
            self._keep([closing])

    def resume(self, positions: list[Position], *, is_overdue: bool) -> None:
        """Go on behind work that is timed already."""
        self._keep(positions)
        self.is_overdue = is_overdue

    def append(self, lot: int) -> bool:
        """Add one more lot at the end, if it has a place there."""
        self._release()
        made = self._steps.next(self.at, lot, closable=True)
        self._keep(made)
        self.hold_crews()
        return bool(made)

    def _block(self, *, may_clean: bool) -> list[Position]:
        """The next lots up to a clean, as many as a clean can follow in time."""
        first = self._next
        made, places = self._gathered(may_clean=may_clean)
        if self._line.dirty_hold == NEVER or not made:
            return made
        for count in range(len(made), len(made) - len(places), -1):
            before = made[count - 2] if count > 1 else self.at
            if last := self._steps.closable(before, made[count - 1]):
                self._next = places[count - 1 - len(made)] + 1
                return [*made[: count - 1], last]
        self._next = places[0] + 1 if may_clean else first
        return (
            self._steps.behind_clean(self.at, self._order[places[0]], closable=True)
            if may_clean
            else []
        )

    def _gathered(self, *, may_clean: bool) -> tuple[list[Position], list[int]]:
        """Any cleans and then the fills, with each fill's place in the order."""
        steps, order, at, clean = self._steps, self._order, self.at, self._line.clean
        made, places, is_cut = list[Position](), list[int](), False
        while self._next < len(order) or self._pins:
            if self._pins and self._must_yield(at, is_cut=is_cut):
                cut = [A_CLEAN] * (not is_cut and self._needs_new_block(at))
                order[self._next : self._next] = [*cut, *self._pins.popleft().lots]
            lot = order[self._next]
            steps.data.steps_timed += 1
            joined = None if is_cut or lot == A_CLEAN else steps.joined(at, lot)
            if joined and joined.start <= at.now + clean:
                more = [joined]
            elif lot == A_CLEAN:
                more = []
            else:
                more = (is_cut and steps.behind_clean(at, lot)) or steps.next(at, lot)
            if (made or not may_clean) and len(more) != 1:
                break  # a lot is passed over only from a position that a clean can follow
            if more:
                made += more
                places.append(self._next)
                at = more[-1]
            is_cut = (is_cut and not more) or (lot == A_CLEAN and at.room < self._line.max_lots)
            self._next += 1
        return made, places

    def _must_yield(self, at: Position, *, is_cut: bool) -> bool:
        """Whether the next pinned chain has to come before the order's next lot."""
        if self._next == len(self._order):
            return True
        steps, lot = self._steps, self._order[self._next]
        if (
            (chain := self._chains.get(lot)) is None
            or chain.pinned < NEVER
            or steps.data.afters[lot]
        ):
            return False
        made = (is_cut and steps.behind_clean(at, lot)) or steps.next(at, lot)
        if not made:
            return False
        made += steps.run(made[-1], chain.lots[1:])
        if made[-1].now > self._pins[0].pinned:
            return True
        kept = self._pins_kept(made[-1])
        return kept < len(self._pins) and kept < self._pins_kept(at)

    def _needs_new_block(self, at: Position) -> bool:
        """Whether a clean before the next pinned chain keeps more of those behind it."""
        if len(self._pins) == 1 or at.lot == A_CLEAN:
            return False
        kept = self._pins_kept(at)
        return kept < len(self._pins) and kept < self._pins_kept(at._replace(room=0))

    def _pins_kept(self, at: Position) -> int:
        """How many pinned chains in a row have their place. A later block owes nothing to `at`."""
        for count, chain in enumerate(self._pins):
            self._steps.data.steps_timed += count > 0
            if not (made := self._steps.run(at, chain.lots, closable=True)):
                return count
            if any(one.lot == A_CLEAN for one in made) and (count or at.room > 0):
                break
            at = made[-1]
        return len(self._pins)

    def _keep(self, made: list[Position]) -> None:
        if made:
            self.positions += made
            self.at = made[-1]
            self._take(made, 1)

    def _hold(self, cleans: list[Position]) -> None:
        self._held = cleans
        self._take(cleans, 1)

    def _release(self) -> list[Position]:
        held, self._held = self._held, []
        self._take(held, -1)
        return held

    def _take(self, positions: list[Position], crews: int) -> None:
        if shared := self._steps.crews:
            for clean in (one for one in positions if one.lot == A_CLEAN):
                shared.take(clean.start, clean.now, crews)
