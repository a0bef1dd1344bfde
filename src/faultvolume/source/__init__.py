"""Coordinates, layers, cells, moment tensors and time functions."""

__all__: list[str] = []
