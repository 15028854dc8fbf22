"""Strategies for the aseptic filling line."""
