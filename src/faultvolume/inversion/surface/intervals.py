"""The fault's 95% intervals, from an ensemble of refits and from its misfit against dip."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from faultvolume.arrays import Array, measured
from faultvolume.inversion.surface.bend import FLATTEST_DIP
from faultvolume.inversion.surface.patch import Surface
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import scalar_moment

# The rise in score that bounds a 95% interval: chi-square with one degree of freedom.
PROFILE_SCORE = 3.84
_IN_LOGS = (
    *("segment_moment_nm", "moment_nm", "other_moment_nm", "length_km", "width_km"),
    *("rupture_velocity_km_s", "segment_velocity_km_s"),
)
_ANGLES = ("strike", "rake")


def _optional(units: str, axes: str) -> Array | None:
    """The earliest stored results lack these."""
    return field(default=None, metadata={"units": units, "axes": axes})


@dataclass(frozen=True)
class Ensemble:
    """The `measures` of the fault's refits in one perturbed earth.

    At each of the fault's cells are their slip, and `offset_km`: how far their sheet lies along its normal.
    The moment and the centroid are those of the study's earthquake, and `other_moment_nm` is of any other.
    """

    stored_as = "Draws"

    strike: Array = measured("degrees", "draw, segment")
    dip: Array = measured("degrees", "draw, segment")
    segment_moment_nm: Array = measured("N m", "draw, segment")
    moment_nm: Array = measured("N m", "draw")
    rake: Array | None = _optional("degrees", "draw, segment")
    length_km: Array | None = _optional("km", "draw, segment")
    width_km: Array | None = _optional("km", "draw, segment")
    centroid_depth_km: Array | None = _optional("km", "draw")
    rupture_velocity_km_s: Array | None = _optional("km/s", "draw")
    hypocentre_km: Array | None = _optional("km", "draw, (north, east, down)")
    origin_s: Array | None = _optional("s after the catalogue's origin", "draw")
    slip_m: Array | None = _optional("m", "draw, cell")
    offset_km: Array | None = _optional("km", "draw, cell")
    present: Array | None = _optional("1 if it earns its place, or 0", "draw, segment")
    other_moment_nm: Array | None = _optional("N m", "draw")
    start_s: Array | None = _optional("s after the member's origin", "draw, segment")
    wait_s: Array | None = _optional("s", "draw, segment")
    segment_velocity_km_s: Array | None = _optional("km/s", "draw, segment")


@dataclass(frozen=True)
class DipProfiles:
    """One segment's dip held at each value, and all else fitted again. `score` is above its least."""

    dip: Array = measured("degrees", "segment, trial")
    misfit_percent: Array = measured("percent", "segment, trial")
    score: Array | None = _optional("1", "segment, trial")


def measures(source: FiniteSource, surface: Surface) -> dict[str, Array]:
    """What has an interval, by the names of `Ensemble`. Lengths and widths are effective ones."""
    sizes_km, own = source.effective_sizes_km, source.without(surface.of_other_earthquake)
    start_s, wait_s, speeds_km_s = surface.sheet_fronts
    found = {
        "strike": [sheet.strike for sheet in source.sheets],
        "dip": [sheet.dip for sheet in source.sheets],
        "rake": source.segment_rakes,
        "segment_moment_nm": source.segment_moments_nm,
        "moment_nm": own.moment_nm,
        "other_moment_nm": scalar_moment(source.tensor - own.tensor),
        "length_km": [length for length, _ in sizes_km],
        "width_km": [width for _, width in sizes_km],
        "centroid_depth_km": own.centroid_km[2],
        "rupture_velocity_km_s": surface.rupture_velocity_km_s,
        "hypocentre_km": surface.hypocentre_km,
        "origin_s": surface.origin_s,
        "start_s": start_s,
        "wait_s": wait_s,
        "segment_velocity_km_s": speeds_km_s,
    }
    return {name: np.array(value) for name, value in found.items()}


def intervals(
    found: FoundFault, ensembles: Sequence[Ensemble], layers: Layers, profiles: DipProfiles | None = None
) -> dict[str, Array]:
    """95% intervals as (..., [low, high]), for each field that the ensembles have.

    Each is the estimate +/- Student's t times the members' RMS distance from it, in logs for what is a size.
    Members that share an earth are not independent, so the degrees of freedom are the earths. The dip's also
    takes in every dip whose score in `profiles` is within `PROFILE_SCORE` of the least.
    """
    source, factor, ranges = found.best.source.in_layers(layers), stdtrit(len(ensembles), 0.975), {}
    of_cells = {"slip_m": source.slip_m, "offset_km": np.zeros(len(source.cells))}
    for name, estimate in (measures(source, found.surface) | of_cells).items():
        if getattr(ensembles[0], name) is None:
            continue
        values = np.concatenate([getattr(each, name) for each in ensembles])
        if name in _IN_LOGS:
            apart = np.log(np.maximum(values / np.maximum(estimate, 1e-30), 1e-3))
        else:
            apart = (values - estimate + 180) % 360 - 180 if name in _ANGLES else values - estimate
        half = np.multiply.outer(factor * np.sqrt(np.mean(apart**2, axis=0)), [-1, 1])
        ranges[name] = estimate[..., None] * np.exp(half) if name in _IN_LOGS else estimate[..., None] + half
    for name in {"start_s", "wait_s"} & set(ranges):
        # A front that is one window early or late fits as well, with the slip in the next window.
        has_front = [bool(patch.onset) for patch in found.surface.patches]
        ranges[name] += np.outer(has_front, [-1, 1]) * found.setting.windows.spacing_s
    for name in {"slip_m", "centroid_depth_km", "start_s"} & set(ranges):
        ranges[name] = np.maximum(ranges[name], 0)
    if "origin_s" in ranges and found.setting.frequencies:
        # The first window is centred on the front, so slip may have begun as early as it opens.
        ranges["origin_s"][0] -= found.setting.windows.lead_s
    dip = ranges["dip"]
    if profiles and profiles.score is not None:
        for own, dips, scores in zip(dip, profiles.dip, profiles.score, strict=True):
            fine = np.linspace(dips[0], dips[-1], 1001)
            # Near its least the score is a parabola, so its root is what runs straight.
            inside = fine[np.interp(fine, dips, np.sqrt(scores)) <= np.sqrt(PROFILE_SCORE)]
            own[:] = inside.min(initial=own[0]), inside.max(initial=own[1])
    if found.setting.limits.dip is None:
        # Members pile up on the flattest dip that is tried, which says nothing of flatter ones.
        dip[dip[:, 0] < FLATTEST_DIP + 1, 0] = 0
    else:
        dip[:] = [
            np.clip(own, *found.setting.limits.angles(patch)[1])
            for own, patch in zip(dip, found.surface.patches, strict=True)
        ]
    return ranges


def presence_percent(ensembles: Sequence[Ensemble]) -> Array | None:
    """The share of the members in which each segment earns its place."""
    rows = [each.present for each in ensembles if each.present is not None]
    return 100 * np.concatenate(rows).mean(axis=0) if rows else None


def slip_correlation(found: FoundFault, ensembles: Sequence[Ensemble], layers: Layers) -> float | None:
    """The median correlation of the members' slip with the fault's, over the cells that slip."""
    slip_m = found.best.source.in_layers(layers).slip_m
    members = [row[slip_m > 0] for each in ensembles if each.slip_m is not None for row in each.slip_m]
    if not members:
        return None
    own, *others = (row - row.mean() for row in (slip_m[slip_m > 0], *members))
    return float(np.median([own @ row / (np.linalg.norm(own) * np.linalg.norm(row) or 1) for row in others]))
