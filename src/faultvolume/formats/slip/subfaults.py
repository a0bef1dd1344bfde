"""What the readers of slip models share: checks of the subfaults, and what a file says besides its source."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.model.layers import Layers

_CRUST_PA = 3e10


@dataclass(frozen=True)
class SourceInfo:
    """The hypocentre is km north, east and down. `notes` says what was assumed in reading the model."""

    hypocentre_km: Array
    synthetic: bool = False
    notes: tuple[str, ...] = ()


def require(path: Path, lines: Array, sound: Array, problem: str) -> None:
    """`lines` holds each subfault's line in the file."""
    if not sound.all():
        others = np.count_nonzero(~sound) - 1
        more = f" (and {others} more)" if others else ""
        raise InputError(f"{path}, line {lines[np.argmin(sound)]}{more}: {problem}")


def require_places(path: Path, lines: Array, longitude: Array, latitude: Array, dip: Array) -> None:
    on_earth = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    require(path, lines, on_earth, "this is no latitude and longitude. Check their order.")
    require(path, lines, (dip >= 0) & (dip < 180), "the dip is not from 0 to 180 degrees. Correct it.")


def require_depths(path: Path, lines: Array, depth_km: Array) -> None:
    require(
        path,
        lines,
        (depth_km > 0) & (depth_km < 800),
        "the subfault's centre is not between 0 and 800 km deep. Give depths in km, positive downwards.",
    )


def upright(strike: Array, dip: Array, rake: Array, slip: Array) -> tuple[Array, Array, Array, Array]:
    """The same faulting, with dip up to 90, rake within 180 of zero, and slip positive."""
    over = dip > 90
    rake = np.where(over, -rake, rake) + 180 * (slip < 0)
    return (strike + 180 * over) % 360, np.where(over, 180 - dip, dip), 180 - (180 - rake) % 360, np.abs(slip)


def rigidity_of(layers: Layers | None, position_km: Array, size_km: Array, dip: Array) -> Array:
    if layers is None:
        return np.full(len(dip), _CRUST_PA)
    depth = position_km[:, 2]
    return layers.rigidity_pa(depth, np.minimum(size_km[:, 1] * np.sin(np.radians(dip)), 2 * depth))


def rigidity_note(layers: Layers | None) -> str:
    return f"taken as {_CRUST_PA / 1e9:g} GPa" if layers is None else "taken from the study's layers"
