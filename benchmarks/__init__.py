"""Measurements beside a peer, and the rigs that the tests share with them."""
