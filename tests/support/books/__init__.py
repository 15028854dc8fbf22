"""Generated order books of a real size, for tests and benchmarks."""
