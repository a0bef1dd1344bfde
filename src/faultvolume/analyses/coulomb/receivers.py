"""Receiver faults, and the Coulomb stress on them: shear along slip, plus friction times unclamping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultvolume.arrays import Array, measured
from faultvolume.model.frame import unit_vector
from faultvolume.model.tensors import Mechanism, plane_axes

PLANES = ("given", "optimal")


class Resolved(NamedTuple):
    """In MPa. Each is positive where it promotes failure."""

    shear: Array
    normal: Array
    coulomb: Array


@dataclass(frozen=True)
class Receivers:
    """The faults that feel the change: those of one `plane`, or those best oriented to fail.

    `planes` says which of the two kinds leads the report.
    """

    planes: str
    friction: float
    plane: Array = measured("degrees", "(strike, dip, rake)")
    regional_mpa: Array = measured("MPa, tension positive", "(north, east, down), (north, east, down)")

    @classmethod
    def of(
        cls,
        own: Mechanism,
        planes: str,
        plane: Sequence[float] | None,
        friction: float,
        regional_stress: Mapping[str, Any],
    ) -> "Receivers":
        """From the config's keys of these names. The slip model's `own` mechanism gives their defaults."""
        regional, axes = regional_stress, axes_that_favour(own, friction)
        if regional["compression"]:
            axes = _axis_vector(*regional["compression"]), _axis_vector(*regional["extension"])
        stress = regional_stress_mpa(*axes, regional["differential_mpa"], regional["shape_ratio"])
        return cls(planes, friction, np.array(plane or own, float), stress)

    def coulomb_mpa(self, change_mpa: Array, planes: str) -> Array:
        vectors = fault_vectors(*self.plane) if planes == "given" else self.optimal(change_mpa)
        return self.resolved(change_mpa, *vectors).coulomb

    def resolved(self, stress_mpa: Array, normal: Array, slip: Array) -> Resolved:
        """Resolve a stress S on faults, by the criterion of King, Stein and Lin (1994).

        Shear is s.S.n and unclamping is n.S.n. Coulomb stress is shear plus friction times unclamping.

        Parameters
        ----------
        stress_mpa : array (..., 3, 3)
            North, east and down, with tension positive.
        normal, slip : array (..., 3)
            The unit vectors n and s, as `fault_vectors` gives them.

        Returns
        -------
        Resolved
        """
        traction = (stress_mpa @ normal[..., None])[..., 0]
        shear, unclamping = (traction * slip).sum(axis=-1), (traction * normal).sum(axis=-1)
        return Resolved(shear, unclamping, shear + self.friction * unclamping)

    def optimal(self, change_mpa: Array) -> tuple[Array, Array]:
        """The plane nearest failure under the regional stress plus the change (King, Stein and Lin, 1994).

        It holds the middle axis of that sum, and lies at arctan(1 / friction) / 2 to the most compressive.
        Two conjugate planes do so, and any stress loads them equally. This is the one nearer the given plane.

        Parameters
        ----------
        change_mpa : array (..., 3, 3)
            North, east and down, with tension positive.

        Returns
        -------
        normal, slip : array (..., 3)
            Unit vectors.
        """
        axes = np.linalg.eigh(self.regional_mpa + change_mpa)[1]
        compression, extension, angle = axes[..., 0], axes[..., 2], _angle_to_compression(self.friction)
        first, second = (
            (
                np.cos(angle) * extension + side * np.sin(angle) * compression,
                np.sin(angle) * extension - side * np.cos(angle) * compression,
            )
            for side in (1, -1)
        )
        given = fault_vectors(*self.plane)[0]
        nearer = np.abs(first[0] @ given) >= np.abs(second[0] @ given)
        normal, slip = np.where(nearer[..., None], first, second)
        return normal, slip


def fault_vectors(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> tuple[Array, Array]:
    """The normal into the hanging wall, and that wall's direction of slip."""
    along, down, normal = plane_axes(strike, dip)
    angle = np.radians(rake)[..., None]
    return normal, np.cos(angle) * along - np.sin(angle) * down


def axes_that_favour(mechanism: Mechanism, friction: float) -> tuple[Array, Array]:
    """The axes of compression and extension under which this fault is the best oriented to fail."""
    (normal, slip), angle = fault_vectors(*mechanism), _angle_to_compression(friction)
    return np.sin(angle) * normal - np.cos(angle) * slip, np.cos(angle) * normal + np.sin(angle) * slip


def _axis_vector(azimuth: float, plunge: float) -> Array:
    return unit_vector(azimuth, plunge) * [1, 1, -1]


def axis_angles(vector: Array) -> list[float]:
    """Azimuth and plunge."""
    north, east, down = vector if vector[2] >= 0 else -vector
    return [float(np.degrees(np.arctan2(east, north)) % 360), float(np.degrees(np.arcsin(min(abs(down), 1))))]


def regional_stress_mpa(
    compression: Array, extension: Array, differential_mpa: float, shape_ratio: float
) -> Array:
    """Less the pressure, which turns no plane. `extension` is made square to `compression`."""
    extension = extension - (extension @ compression) * compression
    extension = extension / np.linalg.norm(extension)
    middle = np.cross(compression, extension)
    stress = differential_mpa * (np.outer(extension, extension) + shape_ratio * np.outer(middle, middle))
    return stress - np.trace(stress) / 3 * np.eye(3)


def _angle_to_compression(friction: float) -> float:
    return float(np.arctan2(1, friction) / 2)
