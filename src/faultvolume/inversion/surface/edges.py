"""Where on its sheets a fault slips: their edges, and the cells that keep any slip."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from faultvolume.arrays import Array
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, LEAST_ROWS, Patch, Surface
from faultvolume.inversion.surface.system import Fit, SurfaceSystem

# An edge stays if it slips this share of the patch's mean (Somerville's 0.3 would cut into the rupture).
_EDGE_SHARE = 0.15
# Sheets run into each other if they are within this angle, and this share of a cell.
_LOW_DEG, _TOUCHING = 35.0, 0.3
# Slip over the first share of the typical joins patches. One under the second share of the largest is small.
_BRIDGE, _ISLAND = 0.2, 0.2
# Slip under this share of the typical is none, and is then barred by this cost.
_NONE, _BARRED = 0.02, 5000.0
# What is then left of the cost of late slip.
_RELAXED = 0.2
# The slip, as a share of the typical, whose cost every cell has when a sheet has just been widened.
_WIDENED_SLIP = 0.25


def resize(system: SurfaceSystem, fit: Fit) -> Fit:
    """Widen every patch, invert, then cut it back to where it slips and centre its range of rakes."""
    surface = fit.surface
    if system.settings.is_fixed:
        return system.moved(fit, surface.on(*map(_with_own_rake, surface.patches, fit.by_patch())))
    wide = surface.on(*(grown(system, surface, patch, 2) for patch in surface.patches))
    return trimmed(system, refitted(system, fit, wide, afresh=_WIDENED_SLIP))


def trimmed(system: SurfaceSystem, fit: Fit) -> Fit:
    """Without the edges that hardly slip. The rupture began at the hypocentre, so that stays within."""
    patches, surface = [], fit.surface
    for patch, slip, size in zip(surface.patches, fit.by_patch(), fit.final_slip_m(), strict=True):
        bounds = _slipping(_without_islands(size))
        if patch is surface.host:
            place = np.clip(np.floor(patch.in_cells(surface.hypocentre_km)), 0, np.array(size.shape) - 1)
            bounds = np.column_stack([np.minimum(bounds[:, 0], place), np.maximum(bounds[:, 1], place + 1)])
        cut = system.settings.limits.applied(patch.part(*bounds)).remeshed(system.settings.mesh.cell_km)
        patches.append(_with_own_rake(cut if system.holds(cut) else patch, slip))
    return refitted(system, fit, surface.on(*patches))


def _with_own_rake(patch: Patch, slip: Array) -> Patch:
    lower, upper = slip.sum(axis=(0, 1, 3))
    return replace(
        patch, rake=patch.rake + float(np.degrees(np.arctan2(upper, lower)) - 45 if lower + upper else 0)
    )


def refitted(system: SurfaceSystem, fit: Fit, surface: Surface, *, afresh: float | None = None) -> Fit:
    """On other cells of the same patches, starting from the slip at each place."""
    if fit.slip_m.shape[1] != system.settings.windows.count:
        return system.fit(surface, fit.smoothing)
    parts = zip(fit.surface.patches, fit.by_patch(), surface.patches, strict=True)
    start = [sampled(old, slip, new.cells.position_km) for old, slip, new in parts]
    return system.fit(surface, fit.smoothing, np.concatenate(start), afresh=afresh)


def sampled(patch: Patch, values: Array, points_km: Array) -> Array:
    """Values (column, row, ...) at the nearest places on the patch's plane: bilinear, and zero outside it."""
    place, counts = patch.in_cells(points_km), np.array(values.shape[:2])
    between = np.clip(place - 0.5, 0, counts - 1)
    along, down = (
        np.maximum(0, 1 - np.abs(between[:, axis, None] - np.arange(count)))
        for axis, count in enumerate(counts)
    )
    inside = np.all((place >= 0) & (place <= counts), axis=1)
    return np.einsum("pc,pr,cr...->p...", along * inside[:, None], down, values, optimize=True)


def grown(system: SurfaceSystem, surface: Surface, patch: Patch, cells: int) -> Patch:
    """Larger by some cells at each edge that has room.

    An end that runs into another sheet at a low angle stays, or the two would share one stretch of fault.
    """
    others = [each for each in surface.patches if each is not patch and each.degrees_from(patch) < _LOW_DEG]
    own, cell_km, ends = patch.cells, patch.cell_km[0], []
    for column in (1, patch.columns):
        edge = own.position_km[own.index[:, 1] == column]
        meets = any(
            np.any(
                (each.distance_km(edge) < 2 * cell_km)
                & (np.abs(each.local(edge)[:, 2]) < _TOUCHING * cell_km)
            )
            for each in others
        )
        ends.append(0 if meets else cells)
    for (rear, front), below in ((ends, cells), (ends, 0), ((0, 0), 0)):
        larger = patch.part((-rear, patch.columns + front), (-cells, patch.rows + below))
        if system.holds(larger, system.settings.limits.applied(larger)):
            return larger
    return patch


def on_support(system: SurfaceSystem, fit: Fit, compaction: float, kept_cost: float) -> Fit:
    """With slip only in the cells that keep some under `compaction`, where it has a share of its cost.

    This is the relaxed lasso (Meinshausen, 2007): the cost chooses the cells, but need not shrink the moment.
    """
    dearer = system.changed(replace(system.settings, compaction=compaction))
    thinned = dearer.solved_again(dearer.solved_again(fit, fit.smoothing), fit.smoothing)
    if not thinned.slip_m.any():
        return fit
    slip = np.concatenate([_without_islands(each).ravel() for each in thinned.final_slip_m()])
    slipping = slip > _NONE * np.average(slip, weights=slip)
    relaxed = replace(system.settings, slip_cost_percent=_RELAXED * system.settings.slip_cost_percent)
    costs = np.where(slipping, kept_cost / _RELAXED * system.marginal_costs(fit.slip_m), _BARRED)
    return system.changed(relaxed).solved_again(fit, fit.smoothing, costs)


def _without_islands(slip: Array) -> Array:
    """A rupture is all of a piece, so small patches of slip that stand apart from it are fitting noise."""
    if not slip.any():
        return slip
    labels, count = ndimage.label(slip > _BRIDGE * np.average(slip, weights=slip))
    # Thin slip goes with the patch that is nearest.
    owner = labels[
        tuple(ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True))
    ]
    sizes = np.bincount(owner.ravel(), slip.ravel(), count + 1)
    return np.where(sizes[owner] >= _ISLAND * sizes.max(), slip, 0.0)


def _slipping(slip: Array) -> Array:
    """Take away the weakest edge until all are strong, then give one cell back all round for the taper.

    It returns ([columns, rows], [start, stop]).
    """
    bounds = [0, slip.shape[0], 0, slip.shape[1]]
    while True:
        inside = slip[bounds[0] : bounds[1], bounds[2] : bounds[3]]
        edges = np.array([inside[0].mean(), inside[-1].mean(), inside[:, 0].mean(), inside[:, -1].mean()])
        edges[np.repeat(np.array(inside.shape) <= (LEAST_COLUMNS, LEAST_ROWS), 2)] = np.inf
        weakest = int(edges.argmin())
        if edges[weakest] >= _EDGE_SHARE * inside.mean():
            break
        bounds[weakest] += -1 if weakest % 2 else 1
    return np.clip(np.reshape(bounds, (2, 2)) + np.array([-1, 1]), 0, np.array(slip.shape)[:, None])
