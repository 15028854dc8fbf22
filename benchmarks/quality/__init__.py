"""Lotline beside other solvers. Only `filling/` and the two commands know a plant model."""
