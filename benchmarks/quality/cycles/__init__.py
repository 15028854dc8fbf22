"""The benchmark of the cycles model."""
