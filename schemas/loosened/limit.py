"""One limit that is loosened, and the comparisons that find it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")

MOST_COUNTED = 1_000  # entries of a table. Past that, a sentence only says that there are more
_EXAMPLES = 5


class Loosening(NamedTuple):
    """`change` gives both values. `kind` and `name` say where, unless it is the whole plant."""

    field: str
    change: str
    is_dropped: bool = False
    kind: str = ""
    name: str = ""


Comparison = Callable[[T, T], Iterable[Loosening]]


def amount(value: float, unit: str = "") -> str:
    return f"{value:,.4f}".rstrip("0").rstrip(".") + f" {unit}".rstrip()


def raised(field: str, old: float | None, new: float | None, unit: str = "") -> Iterator[Loosening]:
    """For an upper limit. None sets no limit."""
    if old is not None and new is None:
        yield Loosening(field, f"from {amount(old, unit)} to no limit", is_dropped=True)
    elif old is not None and new is not None and new > old:
        yield Loosening(field, f"from {amount(old, unit)} to {amount(new, unit)}")


def shortened(field: str, old: float | None, new: float | None) -> Iterator[Loosening]:
    """For hours that something must take. None asks for no time."""
    if old and new is None:
        yield Loosening(field, f"from {amount(old, 'h')} to none", is_dropped=True)
    elif old and new is not None and new < old:
        yield Loosening(field, f"from {amount(old, 'h')} to {amount(new, 'h')}")


def turned_on(field: str, old: bool, new: bool) -> Iterator[Loosening]:
    if new and not old:
        yield Loosening(field, "from false to true")


def widened(
    field: str, old: Collection[str] | None, new: Collection[str] | None
) -> Iterator[Loosening]:
    """For a list of what is allowed. None allows all."""
    if old is None:
        return
    if new is None:
        yield Loosening(field, f"from {listed(sorted(old))} to all", is_dropped=True)
    elif added := sorted(set(new).difference(old)):
        yield Loosening(field, f"from {listed(sorted(old))} to {listed(added)} as well")


def listed(entries: Sequence[str], joint: str = ", ") -> str:
    named, rest = joint.join(entries[:_EXAMPLES]) or "none", len(entries) - _EXAMPLES
    if len(entries) > MOST_COUNTED:
        return f"{named} and more, over {MOST_COUNTED:,} in all"
    return f"{named} and {rest:,} more" if rest > 0 else named


def placed(kind: str, name: str, found: Iterable[Loosening]) -> Iterator[Loosening]:
    return (one._replace(kind=kind, name=name) for one in found)


def counterparts(old: Collection[str], new: Collection[str]) -> dict[str, list[str]]:
    """For each resource, the former ones that it is compared with.

    As many new ones as are gone are taken as renamed, in order. Otherwise a new one may replace
    any that is gone, or else stands beside all.
    """
    gone, added = [name for name in old if name not in new], [n for n in new if n not in old]
    if len(gone) == len(added):
        others = {name: [former] for name, former in zip(added, gone, strict=True)}
    else:
        others = dict.fromkeys(added, gone or list(old))
    return {name: others.get(name, [name]) for name in new}


def of_each(
    kind: str, old: Mapping[str, T], new: Mapping[str, T], *comparisons: Comparison[T]
) -> Iterator[Loosening]:
    """A new resource loosens a limit that was stricter on all of its counterparts."""
    for name, formers in counterparts(old, new).items():
        place = name if name in old else f"{name} (new, compared with {next(iter(formers), '')})"
        for compare in comparisons if formers else ():
            found = list(compare(old[formers[0]], new[name]))
            for former in formers[1:]:
                if found:
                    fields = {one.field for one in compare(old[former], new[name])}
                    found = [one for one in found if one.field in fields]
            yield from placed(kind, place, found)
