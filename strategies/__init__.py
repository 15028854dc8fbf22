"""Problem in, plan out. No clock, socket or database, a time limit aside."""
