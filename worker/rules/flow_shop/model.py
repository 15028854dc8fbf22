"""The flow shop's rules, put together for the registry."""

from worker.rules.base import ModelRules
from worker.rules.flow_shop import checks, explain, kpis
from worker.rules.flow_shop.view import FlowView

FLOW_SHOP = ModelRules(
    FlowView, checks.RULES, kpis.measure, explain.explain, of_work=checks.OF_WORK
)
