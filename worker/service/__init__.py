"""The running service: its processes, and what keeps them going."""
