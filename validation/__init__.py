"""How accurate the methods are. Speed is in benchmarks/."""
