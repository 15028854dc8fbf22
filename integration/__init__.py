"""The outside world: Redis streams, the SQL store and files."""
