"""Kernels, weights, smoothing, solvers and averaging."""

__all__: list[str] = []
