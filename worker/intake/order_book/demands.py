"""The demands of a submission. They stand in the book beside the lots."""

from collections.abc import Collection, Sequence

from schemas import audit
from schemas.book import LotState
from schemas.errors import Fault
from schemas.problem import Demand
from worker.intake.order_book.effect import Effect, LotChange, Request


def list_demands(
    request: Request,
    demands: Sequence[Demand],
    replacing: bool,
    effect: Effect,
    settled: Collection[str] = (),
) -> list[Fault]:
    """A demand whose planned shipment has passed is taken as shipped, and stays as it is."""
    book, shipped, faults = request.book, request.begun(), []
    for index, demand in enumerate(demands):
        name, data, place = demand.demand_id, demand.as_json(), f"data.demands[{index}].demand_id"
        known, state = book.lot(name), LotState(status="released", data=data)
        if known and not known.is_demand:
            faults.append(id_taken(place, name, "lot"))
        elif known is None or known.status == "withdrawn":
            effect.lots.append(LotChange(audit.DEMAND_SUBMITTED, name, state))
        elif known.data == data:
            continue
        elif not replacing:
            message = f"Demand {name} was already submitted with other data."
            faults.append(Fault(place, name, message, "Change it with the mode `replace`."))
        elif known.closed or name in shipped:
            effect.notes.append(f"Demand {name} is taken as shipped, and stays as it is.")
        else:
            effect.lots.append(LotChange(audit.DEMAND_AMENDED, name, state))
    kept = {demand.demand_id for demand in demands} | shipped.keys()
    for name, known in book.open_lots().items() if replacing else ():
        if known.is_demand and name not in kept and name not in settled:
            withdrawn = known.changed(status="withdrawn", closed=True)
            effect.lots.append(LotChange(audit.DEMAND_WITHDRAWN, name, withdrawn))
    return faults


def id_taken(place: str, name: str, owner: str) -> Fault:
    remedy = "Lots and demands share one set of ids. Demands change through lots.submitted."
    return Fault(place, name, f"{name} is the id of a {owner}.", remedy)
