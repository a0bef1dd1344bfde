"""Velocity models: a table of `layers`, or a 3-D `lattice`."""
