"""What residue and set-up mean for each plant model, and the problem that each is given."""
