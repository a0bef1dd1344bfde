"""One inversion in the volume, in which no cell slips backwards."""
