"""What ties it together: intake, order book, publishing gate, Celery and the CLI."""

import schemas  # noqa: F401  (it keeps released names importable)
