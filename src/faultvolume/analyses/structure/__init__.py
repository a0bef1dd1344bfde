"""Layers for each station, a 3-D velocity model, and slip with its Green's functions."""
