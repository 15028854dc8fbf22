"""What ties it together: intake, order book, publishing gate, Celery and the CLI."""
