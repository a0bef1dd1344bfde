"""Green's functions: the motion of the surface that a buried moment tensor causes."""

from faultvolume.greens._point_source import seismograms, static_offsets

__all__ = ["seismograms", "static_offsets"]
