"""Seeded SYNTHETIC earthquakes, written as a user's study folders, inverted and scored.

`scenario` draws the truth, `engines` moves the ground, `folders` writes what a user would have, and `scores`
compares what was found with the truth. For faults that are not one plane, `families` draws the truth,
`recovery` compares two shapes, and `shape_scores` runs them.
"""
