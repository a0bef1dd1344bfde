"""Step 2: fit the layers' thicknesses along 2-D sections, from an aftershock to each of its stations.

As in Hikima's thesis, the unknowns are thicknesses at nodes, and their derivatives are differenced. Here all
the sections are fitted at once, under a prior that ties them together on the map. `layers.py` gives the cost.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from faultvolume.analyses.structure.layers import (
    DELAY_SPREAD_S,
    MOMENT_SPREAD,
    FittedLayers,
    data_costs,
    layer_root,
    row_weights,
    source_derivatives,
)
from faultvolume.analyses.structure.seismograph import Aftershock, Seismograph
from faultvolume.arrays import Array, measured
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.greens.finite_difference.earths import Section, section_grid
from faultvolume.greens.finite_difference.grid import Grid, GridLimits, Speeds
from faultvolume.model.earth_models import Columns, columns_of, map_places
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource

# Until thicknesses are known, grids allow for layers this many times thicker.
HEADROOM = 2.0
# The prior's correlation length, as a share of the median section's length.
_CORRELATION = 0.6
# In logarithms of thickness: the step that is differenced, how far step 1 may be from a path's mean, and
# the longest step of an iteration.
_STEP, _LAYER_FIT_ERROR, _LONGEST_STEP = 0.04, 0.2, 0.5
_TRIES, _DAMPING_FACTOR = 3, 6.0


@dataclass(frozen=True)
class Profile:
    """An `EarthModel` for one section, whose east is the distance from the station."""

    layers: Layers
    node_km: Array
    thickness_km: Array

    def thickness_at(self, distance_km: Array) -> Array:
        return np.array([np.interp(distance_km, self.node_km, own) for own in self.thickness_km.T])

    def columns(self, places_km: Array) -> Columns:
        return columns_of(self.layers, self.thickness_at(places_km[:, 1]))


@dataclass(frozen=True)
class Nodes:
    """Where the unknowns are, and their prior: a random field about `mean_km`, smooth over `correlation_km`.

    The field ties neighbouring sections together, and carries their result onto the map.
    """

    correlation_km: float
    source_km: Array = measured("km", "(north, east, down)")
    station_km: Array = measured("km", "section, (north, east)")
    distance_km: Array = measured("km from the station, towards the source", "section, node")
    mean_km: Array = measured("km", "free layer")

    @property
    def places_km(self) -> Array:
        """(section, node, [north, east])."""
        north, east = (self.source_km[:2] - self.station_km).T
        azimuth = np.arctan2(east, north)
        ways = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
        return self.station_km[:, None] + self.distance_km[..., None] * ways[:, None]

    def spanned_km(self) -> Array:
        """A lattice over the fan of triangles between the aftershock and each two neighbouring stations."""
        offsets = self.station_km - self.source_km[:2]
        offsets = offsets[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]
        axis = np.abs(offsets).max() * np.linspace(-1, 1, 81)
        places, inside = map_places(axis, axis), np.zeros(len(axis) ** 2, bool)
        for sides in zip(offsets, np.roll(offsets, -1, axis=0), strict=True):
            if np.linalg.det(sides) > 1e-6:
                shares = places @ np.linalg.inv(sides)
                inside |= (shares >= 0).all(axis=1) & (shares.sum(axis=1) <= 1)
        return self.source_km[:2] + places[inside] if inside.any() else self.places_km.reshape(-1, 2)

    def _correlation(self, places_km: Array) -> Array:
        """With the nodes: Matern's, of order 5/2."""
        apart = np.linalg.norm(places_km[:, None] - self.places_km.reshape(-1, 2), axis=2)
        x = np.sqrt(5) * apart / self.correlation_km
        return (1 + x + x**2 / 3) * np.exp(-x)

    @cached_property
    def _whitening(self) -> Array:
        """The symmetric inverse root, which unlike eigenvectors is the same on every machine."""
        values, vectors = np.linalg.eigh(self._correlation(self.places_km.reshape(-1, 2)))
        # All sections meet at the source, so the matrix is singular.
        return (vectors / np.sqrt(values + 1e-6)) @ vectors.T

    def spread(self, places_km: Array) -> Array:
        """How each place shares in independent unknowns of unit variance, one a node: (place, unknown)."""
        return self._correlation(places_km) @ self._whitening

    @cached_property
    def basis(self) -> Array:
        """From such unknowns (node and layer) to the logarithms of thickness over `mean_km`, likewise."""
        return np.kron(self.spread(self.places_km.reshape(-1, 2)), layer_root(len(self.mean_km)))


