"""The batch line's rules, put together for the registry."""

from worker.rules.base import ModelRules
from worker.rules.batch_line import checks, explain, kpis, running
from worker.rules.batch_line.view import BatchView

BATCH_LINE = ModelRules(
    BatchView, checks.RULES, kpis.measure, explain.explain, running.resume, running.deviations
)
