"""The GMP and plant rules and the KPIs, worked out from the activities alone."""
