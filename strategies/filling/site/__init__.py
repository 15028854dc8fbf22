"""Several lines, or one with limits that `single_line/` does not know. Each reads the one before:

data, line  the problem in numbers, with `free_time` for stops, closed time and crews
steps       one lot behind another, with every rule kept
chains      lots that pins tie together
timing      an order for each line, made a plan, with `line_timer` for one line
assignment, dispatch, packing, insertion
            ways to find those orders
pin_placing the pinned chains alone
right_shift, repair
            the former plan at its former times, and a search's plan mended around a change
planner     what a strategy does around them, with `drafting` for the result
delays      where a delay moves pinned starts to, before any strategy runs
quick       quick-plan
capacity, bounds
            lower bounds
formulation, set_partitioning, dated_shares, exact
            the MILPs that prove a small site
incumbent, line_packing, search
            the long search of auto and milp-opt, with `annealing/`
"""
