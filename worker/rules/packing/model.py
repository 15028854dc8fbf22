"""The packing rules, as the registry holds them."""

from worker.rules.base import ModelRules
from worker.rules.packing import checks, explain, kpis
from worker.rules.packing.view import PackingView

PACKING = ModelRules(
    PackingView, checks.RULES, kpis.measure, explain.explain, of_work=checks.OF_WORK
)