@dataclass(frozen=True)
class Sections:
    """One iteration. The grids are laid out for `thickest_km`, and so stay the same throughout."""

    layers: Layers
    nodes: Nodes
    stations: tuple[str, ...]
    moment_factor: float
    delay_s: float
    thickest_km: Array = measured("km", "free layer")
    unknowns: Array = measured("prior standard deviations", "node and free layer")
    covariance: Array = measured("1", "unknown, unknown")
    predicted_m: Array = measured("m", "waveform sample")
    misfit_percent: Array = measured("percent", "iteration, from the start")

    @property
    def thickness_km(self) -> Array:
        """(section, node, free layer)."""
        logarithms = (self.nodes.basis @ self.unknowns).reshape(*self.nodes.distance_km.shape, -1)
        return self.nodes.mean_km * np.exp(logarithms)

    def profile(self, section: int) -> Profile:
        return Profile(self.layers, self.nodes.distance_km[section], self.thickness_km[section])


@dataclass(frozen=True)
class Derivatives:
    """Of one section's record, with respect to the logarithms of thickness at one node. Both count from 1."""

    section: int
    node: int
    slopes_m: Array = measured("m", "the station's samples, free layer")


def layer_speeds(layers: Layers, thickness_km: Array) -> Speeds:
    return Speeds.of(columns_of(layers, thickness_km[:, None]))


def section_grids(
    seismograph: Seismograph, source_km: Array, layers: Layers, thickest_km: Array, limits: GridLimits
) -> list[Grid]:
    speeds, shortest_s = layer_speeds(layers, thickest_km), seismograph.waveforms.passband.shortest_s
    distances_km = np.linalg.norm(seismograph.position_km - source_km[:2], axis=1)
    return [
        section_grid(speeds, distance_km, source_km[2], shortest_s, duration_s, limits)
        for distance_km, duration_s in zip(distances_km, seismograph.duration_s, strict=True)
    ]


class SectionWaves:
    """The forward problem, by 2-D finite differences, and its differenced derivatives."""

    def __init__(
        self, seismograph: Seismograph, shock: FiniteSource, sections: Sections, limits: GridLimits
    ) -> None:
        self.seismograph, source_km = seismograph, sections.nodes.source_km
        grids = section_grids(seismograph, source_km, sections.layers, sections.thickest_km, limits)
        self._moment = shock.moment_spectra(seismograph.frequencies.laplace)[1][0]
        self._section = cache(
            lambda n: Section(grids[n], source_km, seismograph.position_km[n], seismograph.duration_s[n])
        )

    def _record(self, sections: Sections, section: int, profile: Profile) -> Array:
        greens = self._section(section).spectra(profile, self.seismograph.frequencies)
        ground = sections.moment_factor * np.sum(greens * self._moment, axis=1)
        return self.seismograph.at(section, ground, sections.delay_s)

    def predict(self, sections: Sections) -> Array:
        records = [self._record(sections, n, sections.profile(n)) for n in range(len(sections.stations))]
        return np.concatenate(records)

    def derivatives(self, sections: Sections, section: int, node: int) -> Derivatives:
        """One run for each free layer."""
        profile, slopes = sections.profile(section), []
        for layer in range(profile.thickness_km.shape[1]):
            thickness_km = profile.thickness_km.copy()
            thickness_km[node, layer] *= np.exp(_STEP)
            moved = self._record(sections, section, replace(profile, thickness_km=thickness_km))
            slopes.append((moved - sections.predicted_m[self.seismograph.rows[section]]) / _STEP)
        return Derivatives(section + 1, node + 1, np.column_stack(slopes))


def first_sections(seismograph: Seismograph, source_km: Array, fitted: FittedLayers, count: int) -> Sections:
    """The starting model: the smooth field whose mean along each path is near that station's layers.

    Parameters
    ----------
    seismograph
        The aftershock's records.
    source_km
        Its hypocentre: north, east and down.
    fitted
        The result of step 1.
    count
        Nodes on each section.

    Returns
    -------
    Sections
        With no prediction yet.
    """
    wavelength_km = fitted.layers.vs_km_s.min() * seismograph.waveforms.passband.shortest_s
    lengths_km = np.maximum(np.linalg.norm(seismograph.position_km - source_km[:2], axis=1), wavelength_km)
    logarithms = np.log(fitted.thickness_km)
    # One node lies beyond the station, where the ground still sends waves back.
    shares = np.linspace(-1 / (count - 2), 1, count)
    nodes = Nodes(
        float(_CORRELATION * np.median(lengths_km)),
        source_km,
        seismograph.position_km,
        np.outer(lengths_km, shares),
        np.exp(logarithms.mean(axis=0)),
    )
    # Waves from depth cross the top layers near the station.
    near = (1 - shares) * (shares > -1e-9)
    basis = nodes.basis.reshape(len(lengths_km), count, len(nodes.mean_km), -1)
    rows = np.tensordot(near / near.sum(), basis, (0, 1)).reshape(logarithms.size, -1) / _LAYER_FIT_ERROR
    covariance = np.linalg.inv(rows.T @ rows + np.eye(rows.shape[1]))
    unknowns = covariance @ rows.T @ (logarithms - np.log(nodes.mean_km)).ravel() / _LAYER_FIT_ERROR
    thickest_km = HEADROOM * fitted.thickness_km.max(axis=0)
    return Sections(
        fitted.layers,
        nodes,
        fitted.stations,
        fitted.moment_factor,
        fitted.delay_s,
        thickest_km,
        unknowns,
        covariance,
        np.zeros(0),
        np.zeros(0),
    )


