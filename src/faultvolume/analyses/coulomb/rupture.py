"""The slip that causes the stress: its subfaults, joined if they are many, and the zone that they fill."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.formats.slip import given_or_inverted
from faultvolume.formats.slip.header import other_earthquake_notes
from faultvolume.formats.slip.subfaults import SourceInfo
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource, StatedSlip, listed_cells
from faultvolume.model.tensors import BASIS_AXIS, Mechanism, nodal_planes, plane_axes

_MOST_SUBFAULTS = 1000
# The solution for triangles is exact for a vertical edge, but loses its digits near one: below a corner,
# it is out by up to 0.2% at a dip of 89.5 degrees, by 3% at 89.8, and wholly at 89.94.
_STEEPEST, _FLATTEST = 89.5, 0.01
# The share of slip times area that lies in the rupture zone.
_HELD = 0.99
# Routine hypocentres, and the fault's own place, are no better known.
_LEAST_NEAR_KM = 2.0
_PAIRS_AT_ONCE = 200_000


@dataclass(frozen=True)
class SlipFile:
    """`coulomb/slip.h5`: the final slip alone. `thickness_km` is zero, except for a volume."""

    stored_as = "SlipModel"

    position_km: Array = measured("km", "subfault, (north, east, down)")
    size_km: Array = measured("km", "subfault, (along strike, down dip)")
    strike: Array = measured("degrees from grid north", "subfault")
    dip: Array = measured("degrees", "subfault")
    rake: Array = measured("degrees", "subfault")
    moment_nm: Array = measured("N m", "subfault")
    tensors_nm: Array = measured("N m", f"subfault, {BASIS_AXIS}")
    rigidity_pa: Array = measured("Pa", "subfault")
    segment: Array = measured("counted from 1", "subfault")
    hypocentre_km: Array = measured("km", "(north, east, down)")
    thickness_km: float = 0.0
    synthetic: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: FiniteSource, info: SourceInfo) -> "SlipFile":
        return cls(
            position_km=source.cells.position_km,
            size_km=source.cells.size_km,
            strike=source.cells.strike,
            dip=source.cells.dip,
            rake=source.rake,
            moment_nm=source.cell_moments_nm,
            tensors_nm=source.cell_tensors,
            rigidity_pa=source.rigidity_pa,
            segment=source.cell_segments,
            hypocentre_km=info.hypocentre_km,
            thickness_km=source.thickness_km or 0.0,
            synthetic=info.synthetic,
            notes=info.notes,
        )

    @property
    def source(self) -> FiniteSource:
        return FiniteSource(
            cells=listed_cells(self.position_km, self.size_km, self.strike, self.dip, self.segment),
            windows=None,
            front_s=np.zeros(len(self.segment)),
            tensors_nm=self.tensors_nm[:, None],
            cell_rigidity_pa=self.rigidity_pa,
            thickness_km=self.thickness_km or None,
            stated=StatedSlip(self.moment_nm, self.rake),
        )

    @property
    def info(self) -> SourceInfo:
        return SourceInfo(self.hypocentre_km, self.synthetic, self.notes)


def final_slip(
    slip_file: Path | None,
    model: Model | None,
    layers: Layers,
    event: Event,
    *,
    volume: bool,
    synthetic: bool,
    fault: FoundFault | None = None,
) -> SlipFile:
    """That of an FSP or SRF file, or else of one of the study's models, which may be a `volume`.

    The surface model comes with its `fault`, which has the hypocentre that was found.
    """
    own, start_km = model.source if model else None, fault.surface.hypocentre_km if fault else None
    source, info = given_or_inverted(slip_file, own, layers, event, synthetic, start_km)
    if fault and not slip_file:
        info = replace(
            info, notes=tuple(other_earthquake_notes(fault.surface.of_other_earthquake, kept=True))
        )
    return SlipFile.of(*merged(source.as_volume() if volume else source, info))


def merged(
    model: FiniteSource, info: SourceInfo, most: int = _MOST_SUBFAULTS
) -> tuple[FiniteSource, SourceInfo]:
    """The model, or its final slip in blocks if it has more than `most` subfaults.

    A model made for simulation can have a hundred thousand. Slip times area is kept.
    """
    if len(model.cells) <= most or model.thickness_km:
        return model, info
    first = int(np.ceil(np.sqrt(len(model.cells) / most)))
    # Many small segments may never come down to the limit.
    for side in range(first, 4 * first):
        block = _blocks(model, side)
        if block.max() < most:
            break
    joined = _joined(model, block)
    note = f"The model's {len(model.cells)} subfaults are joined into {len(joined.cells)}, to save time."
    return joined, replace(info, notes=(*info.notes, note))


def _blocks(model: FiniteSource, side: int) -> Array:
    """Each subfault's block. Those of a curved segment are cut across it too, and where its strike turns."""
    keys = np.zeros((len(model.cells), 5), int)
    for segment in np.unique(model.cell_segments):
        own = np.flatnonzero(model.cell_segments == segment)
        strike, dip = (
            np.angle(np.exp(1j * np.radians(model.cells.strike[own])).sum(), deg=True),
            model.cells.dip[own].mean(),
        )
        places = model.cells.position_km[own] @ np.transpose(plane_axes(strike, dip))
        size = np.median(model.cells.size_km[own], axis=0)[[0, 1, 1]]
        steps = ((places - places.min(axis=0)) / size + 0.5) // side
        turn = np.round((model.cells.strike[own] - strike) / 30) % 12
        keys[own] = np.column_stack([model.cell_segments[own], steps, turn])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _joined(model: FiniteSource, block: Array) -> FiniteSource:
    order = np.argsort(block, kind="stable")
    starts = np.flatnonzero(np.diff(block[order], prepend=-1))

    def over_blocks(values: Array, operation: np.ufunc = np.add) -> Array:
        return operation.reduceat(values[order], starts)

    count = np.bincount(block)
    strike = np.angle(over_blocks(np.exp(1j * np.radians(model.cells.strike))), deg=True) % 360
    dip = over_blocks(model.cells.dip) / count
    axes = np.stack(plane_axes(strike, dip), axis=1)
    corners = model.cells.corners_km @ axes[block].transpose(0, 2, 1)
    low, high = over_blocks(corners.min(axis=1), np.minimum), over_blocks(corners.max(axis=1), np.maximum)
    potency = model.equivalent_slip_m * model.area_m2
    slip = over_blocks(potency * np.exp(1j * np.radians(model.rake)))
    weights = potency + 1e-12 * potency.max()
    rigidity = over_blocks(weights * model.rigidity_pa) / over_blocks(weights)
    rake, moment = np.angle(slip, deg=True), rigidity * np.abs(slip)
    centres = np.einsum("bk,bkx->bx", (low + high) / 2, axes)
    cells = listed_cells(centres, (high - low)[:, :2], strike, dip, model.cell_segments[order][starts])
    return FiniteSource.of_slip(cells, moment, rake, rigidity)


