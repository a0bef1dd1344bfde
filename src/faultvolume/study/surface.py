"""The steps of the search for the fault, with the back end that serves them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.errors import InputError
from faultvolume.formats.tables.places import read_aftershocks
from faultvolume.greens.lattice.back_end import ThreeDWaves
from faultvolume.greens.lattice.waves import WaveLattice
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.greens.protocol import BackEnd
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.surface.cross_checks import CrossChecks, cross_checks
from faultvolume.inversion.surface.given import GivenGeometry
from faultvolume.inversion.surface.intervals import DipProfiles, Ensemble
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.planes import rival_planes
from faultvolume.inversion.surface.result import FoundFault, Lead, RivalPlanes
from faultvolume.inversion.surface.search import GivenLeads, chosen, from_geometry, shaped
from faultvolume.inversion.surface.uncertainty import dip_profiles, ensemble
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers


def back_end(
    observations: Observations, layers: Layers, lattices: Sequence[WaveLattice], *, cached: bool = True
) -> BackEnd:
    """The Green's functions of every step here. A study with a 3-D earth has `lattices`, one a station."""
    records = observations.get(Waveforms)
    if not (lattices and records):
        return partial(TabulatedGreens, cached=cached)
    waves = ThreeDWaves(lattices, layers, records.own_layers)
    if lacking := [name for name, place_km in records.sites.items() if not waves.serving(name, place_km)]:
        raise InputError(
            f"structure/greens/lattice has no 3-D waves for {', '.join(lacking)}. Delete that folder of the "
            "results, and run again."
        )
    return waves


def find_planes(
    volume: Model,
    choices: PositiveChoices,
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    options: SearchOptions,
    event: Event,
    aftershocks: Path | None = None,
    lattices: Sequence[WaveLattice] = (),
    aftershock_columns: Sequence[str] | None = None,
) -> RivalPlanes:
    aftershocks_km = (
        located_aftershocks(aftershocks, event, None, aftershock_columns) if aftershocks else None
    )
    with _searching(observations, layers, lattices) as greens:
        return rival_planes(volume, choices, kernels, observations, layers, greens, options, aftershocks_km)


def shape_candidate(
    planes: RivalPlanes,
    which: str,
    observations: Observations,
    layers: Layers,
    options: SearchOptions,
    lattices: Sequence[WaveLattice] = (),
) -> Lead:
    with _searching(observations, layers, lattices) as greens:
        return shaped(planes, which, observations, layers, greens, options)


def fit_geometry(
    planes: RivalPlanes,
    geometry: GivenGeometry,
    volume: Model,
    observations: Observations,
    layers: Layers,
    options: SearchOptions,
    lattices: Sequence[WaveLattice] = (),
) -> GivenLeads:
    with _searching(observations, layers, lattices) as greens:
        return from_geometry(planes, geometry, volume, observations, layers, greens, options)


def choose_fault(
    planes: RivalPlanes,
    best: Lead,
    other: Lead,
    observations: Observations,
    layers: Layers,
    options: SearchOptions,
    given: GivenLeads | None = None,
    lattices: Sequence[WaveLattice] = (),
) -> dict[str, Any]:
    """The `fault` that `find_fault` would find, with its best `model` and the `other` candidate."""
    with _searching(observations, layers, lattices) as greens:
        found = chosen(planes, best, other, given, observations, layers, greens, options)
    return {"fault": found, "model": found.best, "other": found.other}


@contextmanager
def _searching(
    observations: Observations, layers: Layers, lattices: Sequence[WaveLattice]
) -> Iterator[BackEnd]:
    # The search has threads of its own. More of BLAS's would round differently, and it would notice.
    with threadpool_limits(1, "blas"):
        yield back_end(observations, layers, lattices)


def located_aftershocks(
    path: Path, event: Event, notes: list[str] | None = None, columns: Sequence[str] | None = None
) -> Array:
    """Those of a catalogue that follow the origin and have a depth: (aftershock, [north, east, down])."""
    notes = [] if notes is None else notes
    events_km = read_aftershocks(path, event.frame, event.time, notes, columns)
    located = np.isfinite(events_km).all(axis=1)
    if not located.any():
        raise InputError(
            f"{path} has no event after event.time that has a depth. Check both, or take aftershocks out of "
            "the config."
        )
    if not located.all():
        notes.append(f"{path.name}: {np.sum(~located)} aftershocks have no depth, and are not used.")
    return events_km[located]


def ensemble_in_earth(
    fault: FoundFault,
    observations: Observations,
    layers: Layers,
    earth: int,
    layer_error_percent: float,
    resamplings: int,
    seed: int,
    lattices: Sequence[WaveLattice] = (),
) -> Ensemble:
    """`earth` counts the perturbed earths from 1. The other settings are those of the surface section."""
    return ensemble(
        fault,
        observations,
        layers,
        # The tables of all the perturbed earths would push everything else out of the cache.
        back_end(observations, layers, lattices, cached=False),
        layer_error_percent=layer_error_percent,
        members=resamplings,
        seed=[seed, earth],
    )


def check_data_sets(
    fault: FoundFault, observations: Observations, layers: Layers, lattices: Sequence[WaveLattice] = ()
) -> CrossChecks:
    return cross_checks(fault, observations, layers, back_end(observations, layers, lattices))


def misfit_against_dip(
    fault: FoundFault, observations: Observations, layers: Layers, lattices: Sequence[WaveLattice] = ()
) -> DipProfiles:
    return dip_profiles(fault, observations, layers, back_end(observations, layers, lattices))
