"""Rules, figures and explanations of the flow shop."""
