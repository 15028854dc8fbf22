"""A lower bound for bin packing: Martello and Toth's L2 (Knapsack Problems, 1990, chapter 8)."""

from collections.abc import Sequence


def fewest_bins(sizes: Sequence[int], room: int, spare: int = 0) -> int:
    """How many bins of size `room` the items need at least, beside a free bin of size `spare`."""
    if spare > room:
        return max(0, -((spare - sum(sizes)) // room))
    # The free bin is an ordinary one, partly taken by a lot of its own.
    extra = 1 if spare else 0
    ordered = sorted([*sizes, extra * room - spare])
    large = [size for size in ordered if 2 * size > room]
    small = ordered[: len(ordered) - len(large)]
    gaps = [room - size for size in large]  # widest first
    usable, volume, overflow = sum(gaps), sum(small), 0
    for size in small:
        while gaps and gaps[-1] < size:
            usable -= gaps.pop()
        overflow = max(overflow, volume - usable)
        volume -= size
    return max(0, len(large) - (-overflow // room) - extra)
