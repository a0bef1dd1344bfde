"""Changes of shape that a search may try: bend, split, add, merge, remove or flatten a sheet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.polynomial import legendre

from faultvolume.arrays import Array
from faultvolume.greens.threads import in_threads
from faultvolume.inversion.surface.bend import Bend
from faultvolume.inversion.surface.candidates import TILT_DEG, largest_sheet, moment_shares
from faultvolume.inversion.surface.patch import LEAST_COLUMNS, Onset, Patch, Surface
from faultvolume.inversion.surface.residual import Peak, aligned, residual_peaks
from faultvolume.inversion.surface.result import (
    ADD,
    BEND_ALONG,
    BEND_DOWN,
    FLATTEN,
    MERGE,
    REMOVE,
    RESTART,
    SPLIT,
)
from faultvolume.inversion.surface.starts import allowed
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.inversion.surface.unknowns import earliest_delay_s
from faultvolume.model.tensors import Mechanism, nodal_planes

_MOST_ALONG_MODES, _MOST_DOWN_MODES = 6, 2
# A mode of bending needs this many cells to show in.
_CELLS_A_MODE = 2
_CUTS = (1 / 3, 1 / 2, 2 / 3)
# How the two parts of a split start: both turned; tilted against each other; and stepped apart, in cells.
_PARTINGS = np.vstack([np.zeros(3), *(side * np.diag([TILT_DEG / 2, TILT_DEG, 0.4]) for side in (-1, 1))])
_PEAKS = 3
_NUDGE_CELLS = 0.3
# Changes of a sheet's delay, in the length of a time window.
_RETIMINGS = (-1.5, -0.7, 0.7)
# A new sheet starts with this many cells each way from its middle: along strike, and down dip.
_SEED_CELLS = (2.5, 1.5)
# Sheets may merge if their planes are this near, and they come within this many cells of each other.
_MERGE_DEG, _MERGE_CELLS = 50.0, 1.5
# A sheet with less of the moment is too faint to bend or split.
_LEAST_SHARE = 0.15


@dataclass(frozen=True)
class Proposal:
    """A change, and rough starts for it, of which only the best is refined.

    Every start has its changed sheets at the places `sheets`.
    """

    change: str
    starts: tuple[Surface, ...]
    sheets: tuple[int, ...]


def reshapings(system: SurfaceSystem, fit: Fit, *, may_bend: bool, may_split: bool) -> Iterator[Proposal]:
    """What can be done to the sheets that a fault has."""
    surface, limits = fit.surface, system.settings.limits
    error_km = system.settings.evidence.location_error_km
    for number, (patch, share) in enumerate(zip(surface.patches, moment_shares(system, fit), strict=True)):
        if share >= _LEAST_SHARE and may_bend:
            yield from _bends(system, surface, number)
        # Each part would have to keep the length that the user asks of the whole.
        if share >= _LEAST_SHARE and may_split and limits.length_km is None:
            yield from _splits(system, surface, number)
        if patch.bend:
            yield Proposal(FLATTEN, (surface.with_patch(number, _through(fit, [number], 0)),), (number,))
        if patch.onset and patch.distance_km(system.settings.hypocentre_km) < 2 * error_km:
            yield Proposal(RESTART, tuple(restarts(system, surface, number)), ())
    yield from (proposal for _, proposal in simplifications(system, fit, may_bend=may_bend))


def simplifications(system: SurfaceSystem, fit: Fit, *, may_bend: bool) -> Iterator[tuple[int, Proposal]]:
    """Faults with one sheet fewer, each with the number of the sheet that is removed or merged away."""
    surface, shares = fit.surface, moment_shares(system, fit)
    for number, patch in enumerate(surface.patches):
        rest = [each for each in surface.patches if each is not patch]
        if not all(each.other_earthquake for each in rest):
            yield number, Proposal(REMOVE, (with_onsets(system, surface, rest),), ())
    for pair in combinations(range(len(surface.patches)), 2):
        one, other = (surface.patches[number] for number in pair)
        near = one.distance_km(other.cells.position_km).min() < _MERGE_CELLS * one.cell_km[0]
        if near and one.degrees_from(other) < _MERGE_DEG and one.other_earthquake == other.other_earthquake:
            modes = 2 * (may_bend and system.settings.limits.strike is None)
            rest = [each for each in surface.patches if each is not one and each is not other]
            if merged := allowed(_through(fit, pair, modes), system.settings):
                lesser = min(pair, key=shares.__getitem__)
                yield lesser, Proposal(MERGE, (with_onsets(system, surface, [merged, *rest]),), (0,))


def additions(system: SurfaceSystem, fit: Fit, rivals: Sequence[Patch] = ()) -> Iterator[Proposal]:
    """New sheets: on both nodal planes of each peak of the residuals, on `rivals`, and beside the largest."""
    surface, settings = fit.surface, system.settings
    peaks = residual_peaks(system, fit, _PEAKS)
    if settings.spanning:
        peaks += residual_peaks(system, fit, _PEAKS, other_earthquake=True)
    main = largest_sheet(system, fit)
    seeds = [(seed, peak.delay_s) for peak in peaks for seed in _seeds(peak, main, settings.mesh.cell_km)]
    seeds = in_threads(lambda pair: (aligned(system, fit, *pair), pair[1]), seeds)
    for seed, delay_s in [*seeds, *((each.remeshed(settings.mesh.cell_km), 0.0) for each in rivals)]:
        # A steep seed may lean the wrong way, and a range of dips that stops short of 90 would keep it so.
        barred = settings.limits.dip is not None and settings.limits.dip[1] < 90
        sides = [seed, seed.moved(0, 180 - 2 * seed.dip, 0)][: 1 + (barred and abs(seed.dip - 90) < 30)]
        starts = [
            with_onsets(system, surface, [*surface.patches, patch], each)
            for patch in filter(None, (allowed(each, settings) for each in sides))
            for each in sorted({0.0, delay_s})
        ]
        yield Proposal(ADD, tuple(starts), (len(surface.patches),))
    if len(surface.patches) == 1 and (twins := tuple(_twins(system, surface))):
        yield Proposal(ADD, twins, (0, 1))


def with_onsets(
    system: SurfaceSystem, surface: Surface, patches: Sequence[Patch], delay_s: float = 0.0
) -> Surface:
    """On other sheets. One follows the main front, and each of the rest gets its own if it has none.

    That starts where the sheet is nearest the hypocentre.
    """
    surface = replace(surface, patches=tuple(patches))
    host, timed = surface.host, []
    for patch in patches:
        onset = patch.onset or Onset(patch.foot(surface.hypocentre_km, within=True), delay_s)
        untimed = patch is host or patch.other_earthquake or system.settings.frequencies is None
        timed.append(replace(patch, onset=None if untimed else onset))
    return surface.on(*timed)


def nudged(system: SurfaceSystem, surface: Surface, number: int) -> Iterator[Surface]:
    """With a shallow sheet turned or shifted by more than a probe, so that its trace can jump past a site."""
    patch = surface.patches[number]
    shift_km = _NUDGE_CELLS * patch.cell_km[0]
    turn = np.degrees(np.arctan(4 * shift_km / patch.length_km))
    for side in (-1, 1) if patch.top_km < patch.cell_km[1] else ():
        for moved in (patch.moved(side * turn, 0, 0), patch.moved(0, 0, side * shift_km)):
            yield surface.with_patch(number, system.settings.limits.applied(moved))


def retimed(system: SurfaceSystem, surface: Surface, number: int) -> Iterator[Surface]:
    """With a sheet starting sooner or later by more than a step can move it, which is under half a cycle."""
    patch, step_s = surface.patches[number], system.settings.windows.triangle_s
    if onset := patch.onset:
        for delay_s in onset.delay_s + step_s * np.array(_RETIMINGS):
            if delay_s > earliest_delay_s(surface, onset):
                yield surface.with_patch(number, replace(patch, onset=replace(onset, delay_s=float(delay_s))))


def restarts(system: SurfaceSystem, surface: Surface, number: int) -> Iterator[Surface]:
    """With the hypocentre on that sheet. The others follow at once, or after a wait."""
    settings = system.settings
    patches = [replace(each, onset=None) for each in surface.patches]
    start_km = patches[number].foot(settings.hypocentre_km, within=True)
    fresh = Surface(tuple(patches), float(np.sqrt(settings.velocity_range_km_s.prod())), start_km)
    for share in (0.0, 0.4, 0.8):
        yield with_onsets(system, fresh, patches, share * settings.windows.count * settings.windows.spacing_s)


def _bends(system: SurfaceSystem, surface: Surface, number: int) -> Iterator[Proposal]:
    """A range that the user gives for an angle would not hold all over a sheet on which it changes."""
    patch, limits = surface.patches[number], system.settings.limits
    bend = patch.bend or Bend()
    # One mode along strike is an arc, and two let it turn at one end alone. Several kinks need many.
    most, down = min(_MOST_ALONG_MODES, patch.columns // _CELLS_A_MODE - 1), bend.down_modes + 1
    for along in sorted({1, bend.along_modes + 2, most}):
        if limits.strike is None and bend.along_modes < along <= most:
            bent = replace(patch, bend=replace(bend, along_modes=along))
            yield Proposal(BEND_ALONG, (surface.with_patch(number, bent),), (number,))
    if limits.dip is None and down <= min(_MOST_DOWN_MODES, patch.rows / _CELLS_A_MODE - 0.5):
        bent = replace(patch, bend=replace(bend, down_modes=down))
        yield Proposal(BEND_DOWN, (surface.with_patch(number, bent),), (number,))


def _splits(system: SurfaceSystem, surface: Surface, number: int) -> Iterator[Proposal]:
    """Across strike, at a few places."""
    patch, patches = surface.patches[number], surface.patches
    cuts = {round(share * patch.columns) for share in (_CUTS if len(patches) == 1 else _CUTS[1:2])}
    for cut in sorted(cuts & set(range(LEAST_COLUMNS, patch.columns - LEAST_COLUMNS + 1))):
        rear, front = (_flat(patch.part(ends, (0, patch.rows))) for ends in ((0, cut), (cut, patch.columns)))
        starts = []
        for turn, tilt, cells in _PARTINGS:
            step_km = cells * patch.cell_km[0]
            parts = rear.moved(turn, tilt, step_km), front.moved(turn, -tilt, -step_km)
            pair = map(system.settings.limits.applied, parts)
            starts.append(with_onsets(system, surface, [*patches[:number], *pair, *patches[number + 1 :]]))
        yield Proposal(SPLIT, tuple(starts), (number, number + 1))


def _seeds(peak: Peak, main: Patch, cell_km: float) -> Iterator[Patch]:
    along_km, down_km = np.outer(_SEED_CELLS, [-cell_km, cell_km])
    for plane in nodal_planes(peak.tensor, main.mechanism):
        patch = Patch.spanning(plane, peak.position_km, along_km, down_km, cell_km)
        yield replace(patch, other_earthquake=peak.other_earthquake)


def _twins(system: SurfaceSystem, surface: Surface) -> Iterator[Surface]:
    """One oblique sheet may be the blend of a steep one in strike slip, and a gentler one in dip slip."""
    patch = replace(surface.patches[0].upright(), bend=None)
    rake, cell_km = np.radians(patch.rake), system.settings.mesh.cell_km
    lateral = replace(patch, rake=90 - 90 * np.copysign(1, np.cos(rake)))
    dipping = replace(patch, rake=90 * np.copysign(1, np.sin(rake)))
    for apart_km in (-1.5 * cell_km, 0.0, 1.5 * cell_km):
        pair = lateral.moved(0, (90 - patch.dip) * 0.75, apart_km), dipping.moved(0, -TILT_DEG, -apart_km)
        kept = [each for each in (allowed(each, system.settings) for each in pair) if each]
        if len(kept) == 2:
            yield with_onsets(system, surface, kept)


def _flat(patch: Patch) -> Patch:
    """With no bend along strike: on the chord between its ends."""
    if not patch.bend:
        return patch
    rear, middle, front = patch.at(np.array([-0.5, 0, 0.5]) * patch.length_km, 0.0)
    turn = (np.degrees(np.arctan2(*(front - rear)[1::-1])) - patch.strike + 180) % 360 - 180
    north, east, _ = (rear + 4 * middle + front) / 6
    bend = Bend(patch.bend.dip_deg, down_modes=patch.bend.down_modes) if patch.bend.down_modes else None
    return replace(patch, strike=patch.strike + turn, north_km=north, east_km=east, bend=bend)


def _through(fit: Fit, numbers: Sequence[int], along_modes: int) -> Patch:
    """One sheet through the slip on these, by weighted least squares."""
    patches, slips = [fit.surface.patches[each] for each in numbers], fit.final_slip_m()
    weights = np.concatenate([slips[each].ravel() for each in numbers]) + 1e-9
    first = patches[int(np.argmax([slips[each].sum() for each in numbers]))]
    points_km = np.vstack([each.cells.position_km for each in patches])
    centre_km = np.average(points_km, axis=0, weights=weights)
    # Distances from the first's plane, as a straight line in each direction, give the turn and the tilt.
    local = (points_km - centre_km) @ first.axes.T
    turn, tilt = _fitted(local[:, :2], local[:, 2], weights)
    strike = first.strike + np.degrees(np.arctan(turn / first.axes[1, 2]))
    plane = Mechanism(strike, first.dip - np.degrees(np.arctan(tilt)), first.rake)
    axes = Patch.spanning(plane, centre_km, np.zeros(2), np.zeros(2), first.cell_km).axes
    corners = (np.vstack([each.corners_km for each in patches]) - centre_km) @ axes[:2].T
    along_km, down_km = np.sort(corners, axis=0)[[0, -1]].T
    sheet = Patch.spanning(plane, centre_km, along_km, down_km, first.cell_km[0])
    sheet = replace(sheet, other_earthquake=first.other_earthquake)
    if all(each.onset for each in patches):
        sheet = replace(sheet, onset=first.onset)
    if not along_modes:
        return sheet
    along_km, _, normal_km = sheet.local(points_km).T
    terms = legendre.legvander(2 * along_km / sheet.length_km, along_modes + 1)
    trace_km = legendre.legval(np.linspace(-1, 1, 33), _fitted(terms, normal_km / sheet.axes[1, 2], weights))
    return replace(sheet, bend=Bend(aside_km=np.outer(trace_km, [1, 1]), along_modes=along_modes))


def _fitted(terms: Array, values: Array, weights: Array) -> Array:
    return np.linalg.lstsq(np.sqrt(weights)[:, None] * terms, np.sqrt(weights) * values)[0]