def predicted(sections: Sections, waves: SectionWaves) -> Sections:
    return _scored(replace(sections, predicted_m=waves.predict(sections)), waves.seismograph)


def _scored(sections: Sections, seismograph: Seismograph) -> Sections:
    misfit = seismograph.misfit_percent(sections.predicted_m)
    return replace(sections, misfit_percent=np.append(sections.misfit_percent, misfit))


def _cost(sections: Sections, seismograph: Seismograph) -> float:
    costs = data_costs(seismograph, seismograph.misfits(sections.predicted_m))
    return float(
        costs.sum() + sections.unknowns @ sections.unknowns + (sections.delay_s / DELAY_SPREAD_S) ** 2
    )


def next_sections(sections: Sections, derivatives: Sequence[Derivatives], waves: SectionWaves) -> Sections:
    """One Levenberg-Marquardt step, for all the sections, the moment and the delay.

    It solves (J'J + (1 + damping) I) dx = J'r - x, where J is the weighted Jacobian, r the weighted residual
    and x the unknowns in prior standard deviations. The damping rises until the cost falls.

    Parameters
    ----------
    sections
        The last iteration.
    derivatives
        Those of every node of every section, at that iteration.
    waves
        The forward problem.

    Returns
    -------
    Sections
        With the same thicknesses, if no step lowers the cost.
    """
    seismograph, nodes, count = waves.seismograph, sections.nodes, len(sections.unknowns)
    basis = nodes.basis.reshape(*nodes.distance_km.shape, len(nodes.mean_km), count)
    # The last two unknowns change the moment and the delay.
    jacobian = np.pad(source_derivatives(seismograph, sections.predicted_m), ((0, 0), (count, 0)))
    for own in derivatives:
        jacobian[seismograph.rows[own.section - 1], :count] += (
            own.slopes_m @ basis[own.section - 1, own.node - 1]
        )
    weights = row_weights(seismograph, sections.predicted_m)
    jacobian *= weights[:, None]
    values, vectors = np.linalg.eigh(jacobian.T @ jacobian + np.eye(count + 2))
    residual = weights * (seismograph.waveforms.values_m - sections.predicted_m)
    descent = vectors.T @ (
        jacobian.T @ residual - np.append(sections.unknowns, [0, sections.delay_s / DELAY_SPREAD_S])
    )
    sections = replace(sections, covariance=((vectors / values) @ vectors.T)[:count, :count])

    damping = 0.0
    for _ in range(_TRIES):
        while (
            np.abs(basis @ (step := vectors @ (descent / (values + damping)))[:count]).max() > _LONGEST_STEP
        ):
            damping = 1.5 * damping + 0.5
        moved = replace(
            sections,
            unknowns=sections.unknowns + step[:count],
            moment_factor=sections.moment_factor * float(np.exp(MOMENT_SPREAD * step[-2])),
            delay_s=sections.delay_s + float(DELAY_SPREAD_S * step[-1]),
        )
        trial = predicted(moved, waves)
        if _cost(trial, seismograph) < _cost(sections, seismograph):
            return trial
        # Damping by the curvature along the step that failed is sure to shorten it.
        damping = _DAMPING_FACTOR * damping + float(values @ (vectors.T @ step) ** 2 / (step @ step))
    return _scored(sections, seismograph)


def start(
    waveforms: Waveforms,
    fitted: FittedLayers,
    event: Event,
    shock: Aftershock,
    limits: GridLimits,
    nodes: int,
) -> Sections:
    """Iteration 0, with its prediction."""
    seismograph, source = Seismograph(waveforms), shock.source(event)
    sections = first_sections(seismograph, source.cells.position_km[0], fitted, nodes)
    return predicted(sections, SectionWaves(seismograph, source, sections, limits))


def differentiate(
    waveforms: Waveforms,
    sections: Sections,
    event: Event,
    shock: Aftershock,
    limits: GridLimits,
    section: int,
    node: int,
) -> Derivatives:
    """`section` and `node` count from 1."""
    waves = SectionWaves(Seismograph(waveforms), shock.source(event), sections, limits)
    return waves.derivatives(sections, section - 1, node - 1)


def iterate(
    waveforms: Waveforms,
    sections: Sections,
    derivatives: Sequence[Derivatives],
    event: Event,
    shock: Aftershock,
    limits: GridLimits,
) -> Sections:
    """The iteration after `sections`."""
    waves = SectionWaves(Seismograph(waveforms), shock.source(event), sections, limits)
    after = next_sections(sections, derivatives, waves)
    logging.getLogger(__name__).info("misfit in percent, by iteration: %s", after.misfit_percent.round(2))
    return after
