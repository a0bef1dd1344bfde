"""Green's functions from runs of the finite differences: in three dimensions, or along a vertical section.

A section's 2-D run has line sources. Vidale and Helmberger (1987) correct them by half a derivative and the
root of the distance, which is the far field of an exact relation: in flat layers, a point force's field is
the sum over azimuth of line forces' fields, each filtered by |k| (Radon's inversion formula). We use that
whole, since at a few wavelengths the near field counts. By reciprocity the forces act at the station, and
the sum runs along the source's depth, so every term has the station's own ground.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from faultvolume.arrays import Array
from faultvolume.greens.finite_difference.grid import (
    ABSORBING,
    USUAL_POINTS,
    Grid,
    GridLimits,
    Speeds,
    plan_grid,
)
from faultvolume.greens.finite_difference.medium import medium_on
from faultvolume.greens.finite_difference.wavefield import Pulse, StrainProbes, Wavefield, motion_probes
from faultvolume.greens.layered.sweep import METRES_PER_NM
from faultvolume.model.earth_models import EarthModel
from faultvolume.model.frame import on_surface
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import BASIS

# A section goes on behind the source for this many of the shortest P waves, where the sum tapers off.
_BEHIND = 1.0
# The near field of a close source changes over its distance, and not over a wavelength.
_POINTS_TO_SOURCE = 8
_ACROSS, _ALONG, _DOWN = range(3)
# The strains that each line force causes, and the forces of each run. SH and P-SV share the first.
_SH, _P_SV = [(_ACROSS, _ALONG), (_ACROSS, _DOWN)], [(_ALONG, _ALONG), (_ALONG, _DOWN), (_DOWN, _DOWN)]
_STRAINS = {_ACROSS: _SH, _ALONG: _P_SV, _DOWN: _P_SV}
_RUNS = (_ACROSS, _ALONG), (_DOWN,)


class ThreeDEarth:
    """An earth whose spectra hold for `duration_s`, and down to half the grid's shortest period."""

    def __init__(self, model: EarthModel, grid: Grid, duration_s: float) -> None:
        self._model, self._grid = model, grid
        self._medium, self._pulse = medium_on(grid, model), Pulse(grid, duration_s)

    def spectra(
        self, sources_km: Array, receivers_km: Array, frequencies: Frequencies, *, area: bool = False
    ) -> Array:
        """The transfer function from moment to displacement, by reciprocity.

        Three runs for each receiver, with a force there, serve any number of sources.

        Parameters
        ----------
        sources_km, receivers_km
            Rows of (north, east, down), and of (north, east) on the surface.
        frequencies
            Where to give the spectra.
        area
            Whether a sixth tensor, Mnn = Mee = 1, follows the basis.

        Returns
        -------
        Metres for each N m: (receiver, source, [north, east, up], basis, frequency).
        """
        grid, pulse = self._grid, self._pulse
        self._check(sources_km, receivers_km)
        strain = StrainProbes(grid, self._model, sources_km)
        probes = sparse.vstack(
            [*(strain.contracted(basis[None]) for basis in np.eye(5)), *([strain.area()] if area else [])],
            "csr",
        )
        result = np.empty((len(receivers_km), len(sources_km), 3, 5 + area, len(frequencies)), np.complex64)
        for receiver, place in enumerate(receivers_km):
            forces = motion_probes(grid, place[None])
            for axis in range(3):
                strains = Wavefield(grid, self._medium).run(pulse, forces[[axis]], pulse.at, probes)
                spectra = METRES_PER_NM * pulse.transfer(strains, frequencies)
                result[receiver, :, axis] = spectra.reshape(5 + area, len(sources_km), -1).swapaxes(0, 1)
        return result

    def motion(
        self,
        sources_km: Array,
        tensors_nm: Array,
        onset_s: Array,
        rise_s: Array,
        receivers_km: Array,
        frequencies: Frequencies,
    ) -> Array:
        """The displacement from all the sources together, in one forward run.

        Parameters
        ----------
        sources_km, receivers_km, frequencies
            As in `spectra`.
        tensors_nm
            Each source's weights of the five basis tensors.
        onset_s, rise_s
            The start and the base of each source's triangle of moment rate.

        Returns
        -------
        Spectra in m s: (receiver, [north, east, up], frequency).
        """
        grid, pulse, unit_nm = self._grid, self._pulse, float(np.abs(tensors_nm).max())
        self._check(sources_km, receivers_km)
        forces = StrainProbes(grid, self._model, sources_km).contracted(tensors_nm / unit_nm)
        # Forces follow the moment rate and not the moment, so they leave no static field for the edges.
        readings = Wavefield(grid, self._medium).run(
            pulse,
            forces,
            lambda time_s: pulse.triangles(time_s - onset_s, rise_s),
            motion_probes(grid, receivers_km),
        )
        spectra = pulse.transfer(readings, frequencies) * (METRES_PER_NM * unit_nm / frequencies.laplace)
        return spectra.reshape(3, len(receivers_km), -1).swapaxes(0, 1)

    def _check(self, sources_km: Array, receivers_km: Array) -> None:
        if not self._grid.holds(np.vstack([sources_km, on_surface(receivers_km)])):
            raise ValueError("a source or receiver lies outside the grid")


