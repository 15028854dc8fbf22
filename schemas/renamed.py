"""Where each released module and name is now. `schemas/deprecation.py` keeps them importable.

A value is the module's new place, or `.` if it has stayed. Then comes `old=new` for each name that
has changed, with `module:` before one that has gone elsewhere.
"""

RENAMED = {
    "schemas.base": ". Shape=StrictModel",
    "schemas.outbound": ". News=ScheduleEvent NEWS=SCHEDULE_EVENTS",
    "strategies.batch_line.annealing": ". Mood=AnnealingParams",
    "strategies.batch_line.board": "strategies.batch_line.incumbent Board=BatchIncumbent",
    "strategies.batch_line.bounds": ". least_end=earliest_end",
    "strategies.batch_line.edd": ". gains=strategies.common.score:gains",
    "strategies.batch_line.proof": "strategies.batch_line.exact",
    "strategies.batch_line.timing": ". Trail=Tail Rank=strategies.common.score:Score",
    "strategies.compiling": "strategies.common.compiling",
    "strategies.cycles.board": "strategies.cycles.incumbent Board=CyclesIncumbent",
    "strategies.cycles.dispatch": ". swept=best_timed",
    "strategies.cycles.floor": "strategies.cycles.builder Floor=ScheduleBuilder",
    "strategies.cycles.jobs": ". Way=Mode",
    "strategies.cycles.shop": "strategies.cycles.data Shop=ProblemData",
    "strategies.cycles.solving": "strategies.common.cp_sat",
    "strategies.cycles.sweep": "strategies.cycles.non_delay Swept=Timing Sweeper=NonDelayScheduler",
    "strategies.filling.arranging": "strategies.filling.single_line.arranging",
    "strategies.filling.arrays": "strategies.filling.heuristics.vector_queue Arrays=VectorQueue",
    "strategies.filling.bounds": (
        "strategies.filling.single_line.bounds lateness_floor=lateness_bound"
        " makespan_floor=makespan_bound floor_with_gaps=bound_with_gaps"
    ),
    "strategies.filling.deadlines": "strategies.filling.single_line.deadlines",
    "strategies.filling.dispatch": "strategies.filling.heuristics.dispatch",
    "strategies.filling.drafting": "strategies.filling.single_line.drafting",
    "strategies.filling.gaps": "strategies.filling.single_line.gaps",
    "strategies.filling.greedy": "strategies.filling.single_line.greedy",
    "strategies.filling.insertion": "strategies.filling.single_line.insertion",
    "strategies.filling.labels": "strategies.filling.single_line.labelling",
    "strategies.filling.line": "strategies.filling.single_line.line",
    "strategies.filling.loop": "strategies.filling.heuristics.block_loop",
    "strategies.filling.packing": "strategies.filling.bin_packing",
    "strategies.filling.packing.branching": "strategies.filling.bin_packing.branching",
    "strategies.filling.packing.brim": (
        "strategies.filling.bin_packing.subset_sum brim_packs=subset_sum_packings"
    ),
    "strategies.filling.packing.catalogue": "strategies.filling.bin_packing.catalogue",
    "strategies.filling.packing.chains": (
        "strategies.filling.bin_packing.chains chain_floors=chain_bounds"
    ),
    "strategies.filling.packing.closing": "strategies.filling.bin_packing.enumeration",
    "strategies.filling.packing.dive": "strategies.filling.bin_packing.diving",
    "strategies.filling.packing.fronts": (
        "strategies.filling.bin_packing.pareto_pricing FrontPricer=ParetoPricer"
    ),
    "strategies.filling.packing.instance": (
        "strategies.filling.bin_packing.instance cost_floors=cost_bounds"
    ),
    "strategies.filling.packing.master": "strategies.filling.bin_packing.master",
    "strategies.filling.packing.neighbourhood": "strategies.filling.bin_packing.neighbourhood",
    "strategies.filling.packing.pricing": (
        "strategies.filling.bin_packing.pricing OutOfTime=strategies.common.time_budget:OutOfTime"
    ),
    "strategies.filling.packing.progress": "strategies.filling.bin_packing.progress",
    "strategies.filling.packing.quick": "strategies.filling.bin_packing.quick",
    "strategies.filling.packing.repack": (
        "strategies.filling.bin_packing.lns Repacker=LargeNeighbourhoodSearch"
    ),
    "strategies.filling.packing.scope": "strategies.filling.bin_packing.branch Scope=Branch",
    "strategies.filling.packing.search": (
        "strategies.filling.bin_packing.branch_and_price Search=BranchAndPrice"
    ),
    "strategies.filling.packing.solve": "strategies.filling.bin_packing.solve",
    "strategies.filling.relaxation": (
        "strategies.filling.single_line.relaxation is_packing=is_bin_packing"
    ),
    "strategies.filling.scoring": "strategies.filling.heuristics.scoring",
    "strategies.filling.search.board": "strategies.filling.search.incumbent Board=FillingIncumbent",
    "strategies.filling.search.compiled": "strategies.filling.search.cooling",
    "strategies.filling.search.packed": (
        "strategies.filling.search.bin_packing_stage pack_for_real=pack_approximately"
    ),
    "strategies.filling.search.waves": (
        "strategies.filling.search.rolling_horizon wave_plans=rolling_horizon_plans"
    ),
    "strategies.filling.search.windows": (
        "strategies.filling.search.sliding_window sweep=anneal_in_windows"
    ),
    "strategies.filling.shelves": "strategies.filling.heuristics.sorted_queue Shelves=SortedQueue",
    "strategies.filling.stability": "strategies.filling.single_line.stability",
    "strategies.filling.stops": "strategies.common.spans",
    "strategies.filling.timing": (
        "strategies.filling.single_line.timing TOLERANCE=strategies.common.score:TOLERANCE"
        " Rank=FillingScore gains=strategies.common.score:gains make_rank=score_of"
    ),
    "strategies.flow_shop.floor": "strategies.flow_shop.allocator Floor=Allocator",
    "strategies.flow_shop.search.board": (
        "strategies.flow_shop.search.incumbent GAP=strategies.common.incumbent:GAP"
        " Board=FlowIncumbent"
    ),
    "strategies.flow_shop.search.rounds": ". MILP=strategies.flow_shop.search.solving:NAME",
    "strategies.flow_shop.shop": "strategies.flow_shop.data Shop=ProblemData",
    "strategies.milp": "strategies.common.milp",
    "strategies.packing.board": "strategies.packing.incumbent Board=PackingIncumbent",
    "strategies.packing.floor": (
        "strategies.packing.timing TOLERANCE=strategies.common.score:TOLERANCE"
        " Rank=strategies.common.score:Score Floor=PartialSchedule"
    ),
    "strategies.packing.shop": "strategies.packing.data Shop=ProblemData",
    "strategies.working_time": "strategies.common.working_time",
    "worker.b2mml_intake": "worker.intake.b2mml",
    "worker.clock": "worker.runtime.clock",
    "worker.decoding": "worker.intake.decoding",
    "worker.intake": ". Step=worker.intake.consumer:Step Intake=worker.intake.consumer:Intake",
    "worker.ledger": "worker.intake.transaction Ledger=IntakeTransaction",
    "worker.logs": "worker.runtime.logs",
    "worker.orderbook": "worker.intake.order_book",
    "worker.orderbook.demands": "worker.intake.order_book.demands",
    "worker.orderbook.effect": "worker.intake.order_book.effect",
    "worker.orderbook.handlers": "worker.intake.order_book.handlers",
    "worker.orderbook.plants": (
        "worker.intake.order_book.plants"
        " complete_clean=worker.intake.order_book.cleans:complete_clean"
    ),
    "worker.orderbook.releases": "worker.intake.order_book.releases",
    "worker.orderbook.steps": (
        "worker.intake.order_book.steps hold=worker.intake.order_book.holds:hold"
        " start=worker.intake.order_book.actuals:start"
        " complete=worker.intake.order_book.actuals:complete"
    ),
    "worker.planning.fast": ". candidate_of=worker.planning.candidates:candidate_of",
    "worker.planning.gate": (
        "worker.release.gate block=worker.release.writer:block"
        " summary=worker.release.writer:summary"
    ),
    "worker.planning.guard": "worker.planning.watchdog",
    "worker.planning.improvement": "worker.release.improvement weigh=weigh_as_released",
    "worker.planning.lineup": "strategies.registry fast_lineup=fast_names",
    "worker.planning.news": "worker.release.sameness",
    "worker.planning.snapshot": "worker.snapshot.snapshot",
    "worker.repairs": "worker.admin.repairs",
    "worker.replay": "worker.admin.replay",
    "worker.rules.batch_line.model": "worker.rules.batch_line.checks",
    "worker.rules.batch_line.running": "worker.snapshot.book_state",
    "worker.rules.carry": (
        "worker.plant_state.inputs Situation=StateInputs Carried=NextProblem"
        " timing_deviations=worker.plant_state.deviations:timing_deviations"
    ),
    "worker.rules.cycles.model": "worker.rules.cycles.checks",
    "worker.rules.cycles.running": "worker.snapshot.book_state",
    "worker.rules.filling.model": "worker.rules.filling.checks",
    "worker.rules.filling.running": "worker.snapshot.book_state",
    "worker.rules.filling.view": (
        ". LineView=SiteView Durations=worker.rules.filling.line:Durations"
    ),
    "worker.rules.flow_shop.model": "worker.rules.flow_shop.checks",
    "worker.rules.flow_shop.running": "worker.snapshot.book_state",
    "worker.rules.flow_shop.settled": "worker.plant_state.models.flow_problem",
    "worker.rules.packing.model": "worker.rules.packing.checks",
    "worker.rules.packing.running": "worker.snapshot.book_state",
    "worker.rules.shifts": "schemas.shifts",
    "worker.rules.single_step": (
        "worker.plant_state.single_step CHANGEOVER=worker.plant_state.operations:CHANGEOVER"
    ),
    "worker.service.listening": (
        "worker.service.liveness DEAF_SECONDS=STUCK_SECONDS Listener=LivenessCheck"
    ),
    "worker.service.pump": "worker.service.intake_loop Pump=IntakeLoop",
    "worker.services": "worker.runtime.services",
    "worker.settings": "worker.runtime.settings",
    "worker.situation": "worker.snapshot.book_state situation_of=inputs_of",
    "worker.submission": "worker.admin.submission",
    "worker.time_limits": "worker.runtime.time_limits",
    "worker.verification": "worker.admin.verification",
}
