"""Each plant model's rules."""

from worker.rules.base import ModelRules
from worker.rules.batch_line.model import BATCH_LINE
from worker.rules.cycles.model import CYCLES
from worker.rules.filling import checks, explain, kpis, running
from worker.rules.filling.view import LineView
from worker.rules.flow_shop.model import FLOW_SHOP
from worker.rules.packing.model import PACKING

RULES = {
    "batch-line": BATCH_LINE,
    "cycles": CYCLES,
    "filling": ModelRules(
        LineView, checks.RULES, kpis.measure, explain.explain, running.resume, running.deviations
    ),
    "flow-shop": FLOW_SHOP,
    "packing": PACKING,
}


def titles(model: str) -> dict[str, str]:
    return {rule.id: rule.title for rule in RULES[model].rules}
