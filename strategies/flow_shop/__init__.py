"""Strategies for stages with a daily capacity and limited storage between them."""
