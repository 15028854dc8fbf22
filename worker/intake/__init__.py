"""Step 1 of an event: decode it, apply it to the order book, record it and reply."""
