"""Green's functions of earths that vary sideways, by finite differences.

The scheme is velocity-stress on a staggered grid, of fourth order in space and second in time. `grid` lays
out the points, `medium` puts an earth model on them, `stepping` is the time step, `wavefield` drives it and
reads it, and `earths` turns runs into Green's functions.
"""
