"""The filling line's rules, put together for the registry."""

from worker.rules.base import ModelRules
from worker.rules.filling import checks, explain, kpis, running
from worker.rules.filling.view import LineView

FILLING = ModelRules(
    LineView, checks.RULES, kpis.measure, explain.explain, running.resume, running.deviations
)
