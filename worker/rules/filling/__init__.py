"""Rules, figures and explanations of the filling line."""
