"""Tests of what the data can resolve, and synthetic earthquakes."""

__all__: list[str] = []
