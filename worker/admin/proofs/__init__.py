"""Checks the trail against the signatures in it, so that even its owner cannot forge an event.

signatures   each event of a registered sender is signed by a key that was valid then, and used once
content      its records say what was signed, and nothing that its sender may not do
"""
