"""Each plant model's rules."""

from schemas.plugins import ByModel, piece_of
from worker.rules.batch_line.checks import BATCH_LINE
from worker.rules.carry_over.check import RULE, TITLE
from worker.rules.cycles.checks import CYCLES
from worker.rules.filling.checks import FILLING
from worker.rules.flow_shop.checks import FLOW_SHOP
from worker.rules.packing.checks import PACKING

_BUILT_IN = {
    "batch-line": BATCH_LINE,
    "cycles": CYCLES,
    "filling": FILLING,
    "flow-shop": FLOW_SHOP,
    "packing": PACKING,
}
RULES = ByModel(_BUILT_IN, lambda model: piece_of(model, "rules:RULES"))


def titles(model: str) -> dict[str, str]:
    return {rule.id: rule.title for rule in RULES[model].rules}


def gate_titles(model: str) -> dict[str, str]:
    """With the rule that only a running plant's gate can check."""
    return titles(model) | {RULE: TITLE}
