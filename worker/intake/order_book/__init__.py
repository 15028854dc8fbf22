"""What each inbound event does to a plant's order book. Nothing here writes to the store."""
