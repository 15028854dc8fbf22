"""Strategies for machines that run unattended, loaded by shared operators."""
