"""Step 2: read a book from the store, and have `plant_state` make it the problem to plan."""
