"""The user's own fault geometry. `detect.read_surfaces` turns any format into triangulated surfaces."""
