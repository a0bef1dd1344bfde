"""Spectra at complex frequency: the inverse transform, a low-pass filter, and source time functions.

A spectrum is the Laplace transform F(s) = integral f(t) exp(-s t) dt, at s = sigma + i omega. The damping
sigma suppresses wrap-around in time, and keeps the spectrum of a static offset finite.
"""

import math
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array

# Signal that outlasts the period, as a static offset does, wraps around at exp(-2.5 pi), or 0.04%.
WRAP_DAMPING = 2.5 * np.pi


@dataclass(frozen=True)
class Frequencies:
    """Harmonics `first` to `stop` - 1 of a signal that repeats after `period_s`.

    The signal is damped by exp(-damping t / period_s) before it is transformed.
    """

    period_s: float
    first: int
    stop: int
    damping: float = WRAP_DAMPING

    @classmethod
    def up_to(cls, highest_hz: float, period_s: float, damping: float = WRAP_DAMPING) -> "Frequencies":
        """All harmonics from zero to `highest_hz`."""
        return cls(period_s, 0, math.floor(highest_hz * period_s + 1e-9) + 1, damping)

    def __len__(self) -> int:
        return self.stop - self.first

    @property
    def laplace(self) -> Array:
        """s = sigma + i omega, in 1/s. A delay t multiplies a spectrum by exp(-s t)."""
        return (self.damping + 2j * np.pi * np.arange(self.first, self.stop)) / self.period_s

    def synthesis(self, times_s: Array) -> Array:
        """The inverse transform, as a matrix: a signal is ``(spectrum @ matrix).real``.

        For period T, with w_0 = 1 and every other w_k = 2::

            f(t) = Re sum_k w_k F(s_k) exp(s_k t) / T

        Parameters
        ----------
        times_s : array, (time,)

        Returns
        -------
        complex array, (frequency, time)
            In 1/s.
        """
        weights = np.where(np.arange(self.first, self.stop) == 0, 1.0, 2.0) / self.period_s
        return weights[:, None] * np.exp(np.outer(self.laplace, times_s))

    def at(self, spectrum: Array, times_s: Array) -> Array:
        """One signal at evenly spaced times, without forming the whole of `synthesis`.

        Each time is split into a coarse and a fine step, which makes the sum a product of two small matrices.
        """
        width = math.isqrt(len(times_s)) + 1
        within = np.exp(np.outer(self.laplace, times_s[:width] - times_s[0]))
        return ((spectrum[:, None] * self.synthesis(times_s[::width])).T @ within).real.ravel()[
            : len(times_s)
        ]

    def sample(self, spectra: Array, samples: int) -> Array:
        """One whole period of each signal, by inverse FFT, at `samples` even steps from time zero."""
        growth = np.exp(self.damping * np.arange(samples) / samples)
        padded = np.pad(spectra, [(0, 0)] * (spectra.ndim - 1) + [(self.first, 0)])
        return np.fft.irfft(padded.astype(complex), samples) * (growth * samples / self.period_s)


def roll_off(laplace: Array, half_hz: float, zero_hz: float) -> Array:
    """A zero-phase low-pass filter with a smooth edge.

    With f = s / (2 pi i) and w = (zero_hz - half_hz) / 2.5::

        H = (erfc((f - half_hz) / w) - erfc((f + half_hz) / w)) / 2

    It is analytic in s, so it is the same filter whatever the damping, and it rings only briefly.

    Parameters
    ----------
    laplace : complex array
        s, in 1/s.
    half_hz, zero_hz : float
        Where the gain is 1/2, and where it has fallen to 2e-4.

    Returns
    -------
    complex array
        The gain at each s.
    """
    from scipy.special import erfc  # the inversion jobs import this module, and must start quickly

    frequency = laplace / (2j * np.pi)
    width = (zero_hz - half_hz) / 2.5
    return (erfc((frequency - half_hz) / width) - erfc((frequency + half_hz) / width)) / 2


def moment_spectrum(laplace: Array, triangle_s: float | Array) -> Array:
    """The spectrum of a unit step in moment, whose rate is a triangle of base T from time zero.

    ::

        M(s) = ((1 - exp(-s T / 2)) / (s T / 2))^2 / s

    Parameters
    ----------
    laplace : complex array
        s, in 1/s. It must not be zero.
    triangle_s : float or array
        T, broadcast against `laplace`. Zero gives a step.

    Returns
    -------
    complex array
        In s.
    """
    half = laplace * np.maximum(triangle_s, 1e-9) / 2
    return (np.expm1(-half) / half) ** 2 / laplace


@dataclass(frozen=True)
class TimeWindows:
    """The time windows in which each cell releases its moment.

    There are `count` triangles of moment rate, of base `triangle_s` and `spacing_s` apart. The first starts
    `lead_s` before the rupture front arrives.
    """

    count: int
    triangle_s: float
    spacing_s: float
    lead_s: float

    @property
    def starts_s(self) -> Array:
        """The start of each window, after the rupture front."""
        return np.arange(self.count) * self.spacing_s - self.lead_s

    def spectra(self, laplace: Array) -> Array:
        """The moment function of each window, for unit moment: (window, frequency)."""
        return moment_spectrum(laplace, self.triangle_s) * np.exp(-np.outer(self.starts_s, laplace))

    @property
    def duration_s(self) -> float:
        """Of the longest window."""
        return self.triangle_s

    @property
    def step_s(self) -> float:
        """A step in time that resolves the moment rate."""
        return self.triangle_s / 16

    def window_spectrum(self, laplace: Array) -> Array:
        """Of unit moment in a window that opens at time zero. It broadcasts to (cell, window, frequency)."""
        return moment_spectrum(laplace, self.triangle_s)

    def rates(self, front_s: Array, times_s: Array) -> Array:
        """The moment rate for unit moment, in 1/s: (cell, window, time). `front_s` is each rupture time."""
        half = self.triangle_s / 2
        peaks = front_s[:, None] + self.starts_s + half
        return np.maximum(0, 1 - np.abs(times_s - peaks[..., None]) / half) / half
