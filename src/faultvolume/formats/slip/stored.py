"""The layout of the released HDF5 file that holds a synthetic rupture. Its names are part of the format."""

from dataclasses import dataclass

from faultvolume.arrays import Array, measured
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Mesh
from faultvolume.model.source import FiniteSource, RiseTimes
from faultvolume.model.tensors import BASIS_AXIS


@dataclass(frozen=True)
class RuptureFile:
    """`simulation/rupture.h5`: a synthetic rupture, and the true layers that it lies in."""

    stored_as = "Rupture"

    layers: Layers
    cells: Mesh
    onset_s: Array = measured("s after the origin", "cell")
    rise_s: Array = measured("s", "cell")
    tensors_nm: Array = measured("N m", f"cell, {BASIS_AXIS}")

    @classmethod
    def of(cls, source: FiniteSource, layers: Layers) -> "RuptureFile":
        if not isinstance(source.windows, RiseTimes):
            raise ValueError("this file holds a source with one rise time for each cell")
        return cls(layers, source.cells, source.front_s, source.windows.rise_s, source.tensors_nm[:, 0])

    @property
    def source(self) -> FiniteSource:
        return FiniteSource(self.cells, RiseTimes(self.rise_s), self.onset_s, self.tensors_nm[:, None])
