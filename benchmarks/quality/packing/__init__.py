"""The packing model beside a plain CP-SAT model."""
