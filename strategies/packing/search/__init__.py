"""The long search of a packing plant: annealing in compiled code."""
