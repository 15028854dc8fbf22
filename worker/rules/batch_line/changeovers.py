"""How long a batch must wait for every batch that ran before it."""

from collections import defaultdict
from collections.abc import Set
from typing import NamedTuple

from schemas.batch_line import BatchPlant
from schemas.names import ANY_OTHER
from schemas.schedule import Activity
from schemas.times import hours_text, seconds

Profile = tuple[frozenset[str], str]


class Changeovers:
    """A type that the plant no longer lists is taken to differ in every way."""

    def __init__(self, plant: BatchPlant) -> None:
        self._hours = times = plant.changeover
        self.profiles = {n: (frozenset(p.allergens), p.kosher) for n, p in plant.products.items()}
        self._paired_with: dict[str, set[str]] = defaultdict(set)
        for pair in times.pairs:
            self._paired_with[pair.to_type].add(pair.from_type)
        self.longest_unlisted = times.allergen_seconds + times.kosher_seconds
        self.longest = times.longest

    def paired_before(self, second: str, among: Set[str]) -> Set[str]:
        """The types from which a pair may lead to `second`."""
        named, starred = self._paired_with[second], self._paired_with[ANY_OTHER]
        if ANY_OTHER in named or ANY_OTHER in starred:
            return among
        return (among & named) | (among & starred)

    def between(self, first: str, second: str) -> int:
        return sum(self._parts(first, second))

    def why(self, first: str, second: str) -> str:
        """As in '2 h for peanut, 18 h from dairy to pareve'."""
        names = ["allergens", "kosher status", "this pair"]
        if (before := self.profiles.get(first)) and (after := self.profiles.get(second)):
            names[:2] = " and ".join(sorted(before[0] - after[0])), f"{before[1]} to {after[1]}"
        parts = zip(self._parts(first, second), names, strict=True)
        return ", ".join(f"{hours_text(part)} for {name}" for part, name in parts if part)

    def _parts(self, first: str, second: str) -> tuple[int, int, int]:
        before, after = self.profiles.get(first), self.profiles.get(second)
        allergen = kosher = first != second
        if before and after:
            allergen, kosher = not before[0] <= after[0], before[1] != after[1]
        return (
            self._hours.allergen_seconds * allergen,
            self._hours.kosher_seconds * kosher,
            seconds(self._hours.pair_table.hours(first, second) or 0),
        )


class Wait(NamedTuple):
    until: int
    after: Activity


class Residues:
    """The batches so far, of which only the last of each type, or of each profile, can bind.

    Looking at those alone checks every pair of batches without visiting every pair.
    """

    def __init__(self, changeovers: Changeovers) -> None:
        self._changeovers = changeovers
        self._by_type: dict[str, Activity] = {}
        # Oldest first, each with the latest end of any batch up to it.
        self._by_profile: dict[Profile | str, tuple[Activity, int]] = {}
        self._end = 0

    def add(self, batch: Activity) -> None:
        """`batch` bears its lot's true type. Batches come in order of start."""
        name = batch.lot_type or ""
        profile = self._changeovers.profiles.get(name, name)
        self._by_type[name] = _later(batch, self._by_type.get(name))
        self._end = max(self._end, batch.end)
        former, _ = self._by_profile.pop(profile, (None, 0))
        self._by_profile[profile] = _later(batch, former), self._end

    def wait(self, lot_type: str, start: int) -> Wait | None:
        """The longest wait that keeps a batch of this type from beginning at `start`."""
        longest = None

        def hold_against(earlier: Activity) -> None:
            nonlocal longest, start
            need = self._changeovers.between(earlier.lot_type or "", lot_type)
            if need and earlier.end + need > start:
                start = earlier.end + need
                longest = Wait(start, earlier)

        for batch, latest_end in reversed(self._by_profile.values()):
            if latest_end + self._changeovers.longest_unlisted <= start:
                break
            hold_against(batch)
        if self._end + self._changeovers.longest > start:
            for name in sorted(self._changeovers.paired_before(lot_type, self._by_type.keys())):
                hold_against(self._by_type[name])
        return longest


def _later(batch: Activity, other: Activity | None) -> Activity:
    return other if other and other.end > batch.end else batch