def section_grid(
    speeds: Speeds,
    distance_km: float,
    depth_km: float,
    shortest_s: float,
    duration_s: float,
    limits: GridLimits,
) -> Grid:
    """Its `east_km` is the distance from the station towards the source."""
    if limits.spacing_km is None:
        usual_km = speeds.least_at(0) * shortest_s / USUAL_POINTS
        near_km = math.hypot(distance_km, depth_km) / _POINTS_TO_SOURCE
        limits = replace(limits, spacing_km=min(usual_km, max(near_km, usual_km / 4)))
    end_km = distance_km + _BEHIND * speeds.most_vp_km_s * shortest_s
    ends_km = np.array([[0, -0.2 * distance_km, 0], [0, end_km, depth_km]])
    return plan_grid(speeds, ends_km, shortest_s, duration_s, limits, flat=True)


class Section:
    """From one source to one station. Positions are on the study's map."""

    def __init__(self, grid: Grid, source_km: Array, station_km: Array, duration_s: float) -> None:
        self._grid, self._pulse = grid, Pulse(grid, duration_s)
        offset = source_km[:2] - station_km
        distance_km, azimuth = float(np.hypot(*offset)), float(np.arctan2(offset[1], offset[0]))
        line_km = np.arange(grid.spacing_km / 2, grid.east_km[-1 - ABSORBING], grid.spacing_km)
        self._source_km = np.array([[0, distance_km, source_km[2]]])
        self._line_km = np.column_stack([0 * line_km, line_km, np.full_like(line_km, source_km[2])])
        forces, summing = motion_probes(grid, np.zeros((1, 2))), _summing(line_km, distance_km, azimuth)
        self._runs = [
            (
                forces[list(run)],
                np.hstack([summing(force, *pair) for force in run for pair in _STRAINS[force]]),
            )
            for run in _RUNS
        ]

    def spectra(self, model: EarthModel, frequencies: Frequencies) -> Array:
        """The transfer function from moment: ([north, east, up], basis, frequency).

        The model is asked for places (0, distance from the station).
        """
        grid, pulse, medium = self._grid, self._pulse, medium_on(self._grid, model)
        strain = StrainProbes(grid, model, self._line_km, self._source_km)
        rows = {pair: strain.component(*pair) for pair in (*_SH, *_P_SV)}
        velocities = np.zeros((15, len(pulse.times_s)), np.float32)
        for run, (forces, summing) in zip(_RUNS, self._runs, strict=True):
            probes = sparse.vstack([rows[pair] for force in run for pair in _STRAINS[force]], "csr")
            velocities += summing @ Wavefield(grid, medium).run(pulse, forces, _all(pulse, len(run)), probes)
        return METRES_PER_NM * pulse.transfer(velocities.reshape(3, 5, -1), frequencies)


def _all(pulse: Pulse, count: int) -> Callable[[Array], Array]:
    return lambda time_s: pulse.at(time_s).repeat(count, axis=1)


def _summing(line_km: Array, distance_km: float, azimuth: float) -> Callable[[int, int, int], Array]:
    """For a line force and a component of strain, the weights ([north, east, up] x basis, place)."""
    step_km = 2 * line_km[0]
    count = 4 * len(line_km)
    wavenumbers = 2 * np.pi * np.fft.fftfreq(count, step_km)
    # Evenly spaced angles integrate a periodic function exactly, given enough of them.
    angles = 16 + int(np.pi * distance_km / step_km)
    turns = np.pi * (np.arange(angles) + 0.5) / angles
    cos, sin, zero = np.cos(azimuth + turns), np.sin(azimuth + turns), np.zeros(angles)
    frames = np.array([[sin, -cos, zero], [cos, sin, zero], [zero, zero, zero + 1]])
    # The field holds nothing near the grid's limit, and a sharp end there would ring.
    ramp = np.abs(wavenumbers) * np.exp(-((wavenumbers * step_km / 2.2) ** 8))
    projections = np.exp(1j * np.outer(distance_km * np.cos(turns), wavenumbers)) * ramp / (2 * angles)
    phases = np.exp(1j * np.outer(wavenumbers, line_km))
    behind = ((line_km - distance_km) / (line_km[-1] - distance_km)).clip(0)

    def weights(force: int, i: int, j: int) -> Array:
        # A vertical force here points up, as the result does, so it needs no change of sign.
        pattern = np.einsum("ca,bij,ia,ja->cba", frames[force], BASIS, frames[i], frames[j]).reshape(15, -1)
        # The station's far side is taken as a mirror of the near one.
        parity = (-1) ** [force, i, j].count(_ALONG)
        whole = (pattern @ projections @ (phases.conj() + parity * phases)).real / count
        return (whole * np.cos(np.pi / 2 * behind**2) ** 2).astype(np.float32)

    return weights
