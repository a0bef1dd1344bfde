"""Static offsets from pyprop8."""

import numpy as np
import pyprop8
from scipy.special import roots_legendre

from faultvolume.arrays import Array


def static_offsets(
    layers: Array, depth_km: float, relative_km: Array, tensor: Array, last_wavenumber: float, count: int
) -> Array:
    """North, east and up in metres, at places north and east of the epicentre."""
    model = pyprop8.LayeredStructureModel([tuple(row[:4]) for row in layers], interface_depth_form=True)
    # Its axes are east, north and up. With lengths in km and density in g/cm3, 1e15 N m gives metres.
    mnn, mee, mdd, mne, mnd, med = tensor / 1e15
    matrix = np.array([[mee, mne, -med], [mne, mnn, -mnd], [-med, -mnd, mdd]])
    source = pyprop8.PointSource(0, 0, depth_km, matrix, np.zeros((3, 1)), 0)
    receivers = pyprop8.ListOfReceivers(relative_km[:, 1], relative_km[:, 0])

    def gauss() -> tuple[Array, Array]:
        """This needs far fewer wavenumbers than its default, the trapezoid rule."""
        nodes, weights = roots_legendre(count)
        return (nodes + 1) * last_wavenumber / 2, weights * last_wavenumber / 2

    offsets = pyprop8.compute_static(model, source, receivers, stencil=gauss, stencil_kwargs={})
    return np.real(offsets)[:, [1, 0, 2]]
