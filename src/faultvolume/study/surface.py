"""The steps of the search for the fault, with the back end that serves them."""

from typing import Any

from faultvolume.data.dataset import Observations
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.surface.cross_checks import CrossChecks, cross_checks
from faultvolume.inversion.surface.result import Bootstrap, DipProfiles, FoundFault
from faultvolume.inversion.surface.search import find_fault
from faultvolume.inversion.surface.uncertainty import bootstrap, dip_profiles
from faultvolume.model.layers import Layers


def search(
    volume: Model,
    choices: PositiveChoices,
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    most_segments: int,
    cell_km: float | None,
) -> dict[str, Any]:
    """The `fault` that `find_fault` finds, with its best `model` and the `other` candidate."""
    options: dict[str, Any] = {"most_segments": most_segments, "cell_km": cell_km}
    found = find_fault(volume, choices, kernels, observations, layers, TabulatedGreens, **options)
    return {"fault": found, "model": found.best, "other": found.other}


def bootstrap_in_earth(
    fault: FoundFault,
    observations: Observations,
    layers: Layers,
    earth: int,
    layer_error_percent: float,
    resamplings: int,
    seed: int,
) -> Bootstrap:
    """`earth` counts the perturbed earths from 1. The other settings are those of the surface section."""
    return bootstrap(
        fault,
        observations,
        layers,
        TabulatedGreens,
        layer_error_percent=layer_error_percent,
        samples=resamplings,
        seed=[seed, earth],
    )


def check_data_sets(fault: FoundFault, observations: Observations, layers: Layers) -> CrossChecks:
    return cross_checks(fault, observations, layers, TabulatedGreens)


def misfit_against_dip(fault: FoundFault, observations: Observations, layers: Layers) -> DipProfiles:
    return dip_profiles(fault, observations, layers, TabulatedGreens)
