"""The cycles rules, as the registry holds them."""

from worker.rules.base import ModelRules
from worker.rules.cycles import checks, explain, kpis, running
from worker.rules.cycles.view import CyclesView

CYCLES = ModelRules(
    CyclesView, checks.RULES, kpis.measure, explain.explain, running.resume, running.deviations
)
