"""Every strategy by model and name. A module is imported only when its strategy is asked for."""

from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name

from schemas.base import Shape
from schemas.errors import quote, refuse, suggest
from schemas.plant import Plant
from schemas.validation import validate
from strategies.base import Strategy

BUILT_IN = {
    "filling": {
        "fcfs": "strategies.filling.fcfs:FCFS",
        "spt-pack": "strategies.filling.ordered:SPT_PACK",
        "lpt-pack": "strategies.filling.ordered:LPT_PACK",
        "cfs-pack": "strategies.filling.ordered:CFS_PACK",
        "smart-pack": "strategies.filling.scored:SMART_PACK",
        "hybrid-pack": "strategies.filling.scored:HYBRID_PACK",
        "quick-plan": "strategies.filling.quick:QUICK_PLAN",
        "milp-opt": "strategies.filling.exact:MILP_OPT",
        "auto": "strategies.filling.auto:AUTO",
    },
    "batch-line": {
        "edd": "strategies.batch_line.edd:EDD",
        "milp-opt": "strategies.batch_line.slow:MILP_OPT",
        "auto": "strategies.batch_line.slow:AUTO",
    },
    "packing": {
        "edd": "strategies.packing.edd:EDD",
        "milp-opt": "strategies.packing.exact:MILP_OPT",
        "auto": "strategies.packing.auto:AUTO",
    },
    "cycles": {
        "dispatch": "strategies.cycles.dispatch:DISPATCH",
        "cp-sat": "strategies.cycles.slow:CP_SAT",
        "auto": "strategies.cycles.slow:AUTO",
    },
    "flow-shop": {
        "ddga": "strategies.flow_shop.ddga:DDGA",
        "saga": "strategies.flow_shop.saga:SAGA",
        "lrga": "strategies.flow_shop.lrga:LRGA",
        "milp-opt": "strategies.flow_shop.exact:MILP_OPT",
        "auto": "strategies.flow_shop.auto:AUTO",
    },
}

# What answers at once for a slow strategy, and for any that fails; each backs up the one before.
STAND_INS = {
    "filling": ("quick-plan", "fcfs"),
    "batch-line": ("edd",),
    "packing": ("edd",),
    "cycles": ("dispatch",),
    "flow-shop": ("ddga",),
}

PLUGIN_GROUP = "lotline.strategies"


@cache
def _locations(model: str) -> dict[str, str]:
    plugins = {
        entry.name.removeprefix(f"{model}."): entry.value
        for entry in entry_points(group=PLUGIN_GROUP)
        if entry.name.startswith(f"{model}.")
    }
    return BUILT_IN[model] | {k: v for k, v in plugins.items() if k not in BUILT_IN[model]}


def names(model: str) -> list[str]:
    return list(_locations(model))


def find(model: str, name: str) -> Strategy:
    known = _locations(model)
    if name not in known:
        message = f"The model {model} has no strategy {quote(name)}."
        raise refuse("strategy", name, message, suggest(name, known))
    strategy: Strategy = resolve_name(known[name])
    return strategy


def chosen(plant: Plant) -> tuple[Strategy, Shape]:
    """The plant's strategy with its options, both checked."""
    strategy = find(plant.model, plant.strategy)
    return strategy, validate(strategy.options, plant.options, place="options")
