"""Strategies for the day-shift batch line."""
