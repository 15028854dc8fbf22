"""Pydantic types for plants, lots, events, schedules and audit records."""

from schemas.deprecation import keep_released_names

keep_released_names()
