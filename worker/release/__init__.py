"""Step 4: the gate has `rules` judge the draft, and the writer stores it as a version."""
