"""Find where an earthquake's fault is and how it slipped, without assuming a fault plane."""

__version__ = "0.1.0"
__all__ = ["__version__"]
