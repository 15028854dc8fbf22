"""Pydantic types for plants, lots, events, schedules and audit records."""
