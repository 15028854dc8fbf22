"""What each group stores at the start of each day of the horizon."""

from collections.abc import Iterable
from itertools import accumulate

from schemas.flow_shop import FlowPlant
from worker.rules.flow_shop.progress import Progress, Stay

NOISE = 1e-9


class Storage:
    """`used[group][day]`, and the `slack` to within which it is known.

    Both run one day past the horizon, to show what is left after its last deliveries.
    """

    def __init__(self, plant: FlowPlant, lots: Iterable[Progress]) -> None:
        days = plant.horizon_days + 1
        used, slack = ([[0.0] * (days + 1) for _ in plant.groups] for _ in range(2))
        self._stays: list[list[tuple[str, Stay]]] = [[] for _ in plant.groups]
        for progress in lots:
            for stay in progress.stays():
                first, until = max(0, stay.first), days if stay.until is None else stay.until
                if first < (until := min(days, until)):
                    self._stays[stay.group].append((progress.lot.lot_id, stay))
                    for changes, amount in ((used, stay.space), (slack, stay.slack)):
                        changes[stay.group][first] += amount
                        changes[stay.group][until] -= amount
        self.used = [list(accumulate(changes[:days])) for changes in used]
        self.slack = [list(accumulate(changes[:days])) for changes in slack]

    def exceeds(self, group: int, day: int, limit: float) -> bool:
        return self.used[group][day] > limit + self.slack[group][day] + NOISE * (1 + limit)

    def holders(self, group: int, day: int) -> list[str]:
        """The lots that are stored then, the largest first."""
        there = [
            (-stay.space, lot_id)
            for lot_id, stay in self._stays[group]
            if stay.first <= day and (stay.until is None or day < stay.until)
        ]
        return [lot_id for _, lot_id in sorted(there)]
