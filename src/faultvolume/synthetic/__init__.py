"""Simulated earthquakes and their data."""
