"""Where a fault that is missing would be: the residuals, projected back into the volume."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from faultvolume.arrays import Array
from faultvolume.greens.protocol import Sources
from faultvolume.inversion.surface.patch import Patch
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.model.mesh import Box, Mesh

_MOST_ACROSS, _MOST_LEVELS = 14, 3
# The lattice reaches beyond the slip by this share of the fault's length.
_MARGIN = 0.4
_FOLDS, _PROBES = 6, 24
# Tensors that the data hardly see are damped by this share of the mean sensitivity.
_DAMPING = 0.1
# A peak hides those within this many steps of the lattice.
_APART = 2.5
# A new sheet is tried at these turns, and these shifts in cells.
_TURNS_DEG, _SHIFTS = (-36, -18, 0, 18, 36), (-0.7, 0, 0.7)


@dataclass(frozen=True)
class Peak:
    """A point source that would fit `gain_percent` of the data's power, `delay_s` after the front."""

    position_km: Array
    tensor: Array
    delay_s: float
    gain_percent: float
    other_earthquake: bool


def residual_peaks(
    system: SurfaceSystem, fit: Fit, count: int, *, other_earthquake: bool = False
) -> list[Peak]:
    """The points, well apart, at which a source of any mechanism would best fit the residuals.

    With G the five basis tensors' kernels at a point and r the residual, the source is (G'G)^-1 G'r, and it
    gains r'G (G'G)^-1 G'r. That is summed over pairs of different folds only, so a point cannot gain by
    fitting the one site above it. G'G is estimated from random data.
    """
    cells, windows = _lattice(system, fit), system.settings.windows
    if not len(cells):
        return []
    folds = system.data.folds(_FOLDS).T
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(fit.residual), _PROBES))
    vectors = np.hstack([folds * fit.residual[:, None], probes])
    timed = system.settings.frequencies is not None and not other_earthquake
    # A source lasts three windows. A second pass looks for one that waits until the first's have closed.
    shapes = np.eye(windows.count) + (np.eye(windows.count, k=1) + np.eye(windows.count, k=-1)) / 2
    gains, tensors = [], []
    for wait_s in (0.0, windows.count * windows.spacing_s)[: 1 + timed]:
        front_s = replace(fit.surface, origin_s=fit.surface.origin_s + wait_s).front_s
        sources = Sources(
            cells, np.eye(5), lambda depth_km: system.layers.rigidity_pa(depth_km, 0.0), front_s
        )
        operator = system.operator([system.kernels_of(sources, other_earthquake=other_earthquake)])
        images = operator.transposed(vectors).reshape(len(cells), 5, windows.count, -1)
        images = np.einsum("cbwk,vw->vcbk", images, shapes if timed else shapes[:1], optimize=True)
        by_fold, random = images[..., :-_PROBES], images[..., -_PROBES:]
        gram = random @ random.swapaxes(2, 3) / _PROBES
        gram += np.eye(5) * (_DAMPING / 5 * np.trace(gram, axis1=2, axis2=3)[..., None, None] + 1e-30)
        solved = np.linalg.solve(gram, by_fold)
        gains.append(
            np.sum(solved.sum(axis=3) * by_fold.sum(axis=3), axis=2) - np.sum(solved * by_fold, (2, 3))
        )
        tensors.append(solved.sum(axis=3))
    gain, tensor, peaks = np.concatenate(gains), np.concatenate(tensors), list[Peak]()
    while len(peaks) < count and gain.max() > 0:
        window, cell = np.unravel_index(gain.argmax(), gain.shape)
        delay_s = max(int(window) - 1, 0) * windows.spacing_s
        place_km = cells.position_km[cell]
        peaks.append(Peak(place_km, tensor[window, cell], delay_s, float(gain.max()), other_earthquake))
        gain[:, cells.distance_from(place_km) < _APART * cells.spacing_km[0]] = 0
    return peaks


def aligned(system: SurfaceSystem, fit: Fit, seed: Patch, delay_s: float) -> Patch:
    """A new sheet, turned and shifted to where even slip on it is most like the residuals.

    The lattice is coarse, and a point's tensor is biased where it stands for a shallow fault.
    """
    slip_m = np.zeros((2 * len(seed.cells), system.settings.windows.count))
    slip_m[:, :3] = 1
    late = replace(fit.surface, origin_s=fit.surface.origin_s + delay_s)

    def likeness(patch: Patch) -> float:
        if not system.holds(patch):
            return -np.inf
        predicted = system.weights * system.data.centre(system.predict(patch, late, slip_m))
        return float(predicted @ fit.residual / (np.linalg.norm(predicted) or 1))

    shifts_km = seed.cell_km[0] * np.array(_SHIFTS)
    best = max((seed.moved(turn, 0, km) for turn, km in product(_TURNS_DEG, shifts_km)), key=likeness)
    return max((best.moved(0, tilt, 0) for tilt in _TURNS_DEG[1:-1]), key=likeness)


def _lattice(system: SurfaceSystem, fit: Fit) -> Mesh:
    """Small cells around the slip, within the search's region."""
    source, settings = system.source(fit), system.settings
    cell_km, strike = settings.mesh.cell_km, fit.surface.patches[0].strike
    slipping = source.cells.position_km[source.cell_moments_nm > 0.05 * source.cell_moments_nm.max()]
    frame = Box(strike, 90.0, *np.zeros((3, 2)))
    places_km = np.array(frame.from_map(slipping[:, 0], slipping[:, 1]))
    margin_km = _MARGIN * np.ptp(places_km, axis=1).max() + cell_km
    ends_km = np.column_stack([places_km.min(axis=1) - margin_km, places_km.max(axis=1) + margin_km])
    step_km = max(cell_km, np.sqrt(np.ptp(ends_km, axis=1).prod()) / _MOST_ACROSS)
    across, along = (np.arange(start, stop + step_km, step_km) for start, stop in ends_km)
    depths_km = np.linspace(0, slipping[:, 2].max() + cell_km / 2, _MOST_LEVELS + 1)
    cells = Box(strike, 90.0, across, along, depths_km).cells()
    cells = replace(cells, size_km=np.full_like(cells.size_km, depths_km[1] / 50))
    inside = np.array([settings.region.holds(each) for each in cells.corners_km])
    return cells.subset(inside)
