"""Plans built demand by demand, in order of due date."""

from bisect import bisect_left, insort
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from strategies.packing.choice import choose
from strategies.packing.floor import IDLE, Floor, Plan, Timed, plan_at, step_of
from strategies.packing.leftovers import with_leftovers_shipped
from strategies.packing.shop import Shop

_MOST_LINES = 24  # tried for one lot
_ROUNDS = 3


@dataclass(frozen=True)
class Style:
    """`ahead` works ahead of earlier shipments; `thrifty` takes the quickest line in time."""

    crews: int
    ahead: bool = False
    thrifty: bool = False


def crew_counts(shop: Shop, most: int) -> list[int]:
    """Up to `most` numbers of crews worth trying, from the highest down."""
    low = max(1, shop.fixed_peak)
    high = max(low, min(len(shop.lines), len(shop.lots) + len(shop.under_way)))
    spread = {round(high * (low / high) ** (n / max(1, most - 1))) for n in range(most)}
    return sorted(range(low, high + 1) if high - low < most else spread, reverse=True)


def best_line(floor: Floor, lot: int, in_time: int) -> int:
    """The line that takes least time and ends by `in_time`, or else the one that ends first."""
    shop = floor.shop
    lot_type = shop.lot_types[lot]
    spans = shop.spans[lot_type]
    lines = list(spans)
    if len(lines) > _MOST_LINES:
        lines = sorted(lines, key=floor.free.__getitem__)[:_MOST_LINES]

    def merit(line: int) -> tuple[int, int, int]:
        end = floor.end_on(lot_type, line)
        return max(end, in_time), spans[line] + shop.change(floor.last[line], lot_type), end

    return min(lines, key=merit)


def add_spare(floor: Floor, lots: Iterable[int], lines: list[int], *, thrifty: bool) -> list[int]:
    """Lots that no demand needs add to no shipment's stock once the last has left."""
    shop = floor.shop
    quickest = [min(spans.values(), default=1) for spans in shop.spans]

    def worth(lot: int) -> tuple[float, int]:
        return -shop.savings[lot] / quickest[shop.lot_types[lot]], shop.lot_types[lot]

    ordered = sorted(lots, key=worth)
    for lot in ordered:
        line = best_line(floor, lot, shop.horizon if thrifty else 0)
        lines[lot] = line if shop.savings[lot] > 0 and floor.run(lot, line) else IDLE
    return ordered


def built(shop: Shop, style: Style, barred: Collection[int] = ()) -> Timed:
    """A demand that time rules out frees its units, so the choice is then made again."""
    tried, barred = [], set(barred)
    for _ in range(_ROUNDS):
        wanted, _ = choose(shop, barred)
        tried.append(Timed(shop, _serve(shop, style, wanted)))
        failed = wanted - {number for number, _ in tried[-1].ships}
        if not failed or choose(shop, barred | failed)[0] <= wanted:
            break
        barred |= failed
    return with_leftovers_shipped(shop, min(tried))


def _serve(shop: Shop, style: Style, wanted: set[int]) -> Plan:
    floor, lines = Floor(shop, style.crews), [IDLE] * len(shop.lots)
    steps, used = [~n for n in range(len(shop.pinned))], [0] * len(shop.types)
    floor.after = shop.ships_from
    needed_by: dict[int, int] = {}
    for number in sorted(wanted):
        demand, lot_type = shop.demands[number], shop.demand_types[number]
        short = demand.quantity - floor.stock[lot_type] - len(shop.arriving[lot_type])
        lots = shop.supply[lot_type][used[lot_type] :][: max(0, short)]
        trial = floor.fork()
        if style.ahead:
            trial.after = shop.start
        for lot in lots:
            lines[lot] = best_line(trial, lot, max(demand.due, trial.ready) if style.thrifty else 0)
            trial.run(lot, lines[lot])
        if trial.ship(number):
            floor = trial
            used[lot_type] += len(lots)
            steps += [*lots, step_of(shop, number)]
            needed_by |= dict.fromkeys(lots, floor.after)
    if style.ahead:
        ends = _latest_ends(floor, needed_by)
        steps = plan_at(shop, ends, lines, dict(floor.ships), style.crews).steps[: len(steps)]
        floor = Floor(shop, style.crews).follow(Plan(steps, lines, style.crews))
    spare = [lot for lots, count in zip(shop.supply, used, strict=True) for lot in lots[count:]]
    return Plan(steps + add_spare(floor, spare, lines, thrifty=style.thrifty), lines, style.crews)


def _latest_ends(floor: Floor, needed_by: dict[int, int]) -> dict[int, int]:
    """Work pushed back towards its shipments. Only the order is used, so downtime is ignored."""
    shop, ends = floor.shop, {}
    crews = [shop.horizon] * len(floor.crews)
    following: dict[int, tuple[int, int]] = {}
    for lot, line, start, end in sorted(floor.runs, key=lambda run: -run[2]):
        lot_type, latest = shop.lot_types[lot], min(needed_by[lot], crews[-1])
        if line in following:
            latest = min(latest, following[line][0] - shop.change(lot_type, following[line][1]))
        ends[lot] = latest = max(latest, end)
        del crews[min(len(crews) - 1, bisect_left(crews, latest))]
        insort(crews, latest - end + start)
        following[line] = latest - end + start, lot_type
    return ends


def fresh_plans(shop: Shop) -> list[Timed]:
    """Best first. Fewer styles are tried on a larger book."""
    size = len(shop.lots) * (2 + min(len(shop.lines), _MOST_LINES)) + 8 * len(shop.demands)
    counts = crew_counts(shop, max(1, min(10, 16_000 // max(1, size))))
    both = (False, True)
    manners = both if size < 60_000 else (False,)
    return sorted(built(shop, Style(n, a, t)) for n in counts for a in both for t in manners)
