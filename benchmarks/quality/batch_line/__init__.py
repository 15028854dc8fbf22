"""The batch line beside a plain CP-SAT model."""
