"""The searches behind milp-opt and auto. Solvers are imported only by the stage that runs them."""
