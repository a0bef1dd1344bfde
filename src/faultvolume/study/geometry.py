"""Read the user's own fault geometry, and say what was read."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.formats.geometry.detect import read_surfaces
from faultvolume.formats.geometry.facets import Facets
from faultvolume.formats.geometry.placing import Placing
from faultvolume.formats.geometry.planes import plane_surfaces
from faultvolume.formats.geometry.settings import GeometrySettings
from faultvolume.inversion.surface.given import GivenGeometry
from faultvolume.model.frame import Event
from faultvolume.model.tensors import plane_angles, plane_axes

_USES = {
    "start": "It is one more start for the search.",
    "prior": "It is a prior on the fault's position, with a standard deviation of {:g} km.",
    "fixed": "It is the fault: only the slip on it is found.",
}


def read_geometry(
    path: Path | None, options: Mapping[str, Any], event: Event, companions: Sequence[Path] = ()
) -> GivenGeometry:
    """The surfaces that `surface.geometry` describes.

    Parameters
    ----------
    path
        Its `file`, or None if it has `planes`.
    options
        The section's keys, as JSON would hold them.
    event
        The frame is about its epicentre.
    companions
        The files beside `path` that are read with it. They are found anyway; a rule names them so that it
        runs again when one changes.

    Returns
    -------
    GivenGeometry
    """
    settings = GeometrySettings.model_validate({**options, "file": str(path)} if path else options)
    if settings.planes:
        surfaces, notes = plane_surfaces(settings, event), []
    else:
        placing = Placing(path or Path(settings.file or ""), settings, event)
        surfaces, notes = read_surfaces(placing), placing.notes
    numbered = {f"{number:03}": surface for number, surface in enumerate(surfaces, start=1)}
    return GivenGeometry(settings.use, numbered, settings.error_km, tuple(dict.fromkeys(notes)))


def describe(geometry: GivenGeometry, event: Event) -> Iterator[str]:
    """A line about each surface, for `faultvolume check`. Angles are means, and strikes from true north."""
    for surface in geometry.surfaces.values():
        vertices, normal = surface.vertices_km, surface.vector_areas_km2.sum(axis=0)
        strike, dip, _ = plane_angles(normal / np.linalg.norm(normal), np.zeros(3))
        length_km = np.ptp(vertices @ plane_axes(strike, dip)[0])
        strike -= float(event.frame.true_north_deg(*event.frame.to_geographic(*vertices.mean(axis=0)[:2])))
        (away_km,) = Facets.of([surface]).separation_km(event.hypocentre_km[None])
        rake = "" if surface.rake is None else f", rake {round(surface.rake)}"
        yield (
            f"{surface.name}: strike {round(strike) % 360}, dip {dip:.0f}{rake}; {length_km:.0f} km long, "
            f"{abs(vertices[:, 2].min()):.1f} to {vertices[:, 2].max():.1f} km deep; "
            f"{away_km:.1f} km from the hypocentre."
        )
    yield _USES[geometry.use].format(geometry.error_km)
