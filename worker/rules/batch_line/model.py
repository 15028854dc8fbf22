"""The batch line's rules, put together for the registry."""

from worker.rules.base import ModelRules
from worker.rules.batch_line import checks, explain, kpis
from worker.rules.batch_line.view import BatchView

BATCH_LINE = ModelRules(
    BatchView, checks.RULES, kpis.measure, explain.explain, of_work=checks.OF_WORK
)
