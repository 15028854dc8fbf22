"""The long search of the flow shop: annealing and small MILPs over a few lots at a time."""
