"""Misfit against each segment's dip."""

from dataclasses import replace

import numpy as np

from faultvolume.inversion._surface._refine import turn
from faultvolume.inversion._surface._result import DipProfiles, FoundFault
from faultvolume.inversion._surface._system import Fit, SurfaceSystem
from faultvolume.observations._data import Observations
from faultvolume.source._layers import Layers

_STEPS = (2.0, 5.0, 10.0, 15.0, 20.0)


def dip_profiles(found: FoundFault, observations: Observations, layers: Layers) -> DipProfiles:
    system = SurfaceSystem(found.setting, observations, layers)
    best = system.fit(found.surface, found.best.smoothing)
    profiles = []
    for number, patch in enumerate(best.surface.patches):
        points = [(patch.dip, best.misfit_percent)]
        for side in (-1, 1):
            fit = best
            for step in _STEPS:
                tilted = _tilted(system, fit, number, patch.dip + side * step)
                fit = turn(system, tilted, 2, held=3 * number + 1)
                points.append((fit.surface.patches[number].dip, fit.misfit_percent))
        profiles.append(sorted(points))
    return DipProfiles(*np.transpose(profiles, (2, 0, 1)))


def _tilted(system: SurfaceSystem, fit: Fit, number: int, dip: float) -> Fit:
    """About the centre or the top edge, whichever fits better.

    An edge that swings past a geodetic site flips that site's offset, and no small step brings it back.
    """
    patches = fit.surface.patches
    before = patches[number]
    after = before.moved(0, dip - before.dip, 0)
    reach_km = [
        patch.segment(system.mesh).width_km / 2 * np.cos(np.radians(patch.dip)) for patch in (before, after)
    ]
    fits = []
    for patch in (after, after.moved(0, 0, reach_km[1] - reach_km[0])):
        surface = replace(fit.surface, patches=(*patches[:number], patch, *patches[number + 1 :]))
        fits.append(system.fit(surface, fit.smoothing, fit.slip_m))
    return min(fits, key=lambda each: each.objective_percent)
