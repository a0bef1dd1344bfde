"""The one filter that records and kernels both pass through."""

from dataclasses import dataclass

import numpy as np

from faultvolume._arrays import Array
from faultvolume.source._spectra import roll_off


@dataclass(frozen=True)
class Passband:
    """A causal Butterworth band-pass, then a zero-phase roll-off that ends at `highest_hz`.

    It is applied as a transfer function, so it does not depend on a record's sampling rate, and
    resampling after it neither aliases nor delays.
    """

    shortest_s: float
    longest_s: float
    poles: int = 4

    @property
    def highest_hz(self) -> float:
        return 2 / self.shortest_s

    def response(self, laplace: Array) -> Array:
        low, high = 2 * np.pi / self.longest_s, 2 * np.pi / self.shortest_s
        prototype = np.exp(1j * np.pi * (0.5 + (np.arange(self.poles) + 0.5) / self.poles))
        scaled = laplace[:, None] * (high - low)
        butterworth = np.prod(scaled / (laplace[:, None] ** 2 + low * high - prototype * scaled), axis=1)
        return butterworth * roll_off(laplace, 0.75 * self.highest_hz, self.highest_hz)
