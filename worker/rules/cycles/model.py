"""The cycles rules, as the registry holds them."""

from worker.rules.base import ModelRules
from worker.rules.cycles import checks, explain, kpis
from worker.rules.cycles.view import CyclesView

CYCLES = ModelRules(CyclesView, checks.RULES, kpis.measure, explain.explain, of_work=checks.OF_WORK)
