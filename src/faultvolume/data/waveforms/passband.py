"""The one filter that records and kernels both pass through."""

import math
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.spectra import Frequencies, roll_off

# Records that need no band-pass still need a high-pass to be integrated. It lies this far below the band.
_GUARD = 4.0


def _butterworth(s: Array, poles: int, low: float, high: float) -> Array:
    """The transfer function of an analogue Butterworth band-pass.

    With bandwidth B = high - low, and the n poles p_k of the low-pass prototype::

        H(s) = prod_k B s / (s^2 - p_k B s + low high),    p_k = exp(i pi (1/2 + (k + 1/2) / n))

    Parameters
    ----------
    s : complex array, (frequency,)
        The Laplace variable, in the unit of the corners.
    poles : int
        n.
    low, high : float
        The corners, as angular frequencies. An infinite `high` gives a high-pass, and a `low` of 0 a
        low-pass.

    Returns
    -------
    complex array, (frequency,)
    """
    prototype = np.exp(1j * np.pi * (0.5 + (np.arange(poles) + 0.5) / poles))
    s = s[:, None]
    if not low:
        return np.prod(1 / (s / high - prototype), axis=1)
    scaled = s * (1 - low / high)
    return np.prod(scaled / (s**2 / high + low - prototype * scaled), axis=1)


@dataclass(frozen=True)
class AppliedFilter:
    """A digital Butterworth band-pass, by the bilinear transform, that the records came with."""

    shortest_s: float
    longest_s: float
    poles: int
    passes: int
    dt_s: float

    def one_pass(self, laplace: Array) -> Array:
        """The transfer function of one forward pass: the analogue filter at tanh(s dt / 2), prewarped."""
        low, high = np.tan(np.pi * self.dt_s / np.array([self.longest_s, self.shortest_s]))
        return _butterworth(np.tanh(laplace * self.dt_s / 2), self.poles, low, high)


@dataclass(frozen=True)
class Passband:
    """A causal Butterworth band-pass, then a zero-phase roll-off that ends at `highest_hz`.

    It is applied as a transfer function, so it does not depend on a record's sampling rate, and
    resampling after it neither aliases nor delays. Unless `refiltered`, the band is that of the
    `applied` filter, and is not applied twice. An infinite `longest_s`, in either, makes a low-pass, which
    keeps a permanent offset.
    """

    shortest_s: float
    longest_s: float
    poles: int = 4
    applied: AppliedFilter | None = None
    refiltered: bool = True

    @property
    def highest_hz(self) -> float:
        return 2 / self.shortest_s

    @property
    def _corners(self) -> tuple[float, float]:
        if self.refiltered:
            return 2 * np.pi / self.longest_s, 2 * np.pi / self.shortest_s
        return 2 * np.pi / (_GUARD * self.longest_s), np.inf

    @property
    def ringing_s(self) -> float:
        """How long `record_response` takes to die away."""
        low, high = self._corners
        return 40 * np.pi / low / (1 - low / high)

    def record_response(self, laplace: Array) -> Array:
        """The transfer function that records have yet to pass through, at s in 1/s."""
        return _butterworth(laplace, self.poles, *self._corners) * roll_off(
            laplace, 0.75 * self.highest_hz, self.highest_hz
        )

    def response(self, laplace: Array) -> Array:
        """The transfer function for kernels: all that the records pass through, before and after reading.

        A backward pass of the `applied` filter is left to `synthesis`.
        """
        return self.record_response(laplace) * (self.applied.one_pass(laplace) if self.applied else 1)

    def synthesis(self, frequencies: Frequencies, dt_s: float, samples: int) -> Array:
        """The inverse transform of filtered spectra, with any backward pass of the `applied` filter.

        Parameters
        ----------
        frequencies : Frequencies
        dt_s : float
        samples : int
            The first is at the origin time.

        Returns
        -------
        complex array, (frequency, sample)
            A trace is ``(spectrum @ matrix).real``.
        """
        if not self.applied or self.applied.passes == 1:
            return frequencies.synthesis(dt_s * np.arange(samples))
        # A backward pass rings long before an arrival, which damped spectra cannot hold, so it is made
        # in time.
        every = math.ceil(8 * dt_s / self.shortest_s)
        step = dt_s / every
        count = max(samples * every, int((frequencies.period_s - 4 * self.shortest_s) / step))
        corners_s = self.applied.longest_s, self.applied.shortest_s
        padded = count + math.ceil(10 * next(filter(math.isfinite, corners_s)) / step)
        series = np.fft.fft(frequencies.synthesis(step * np.arange(count)), padded)
        backward = self.applied.one_pass(-2j * np.pi * np.fft.fftfreq(padded, step))
        return np.fft.ifft(series * backward)[:, : samples * every : every]
