from collections.abc import Iterator

from coating.schema import CoatingProblem

from schemas.schedule import Violation
from worker.rules.base import Rule
from worker.rules.common import blame
from worker.rules.single_stage import RunsView, single_stage_rules


def contained(view: RunsView[CoatingProblem]) -> Iterator[Violation]:
    safe = [name for name, pan in view.plant.pans.items() if pan.contained]
    for run in view.runs:
        if view.lot_of(run).potent and run.resource not in safe:
            yield blame("containment", run, f"Lot {run.lot_id} is potent, but runs in an open pan.")


RULES = single_stage_rules(Rule("containment", "A potent lot runs in a contained pan", contained))
