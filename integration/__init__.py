"""The outside world: Redis streams, the SQL store and files."""

import schemas  # noqa: F401  (it keeps released names importable)
