"""InSAR and image offsets: the tracks that `geodesy.insar` names, each as a few hundred data."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from faultvolume.arrays import Array
from faultvolume.data.geodesy.raster_track import sample_raster
from faultvolume.data.geodesy.surveys import ASSUMED_SIGMA_M, Datum
from faultvolume.data.geodesy.table_track import sample_table
from faultvolume.data.geodesy.track import Samples, Track
from faultvolume.data.geodesy.track_settings import SENSES, TrackSettings, headers_of
from faultvolume.errors import InputError
from faultvolume.formats.rasters.detect import is_table
from faultvolume.formats.tables.columns import Hints
from faultvolume.model.frame import LocalFrame
from faultvolume.model.mesh import Box

# The atmosphere makes neighbouring pixels err together, so a track counts as this many data at most.
_INDEPENDENT_POINTS = 50
# A GNSS site is compared with a point this close, or as close as that point's own neighbours.
_BESIDE_KM, _NEIGHBOURS = 3.0, 4
_FEWEST_SITES, _CORRELATED = 4, 0.7
# A wrong unit is a factor of ten or more, or of about four between two radars' wavelengths.
_SIZE_RATIO = 3.0


def tracks_of(files: Mapping[str, Sequence[Path]], settings: Mapping[str, Any]) -> list[Track]:
    """A track for each file, but for the headers of rasters. The arguments are those of `read_geodesy`."""
    common = {key: settings[f"insar_{key}"] for key in ("points", "looks", "positive")}
    shared = TrackSettings(file="", unit=settings["units"]["insar"], **common)
    found: list[tuple[Path, TrackSettings, dict[str, Path]]] = [
        (path, TrackSettings(file=str(path)), {}) for path in files.get("geodesy.insar", [])
    ]
    for number, entry in enumerate(settings["insar"] or [], 1):
        keys = TrackSettings.model_validate(entry)
        named = {key: files.get(f"geodesy.insar[{number}].{key}", []) for key in keys.paths()}
        # A file that is missing has been reported already.
        if all(named.values()):
            paths = named.pop("file")
            found += [(path, keys, {key: each[0] for key, each in named.items()}) for path in paths]
    headers = {header for path, _, _ in found for header in headers_of(path)}
    found = [each for each in found if each[0] not in headers]
    names = _names([(path, keys) for path, keys, _ in found])
    return [
        Track(path, name, keys, shared, own) for (path, keys, own), name in zip(found, names, strict=True)
    ]


def _names(entries: Sequence[tuple[Path, TrackSettings]]) -> list[str]:
    """Each file's stem, or as much more as tells them apart."""
    options = [
        [
            keys.name or name
            for name in (
                path.stem,
                path.stem + f" {keys.band or keys.measures}" * (sum(path == each for each, _ in entries) > 1),
                f"{path.parent.name}/{path.stem}",
                str(path),
            )
        ]
        for path, keys in entries
    ]
    for names in zip(*options, strict=True):
        if len(set(names)) == len(names):
            return list(names)
    if not entries:
        return []
    twice = next(name for name in names if names.count(name) > 1)
    raise InputError(f"geodesy.insar has two tracks called {twice}. Remove one, or give each its own `name`.")


def sample(track: Track, frame: LocalFrame, box: Box, hints: Hints, notes: list[str]) -> Samples:
    """Read a table or a raster, whichever it is. `notes` gains what was assumed."""
    if track.path.suffix == ".rsc":
        raise InputError(f"{track.path} only describes a raster. Name {track.path.stem} instead.")
    if is_table(track.path):
        return sample_table(track, frame, box, hints, notes)
    return sample_raster(track, frame, box, hints.missing_values, notes)


def as_data(track: Track, samples: Samples, weight: float) -> list[Datum]:
    """Its points, with the sigmas that the volume models use.

    Those take no covariance, so the sigmas of n points are multiplied by sqrt(max(1, n / 50)). They are then
    divided by `weight`.
    """
    measures, count = track.keys.measures, len(samples.values_m)
    kind = "optical" if measures in ("east", "north") else "insar"
    sigmas = samples.sigma_m * np.sqrt(max(1, count / _INDEPENDENT_POINTS)) / weight
    rows = zip(samples.values_m, sigmas, samples.places_km, samples.directions, strict=True)
    return [
        Datum(kind, track.name, measures, value, sigma, (at, at), (direction, np.zeros(3)), True)
        for value, sigma, at, direction in rows
    ]


def check_sign(track: Track, samples: Samples, gnss: Sequence[Datum], notes: list[str]) -> None:
    """Correlate the offsets with GNSS. Processors differ in their sign, and only other data can tell."""
    if not gnss:
        return
    name, pairs = track.path.name, _beside_sites(samples, gnss)
    if len(pairs) < _FEWEST_SITES:
        notes.append(
            f"{name}: its sign is not checked, since that takes {_FEWEST_SITES} GNSS sites within the track, "
            f"and it has {len(pairs)}."
        )
        return
    # Small offsets could be all ramp and atmosphere.
    if (sizes := pairs.std(axis=0)).min() < 2 * ASSUMED_SIGMA_M:
        notes.append(
            f"{name}: its sign is not checked, since at {len(pairs)} GNSS sites it varies by only "
            f"{100 * sizes[0]:.2g} cm, and they by {100 * sizes[1]:.2g} cm."
        )
        return
    correlation, ratio = np.corrcoef(pairs.T)[0, 1], sizes[0] / sizes[1]
    found = f"its correlation with {len(pairs)} GNSS sites is {correlation:.2f}."
    if correlation < -_CORRELATED:
        if samples.sign_is_assumed:
            raise InputError(
                f"{track.path}: {found} If its offsets are positive away from the satellite, set "
                "geodesy.insar_positive to away; to keep them as they are, set it to towards."
            )
        found += f" Check its sign: {' or '.join(SENSES[track.keys.measures])}."
    elif correlation < _CORRELATED:
        found += " That is too weak to confirm its sign."
    elif not 1 / _SIZE_RATIO < ratio < _SIZE_RATIO:
        found += f" But it is {ratio:.2g} times their size. Check its unit."
    notes.append(f"{name}: {found}")


def _beside_sites(samples: Samples, gnss: Sequence[Datum]) -> Array:
    """For each site within a track: the track's nearest value, and the site's offset in that direction."""
    sites: dict[str, list[Datum]] = {}
    for datum in gnss:
        sites.setdefault(datum.site, []).append(datum)
    tree, pairs = KDTree(samples.places_km), []
    for site in sites.values():
        distance_km, point = tree.query(site[0].position[0])
        spacing_km = tree.query(samples.places_km[point], _NEIGHBOURS + 1)[0][1:].mean()
        if distance_km < max(_BESIDE_KM, spacing_km) and len(site) > 1:
            offset = sum(datum.value * datum.direction[0] for datum in site)
            pairs.append([samples.values_m[point], offset @ samples.directions[point]])
    return np.array(pairs)
