"""A simulated plant that follows Lotline's schedules and judges them by what really happened.

It imports nothing of Lotline, and knows it only by JSON events, so they cannot share a mistake.
"""
