"""Each plant model's rules."""

from worker.rules.batch_line.model import BATCH_LINE
from worker.rules.carry_over.check import RULE, TITLE
from worker.rules.cycles.model import CYCLES
from worker.rules.filling.model import FILLING
from worker.rules.flow_shop.model import FLOW_SHOP
from worker.rules.packing.model import PACKING

RULES = {
    "batch-line": BATCH_LINE,
    "cycles": CYCLES,
    "filling": FILLING,
    "flow-shop": FLOW_SHOP,
    "packing": PACKING,
}


def titles(model: str) -> dict[str, str]:
    return {rule.id: rule.title for rule in RULES[model].rules}


def gate_titles(model: str) -> dict[str, str]:
    """With the rule that only a running plant's gate can check."""
    return titles(model) | {RULE: TITLE}
