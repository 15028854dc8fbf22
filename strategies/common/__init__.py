"""What the strategies of all models share: score, incumbent, time budget, and the solvers."""
