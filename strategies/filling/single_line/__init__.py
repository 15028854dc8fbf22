"""Order and timing on one line: the plan that every filling strategy builds and is scored by."""
