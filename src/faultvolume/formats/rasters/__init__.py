"""Maps on a regular grid, such as interferograms.

`detect.open_raster` is the entry. It tells the format by the content, and returns a `raster.Raster`, which is
read a window at a time.
"""
