"""Deprecated: the calendar is read in `schemas.shifts`."""

from schemas.deprecation import moved

__getattr__ = moved(__name__, {"Shifts": "schemas.shifts:Shifts"})