def subfault_axes(model: FiniteSource) -> Array:
    """(subfault, [along strike, down dip, normal], axis). A volume's cells stand upright."""
    dip = np.where(model.cells.dip < _FLATTEST, 0, model.cells.dip)
    dip = np.where(((dip > _STEEPEST) & (dip < 180 - _STEEPEST)) | bool(model.thickness_km), 90, dip)
    axes = np.stack(plane_axes(model.cells.strike, dip), axis=1)
    return np.where(np.abs(axes) < 1e-12, 0, axes)


class RuptureZone:
    """Where a model slipped, and how far from that a point lies.

    It is the subfaults that slipped most, and together hold 99% of the slip times area.
    """

    def __init__(self, model: FiniteSource) -> None:
        self.model = model
        slip_m = model.equivalent_slip_m
        potency, order = slip_m * model.area_m2, np.argsort(-slip_m, kind="stable")
        least = slip_m[order[np.searchsorted(np.cumsum(potency[order]), _HELD * potency.sum())]]
        held = slip_m >= least * (1 - 1e-9)
        self._centres, self._axes = model.cells.position_km[held], subfault_axes(model)[held]
        self._halves = (
            np.column_stack([model.cells.size_km[held], np.full(held.sum(), model.thickness_km or 0.0)]) / 2
        )
        self.centroid_km = np.average(model.cells.position_km, axis=0, weights=model.cell_moments_nm)

    @cached_property
    def corners_km(self) -> Array:
        """(subfault, corner, axis). A volume's cell has eight, and a subfault has its four twice."""
        signs = 2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1
        return self._centres[:, None] + signs @ (self._axes * self._halves[..., None])

    @cached_property
    def length_km(self) -> float:
        """Its greatest extent along strike, down dip or across."""
        return float(np.ptp(self.corners_km.reshape(-1, 3) @ self.axes.T, axis=0).max())

    @cached_property
    def axes(self) -> Array:
        """Those of the subfault with most moment in the segment with most."""
        return subfault_axes(self.model)[self._leading]

    @property
    def near_km(self) -> float:
        """Within a subfault's length, stress is ruled by the steps between subfaults, which are not real."""
        return max(_LEAST_NEAR_KM, float(2 * np.median(self._halves.max(axis=1))))

    def mechanism(self, guess: Mechanism | None) -> Mechanism:
        """The whole model's double couple. A volume does not say which plane slipped, so `guess` does."""
        own = Mechanism(self.model.cells.strike[self._leading], self.model.cells.dip[self._leading], 0)
        return nodal_planes(
            self.model.cell_tensors.sum(axis=0), guess if guess and self.model.thickness_km else own
        )[0]

    def distance_km(self, points_km: Array) -> Array:
        points = points_km.reshape(-1, 3)
        axes = self._axes.transpose(1, 2, 0).astype(np.float32)
        offsets = np.einsum("ckx,cx->kc", self._axes, self._centres).astype(np.float32)[:, None]
        halves = self._halves.T.astype(np.float32)[:, None]
        squares, step = np.empty(len(points)), _PAIRS_AT_ONCE // len(self._centres) + 1
        for start in range(0, len(points), step):
            outside = np.abs(points[start : start + step].astype(np.float32) @ axes - offsets) - halves
            squares[start : start + step] = (np.maximum(outside, 0) ** 2).sum(axis=0).min(axis=1)
        return np.sqrt(squares).reshape(points_km.shape[:-1])

    @cached_property
    def _leading(self) -> int:
        segment = np.bincount(self.model.cell_segments, self.model.cell_moments_nm).argmax()
        return int(np.argmax(self.model.cell_moments_nm * (self.model.cell_segments == segment)))
