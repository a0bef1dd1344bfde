"""Teleseismic P and SH waves, at 30 to 90 degrees."""
