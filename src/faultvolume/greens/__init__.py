"""Green's functions: the motion of the surface that a buried moment tensor causes.

`seismograms` and `static_offsets` are public. Inversions go through `protocol`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from faultvolume.greens.point_source import seismograms, static_offsets

__all__ = ["seismograms", "static_offsets"]


def __getattr__(name: str) -> Any:
    # Loaded by name, or the engine would enter the digest of every job that imports the protocol.
    if name in __all__:
        return getattr(import_module(f"{__name__}.point_source"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
