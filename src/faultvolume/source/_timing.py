"""When each cell releases its moment."""

from dataclasses import dataclass

import numpy as np

from faultvolume._arrays import Array


@dataclass(frozen=True)
class TimeWindows:
    """Triangles of moment rate. The first opens `lead_s` before the rupture front arrives."""

    count: int
    triangle_s: float
    spacing_s: float
    lead_s: float

    @property
    def starts_s(self) -> Array:
        return np.arange(self.count) * self.spacing_s - self.lead_s

    def spectra(self, laplace: Array) -> Array:
        """The moment function of each window, for unit moment: (window, frequency)."""
        return moment_spectrum(laplace, self.triangle_s) * np.exp(-np.outer(self.starts_s, laplace))

    def rates(self, front_s: Array, times_s: Array) -> Array:
        """The moment rate of unit moment, in 1/s: (cell, window, time)."""
        half = self.triangle_s / 2
        peaks = front_s[:, None] + self.starts_s + half
        return np.maximum(0, 1 - np.abs(times_s - peaks[..., None]) / half) / half


def moment_spectrum(laplace: Array, triangle_s: float | Array) -> Array:
    """A unit step whose rate is a triangle of base T from time zero: ((1 - exp(-sT/2)) / (sT/2))^2 / s."""
    half = laplace * np.maximum(triangle_s, 1e-9) / 2
    return (np.expm1(-half) / half) ** 2 / laplace
