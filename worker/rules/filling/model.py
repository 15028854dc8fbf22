"""The filling line's rules, put together for the registry."""

from worker.rules.base import ModelRules
from worker.rules.filling import checks, explain, kpis
from worker.rules.filling.view import LineView

FILLING = ModelRules(LineView, checks.RULES, kpis.measure, explain.explain, of_work=checks.OF_WORK)
