"""Orders one line's dated lots at once, for `quick-plan`. Each module reads the one before:

share     the lots and the line as arrays, from a plain line or from one of a site
targets   which lots will be late and by how much, if cleans were spread evenly over the work
search    an order near those targets that fills its blocks well
"""

WIDTH = 24
_FULL_WIDTH_LOTS, _MOST_LOTS = 500, 2_000


def width_for(lots: int, width: int) -> int:
    """A long book gets a narrower beam, and a very long one none."""
    return 0 if not 1 < lots <= _MOST_LOTS else min(width, -(-width * _FULL_WIDTH_LOTS // lots))
