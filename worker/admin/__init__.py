"""What people do to a running site: submit, repair, replay and verify."""
