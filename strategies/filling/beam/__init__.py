"""Orders dated lots at once, for `quick-plan`. Each module reads the one before:

share     the lots and a line as arrays, from a plain line or from one of a site
targets   which lots will be late and by how much, if cleans were spread evenly over the work
steps     what the two searches share
search    one line's order near those targets that fills its blocks well
lines     the same for all lines of a site, with the choice of a line for each lot
"""

WIDTH = 24
_FULL_WIDTH_LOTS, _MOST_LOTS = 500, 2_000


def width_for(lots: int, width: int) -> int:
    """A long book gets a narrower beam, and a very long one none."""
    return 0 if not 1 < lots <= _MOST_LOTS else min(width, -(-width * _FULL_WIDTH_LOTS // lots))
