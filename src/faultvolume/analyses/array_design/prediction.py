"""Wolberg's (1967) prediction analysis, as Iida applied it: the errors of an inversion, without doing it.

The inversion finds each subfault's moment and rupture time. It may also adjust each known parameter, at the
cost of that adjustment's square in standard deviations. The covariance is then the inverse of sum(J'J) + P,
where J is a station's derivatives in units of its noise, and P is 1 for a known parameter.

The source's parameters are, in order: the rise time; every strike, dip and rake; every rupture time, in
seconds; and every moment, over its true value.

The data are displacement spectra. At real frequencies a delay is a phase, and by Parseval's theorem a sum of
squares is that of the record.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from faultvolume.analyses.array_design.scenario import Errors, Scenario
from faultvolume.arrays import Array
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import Frequencies, moment_spectrum, roll_off
from faultvolume.model.tensors import double_couple

# The slowest wave to wait for, as a share of the mean S velocity above the shallowest subfault.
_SLOW_WAVE = 0.8
# The low-pass on the way to real frequencies spreads an arrival over so many of the shortest periods.
_SPREAD = 4
_BYTES_A_PIECE = 128 * 2**20
# Too few stations leave the matrix singular. With this, an error of 1000 means no resolution at all.
_WEAKEST = 1e-6


@dataclass(frozen=True)
class Band:
    """The periods that are fitted, in records that last `span_s`."""

    shortest_s: float
    longest_s: float
    span_s: float

    @classmethod
    def holding(
        cls, shortest_s: float, longest_s: float, scenario: Scenario, layers: Layers, sites_km: Array
    ) -> "Band":
        """Long enough for the last waves at the farthest site."""
        corners, depth_km = scenario.corners_km.reshape(-1, 3), scenario.cells.position_km[:, 2].min()
        farthest = np.linalg.norm(np.pad(sites_km, [(0, 0), (0, 1)])[:, None] - corners, axis=2).max()
        travel_s = farthest / (_SLOW_WAVE * layers.mean_vs_above(depth_km))
        return cls(shortest_s, longest_s, float(scenario.duration_s + travel_s + 2 * _SPREAD * shortest_s))

    @property
    def width_hz(self) -> float:
        return 1 / self.shortest_s - 1 / self.longest_s

    @property
    def count(self) -> int:
        return math.ceil(self.width_hz * self.span_s)

    @property
    def laplace(self) -> Array:
        """i omega, at the middles of equal bins across the band."""
        return 2j * np.pi * (1 / self.longest_s + (np.arange(self.count) + 0.5) * self.width_hz / self.count)

    @property
    def damped(self) -> Frequencies:
        """Those that the earth is asked for."""
        return Frequencies.up_to(2 / self.shortest_s, self.span_s)

    def undamping(self) -> Array:
        """The real matrix from a transfer function at `damped` to its values at `laplace`.

        Both are viewed as real and imaginary parts in turn. The way is through the impulse response,
        which, unlike displacement, has no static step and so ends within the span.
        """
        damped, corners = self.damped, (1.25 / self.shortest_s, 2 / self.shortest_s)
        samples = 2 * len(damped)
        step = self.span_s / samples
        times = step * np.arange(samples) - _SPREAD * self.shortest_s
        synthesis = damped.synthesis(times) * roll_off(damped.laplace, *corners)[:, None]
        to_time = np.stack([synthesis.real, -synthesis.imag], axis=1).reshape(-1, samples)
        transform = step * np.exp(-np.outer(times, self.laplace)) / roll_off(self.laplace, *corners)
        return to_time @ transform.view(float)


@dataclass(frozen=True)
class Experiment:
    """An earthquake, the band in which it is recorded, and the errors that an inversion would face."""

    scenario: Scenario
    band: Band
    errors: Errors

    @property
    def independent_samples(self) -> float:
        """In a station's three components, over the rupture's duration or at least one period."""
        return 3 * 2 * self.band.width_hz * max(self.scenario.duration_s, self.band.shortest_s)

    def responses(self, earth: LayeredEarth, sites_km: Array) -> Array:
        """What each site would record of each subfault, with its moment, onset and rise time.

        Parameters
        ----------
        earth
            Gives the Green's functions.
        sites_km
            Rows of north and east.

        Returns
        -------
        Array
            Spectra (site, cell, basis tensor, component, frequency), in units of each site's noise, which
            then has unit variance in each real and imaginary part.
        """
        scenario, band = self.scenario, self.band
        sources, laplace = scenario.cells.position_km, band.laplace
        source = moment_spectrum(laplace, scenario.rise_time_s) * np.exp(-np.outer(scenario.onset_s, laplace))
        source *= scenario.moment_share[:, None]
        undamping = band.undamping()
        result = np.empty((len(sites_km), len(sources), 5, 3, band.count), complex)
        piece = max(1, _BYTES_A_PIECE // (len(sources) * 15 * len(band.damped) * 24))
        for start in range(0, len(sites_km), piece):
            damped = earth.spectra(sources, sites_km[start : start + piece], band.damped)
            real = (damped.view(np.float32).reshape(-1, len(undamping)) @ undamping).view(complex)
            real = real.reshape(*damped.shape[:-1], -1).swapaxes(2, 3)
            np.multiply(real, source[:, None, None], out=result[start : start + piece])
        records = np.einsum("scbkf,cb->skf", result, double_couple(*scenario.angles))
        size = np.linalg.norm(records, axis=(1, 2)) * self.errors.noise_percent / 100
        result *= (math.sqrt(self.independent_samples) / size)[:, None, None, None, None]
        return result

    @property
    def angle_errors(self) -> Array:
        return np.array([self.errors.strike_deg, self.errors.dip_deg, self.errors.rake_deg])

    def rise_slope(self, rise_time_s: float | Array) -> Array:
        """The relative change of the spectrum for one standard deviation more of rise time."""
        half = self.band.laplace * rise_time_s / 2
        return 2 * (half / np.expm1(half) - 1) * self.errors.rise_time_percent / 100


def tensors_and_slopes(angles: Array) -> tuple[Array, Array]:
    """Unit tensors (..., basis) of angles (3, ...), and their change for a degree of each angle."""
    tensors = double_couple(*angles)
    # A turn about the vertical mixes the horizontal tensors at twice its rate, and Mnd with Med at its rate.
    by_strike = tensors[..., [1, 0, 3, 2, 4]] * [2, -2, -1, 1, 0]
    # In dip the tensor has a part of period 360 degrees, from strike slip, and one of 180, from dip slip.
    strike, dip, rake = angles
    cos, sin = np.cos(np.radians(rake))[..., None], np.sin(np.radians(rake))[..., None]
    by_dip = cos * double_couple(strike, dip + 90, 0.0) + 2 * sin * double_couple(strike, dip + 45, 90.0)
    return tensors, np.radians([by_strike, by_dip, double_couple(strike, dip, rake + 90)])


def subfaults_in(information: Array) -> int:
    return int(information.shape[-1] // 5)


def derivatives(experiment: Experiment, response: Array) -> tuple[Array, Array]:
    """Of one station's data, by the source's parameters and by its own arrival time and gain.

    Each is (parameter, datum), and real.
    """
    scenario, errors, laplace = experiment.scenario, experiment.errors, experiment.band.laplace
    tensors, slopes = tensors_and_slopes(scenario.angles)
    weights = np.concatenate([slopes * experiment.angle_errors[:, None, None], tensors[None]])
    count = len(tensors)
    parts = (weights.swapaxes(0, 1) @ response.reshape(count, 5, -1)).swapaxes(0, 1).reshape(4 * count, 3, -1)
    turned, subfaults = parts[: 3 * count], parts[3 * count :]
    record = subfaults.sum(axis=0)
    rise = record * experiment.rise_slope(scenario.rise_time_s)
    source = np.concatenate([rise[None], turned, -laplace * subfaults, subfaults])
    own = np.array([-laplace * record * errors.arrival_s, record * errors.gain_percent / 100])
    return source.reshape(len(source), -1).view(float), own.reshape(2, -1).view(float)


def information(experiment: Experiment, responses: Array) -> Array:
    """What each station adds to the inverse covariance, once its own two parameters are eliminated.

    F = J'J - J'K (K'K + I)^-1 K'J, where J holds the derivatives by the source's parameters, and K those by
    the station's arrival time and gain.

    Parameters
    ----------
    experiment
        The earthquake, the band and the errors.
    responses
        From `Experiment.responses`.

    Returns
    -------
    Array
        (station, parameter, parameter), in the order that the module's docstring gives.
    """
    size = 5 * responses.shape[1] + 1
    result = np.empty((len(responses), size, size))
    for response, out in zip(responses, result, strict=True):
        source, own = derivatives(experiment, response)
        shared = source @ own.T
        out[:] = source @ source.T - shared @ np.linalg.solve(own @ own.T + np.eye(2), shared.T)
    return result


def prior(subfaults: int) -> Array:
    """P, the inverse covariance with no stations."""
    return np.diag(np.repeat([1.0, _WEAKEST], [3 * subfaults + 1, 2 * subfaults]))


def with_prior(stations: Array) -> Array:
    """The inverse covariance, from the information of an array's stations."""
    return prior(subfaults_in(stations)) + stations.sum(axis=0)


def _last_errors(inverse_covariance: Array, count: int) -> Array:
    """The last parameters' standard deviations, for which the last block of Cholesky's factor is enough."""
    factor, failed = dpotrf(inverse_covariance.T, lower=True)
    if failed:
        return np.full(count, _WEAKEST**-0.5)
    return np.linalg.norm(dtrtri(factor[-count:, -count:], lower=True)[0], axis=0)


def moment_errors(inverse_covariance: Array) -> Array:
    """Each subfault's standard deviation over its moment. The largest is Iida's accuracy."""
    return _last_errors(inverse_covariance, subfaults_in(inverse_covariance))


def time_errors_s(inverse_covariance: Array) -> Array:
    count = subfaults_in(inverse_covariance)
    return _last_errors(inverse_covariance, 2 * count)[:count]
