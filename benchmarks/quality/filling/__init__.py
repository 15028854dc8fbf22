"""The inputs, the peers and the score of the filling model."""
