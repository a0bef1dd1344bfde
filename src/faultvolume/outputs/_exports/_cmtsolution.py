"""SPECFEM's finite source: a CMTSOLUTION entry for each cell that slipped."""

import numpy as np
from obspy import UTCDateTime

from faultvolume._arrays import Array
from faultvolume.outputs._exports._earthquake import Earthquake, spherical
from faultvolume.source._tensors import moment_magnitude

_DYNE_CM_PER_NM = 1e7


def cmtsolution_text(quake: Earthquake) -> str:
    source = quake.fault.source
    slipped = np.flatnonzero(quake.fault.slip_m > 0)
    positions = source.cells.position_km[slipped]
    longitude, latitude = quake.geographic(positions)
    tensors = _DYNE_CM_PER_NM * quake.true_tensors(source.cell_tensors[slipped], positions)
    centres, halves = _triangles(quake, slipped)
    # SPECFEM wants the least shift to be zero. Moving the header's time keeps absolute times right.
    earliest = float(centres.min())
    header = _header(quake, quake.origin + earliest)
    lines = []
    for entry, cell in enumerate(slipped):
        segment, column, row = source.cells.index[cell]
        lines += [
            header,
            f"event name:     {quake.tag}_{segment}_{column}_{row}",
            f"time shift:    {centres[entry] - earliest:12.4f}",
            f"half duration: {halves[entry]:12.4f}",
            f"latitude:      {latitude[entry]:12.5f}",
            f"longitude:     {longitude[entry]:12.5f}",
            f"depth:         {positions[entry, 2]:12.4f}",
            *(f"M{axes}:      {value:17.6e}" for axes, value in spherical(tensors[entry]).items()),
        ]
    return "\n".join(lines) + "\n"


def _triangles(quake: Earthquake, cells: Array) -> tuple[Array, Array]:
    """The centre and half duration of the one triangle with the mean and variance of a cell's windows."""
    half = quake.fault.source.windows.triangle_s / 2
    peaks = quake.window_starts_s[cells] + half
    weights = np.maximum(quake.slip_along_rake_m[cells], 0)
    centres = np.average(peaks, axis=1, weights=weights)
    spread = np.average((peaks - centres[:, None]) ** 2, axis=1, weights=weights)
    return centres, np.sqrt(half**2 + 6 * spread)


def _header(quake: Earthquake, start: UTCDateTime) -> str:
    """In fixed columns, which older versions of SPECFEM need."""
    # Rounded as a whole, or the seconds could print as 60.00.
    time = UTCDateTime(ns=round(start.ns, -7))
    longitude, latitude = quake.geographic(quake.hypocentre_km)
    magnitude = moment_magnitude(quake.fault.source.moment_nm)
    return (
        f"PDE {time.year:5}{time.month:3}{time.day:3}{time.hour:3}{time.minute:3}"
        f"{time.second + time.microsecond / 1e6:6.2f}{latitude:9.4f}{longitude:10.4f}"
        f"{quake.hypocentre_km[2]:6.1f} {magnitude:.1f} {magnitude:.1f} {quake.tag}"
    )
