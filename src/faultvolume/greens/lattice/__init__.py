"""Waves in a 3-D earth, stored on a lattice and interpolated for the trial faults of a search."""
