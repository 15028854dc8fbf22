"""The event contract in machine-readable form, made from the types in `schemas`."""
