"""Strategies for parallel packing lines that feed shipments."""
