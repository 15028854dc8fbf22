"""Rules, figures and explanations of the batch line."""
