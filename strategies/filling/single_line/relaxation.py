"""The line as bin packing: no dates, no downtime, and each changeover at its shortest."""

from strategies.filling.bin_packing.instance import Instance, Opening
from strategies.filling.single_line.line import CLEANED, Line


def is_bin_packing(line: Line) -> bool:
    """Whether the relaxation is the problem itself."""
    return line.timeless and not line.pairs and (line.same <= line.different or _one_type(line))


def relaxed(line: Line) -> Instance:
    """Every plan that fills all lots is a solution of this instance, and costs no less."""
    count = len(line.type_numbers)
    within = [length for (before, after), length in line.pairs.items() if before == after]
    between = [length for (before, after), length in line.pairs.items() if before != after]
    same = min(within if 0 < count == len(within) else [*within, line.same])
    listed = 0 < len(between) == count * (count - 1)
    different = min(between if listed else [*between, line.different])
    if _one_type(line):
        different = same
    return _instance(line, min(same, different), different)


def typical(line: Line) -> Instance:
    """The instance with average changeovers, whose blocks the real ones may overfill."""
    count = len(line.type_numbers)
    same, different = line.same * count, line.different * count * (count - 1)
    for (before, after), length in line.pairs.items():
        if before == after:
            same += length - line.same
        else:
            different += length - line.different
    same //= count
    return _instance(line, same, max(same, different // max(1, count * (count - 1))))


def _one_type(line: Line) -> bool:
    return len(line.type_numbers) <= 1


def _instance(line: Line, same: int, different: int) -> Instance:
    opening = None
    if line.expiry > line.free:
        last_type = None if line.last_type == CLEANED else line.last_type
        opening = Opening(line.expiry - line.free, last_type)
    fills, types = tuple(line.fills), tuple(line.types)
    return Instance(fills, types, line.window, line.clean, same, different, opening)
