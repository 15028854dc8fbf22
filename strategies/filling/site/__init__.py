"""Several lines, or one with limits that `single_line/` does not know. Each reads the one before:

data        the problem in numbers, with `free_time` for stops, closed time and crews
steps       one lot behind another, with every rule kept
timing      an order for each line, made a plan
assignment, dispatch, packing, insertion
            ways to find those orders
planner     what a strategy does around them
"""
