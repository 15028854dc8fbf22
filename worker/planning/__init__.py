"""Step 3: run a strategy on the problem, at once or as a long search, and hand in its draft."""
