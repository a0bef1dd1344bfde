"""How far the fault could be from where it was found: the bootstrap, and misfit against dip."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from faultvolume.data.dataset import Observations
from faultvolume.greens.protocol import BackEnd
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import Bootstrap, DipProfiles, FoundFault
from faultvolume.inversion.surface.system import Fit, SurfaceSystem
from faultvolume.model.layers import Layers

# Errors in the layers are alike over this depth, so that thin layers do not average them away.
_CORRELATION_KM = 10.0


def perturbed_layers(layers: Layers, percent: float, random: np.random.Generator) -> Layers:
    """Both velocities of a layer change by `percent` RMS, and their ratio by a third of that."""
    covariance = np.exp(-np.abs(layers.top_km[:, None] - layers.top_km) / _CORRELATION_KM)
    common, apart = (
        percent / 100 * (np.linalg.cholesky(covariance) @ random.normal(size=(len(covariance), 2))).T
    )
    vs = layers.vs_km_s * np.exp(common)
    return replace(
        layers, vp_km_s=np.maximum(layers.vp_km_s * np.exp(common + apart / 3), 1.2 * vs), vs_km_s=vs
    )


def bootstrap(
    found: FoundFault,
    observations: Observations,
    layers: Layers,
    back_end: BackEnd,
    *,
    layer_error_percent: float,
    samples: int,
    seed: Sequence[int],
) -> Bootstrap:
    """Refit the fault to bootstrap samples of the data, in one perturbed earth.

    The segments keep their number and size.

    Parameters
    ----------
    found
        From `find_fault`, with the same observations, layers and back end.
    layer_error_percent
        One standard deviation of the layers' velocities.
    samples
        How many bootstrap samples to fit.
    seed
        For the earth and the samples.
    """
    random = np.random.default_rng(seed)
    perturb = partial(perturbed_layers, percent=layer_error_percent, random=random)
    observations = observations.changed(lambda each: each.in_other_layers(perturb))
    system = SurfaceSystem(found.setting, observations, perturb(layers), back_end)
    whole = system.data
    start = gauss_newton(system, system.fit(found.surface, found.best.smoothing), 2)
    angles, sources = [], []
    for _ in range(samples):
        system.data = whole.bootstrapped(random)
        fit = gauss_newton(system, system.fit(start.surface, start.smoothing, start.slip_m), 3)
        angles.append([(patch.strike, patch.dip) for patch in fit.surface.patches])
        sources.append(system.source(fit))
    strike, dip = np.transpose(angles, (2, 0, 1))
    return Bootstrap(
        strike,
        dip,
        np.array([source.segment_moments_nm for source in sources]),
        np.array([source.moment_nm for source in sources]),
    )


_DIP_STEPS = (2.0, 5.0, 10.0, 15.0, 20.0)


def dip_profiles(
    found: FoundFault, observations: Observations, layers: Layers, back_end: BackEnd
) -> DipProfiles:
    """Hold each segment's dip at a few values either side of its own, and fit all else again."""
    system = SurfaceSystem(found.setting, observations, layers, back_end)
    best = system.fit(found.surface, found.best.smoothing)
    profiles = []
    for number, patch in enumerate(best.surface.patches):
        points = [(patch.dip, best.misfit_percent)]
        for side in (-1, 1):
            fit = best
            for step in _DIP_STEPS:
                tilted = _tilted(system, fit, number, patch.dip + side * step)
                fit = gauss_newton(system, tilted, 2, held=3 * number + 1)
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
        patch.segment(system.grid).width_km / 2 * np.cos(np.radians(patch.dip)) for patch in (before, after)
    ]
    fits = []
    for patch in (after, after.moved(0, 0, reach_km[1] - reach_km[0])):
        surface = replace(fit.surface, patches=(*patches[:number], patch, *patches[number + 1 :]))
        fits.append(system.fit(surface, fit.smoothing, fit.slip_m))
    return min(fits, key=lambda each: each.objective_percent)
