"""Problem in, plan out. No clock, socket or database, a time limit aside."""

import schemas  # noqa: F401  (it keeps released names importable)
