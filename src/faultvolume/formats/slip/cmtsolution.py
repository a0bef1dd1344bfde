"""SPECFEM's finite source: a CMTSOLUTION entry for each cell that slipped."""

import numpy as np

from faultvolume.arrays import Array
from faultvolume.formats.slip.header import Header, spherical
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import moment_magnitude

_DYNE_CM_PER_NM = 1e7


def cmtsolution_text(source: FiniteSource, header: Header) -> str:
    """Each cell is a point at its centre, with one triangle in place of its time windows."""
    source = source.without(header.of_other_earthquake)
    slipped = np.flatnonzero(source.slip_m > 0)
    positions = source.cells.position_km[slipped]
    longitude, latitude = header.geographic(positions)
    tensors = _DYNE_CM_PER_NM * header.true_tensors(source.cell_tensors[slipped], positions)
    centres, halves = _triangles(source, slipped)
    # SPECFEM wants the least shift to be zero. Moving the header's time keeps absolute times right.
    earliest = float(centres.min())
    first_line = _first_line(source, header, earliest)
    lines = []
    for entry, cell in enumerate(slipped):
        segment, column, row = source.cells.index[cell]
        lines += [
            first_line,
            f"event name:     {header.tag}_{segment}_{column}_{row}",
            f"time shift:    {centres[entry] - earliest:12.4f}",
            f"half duration: {halves[entry]:12.4f}",
            f"latitude:      {latitude[entry]:12.5f}",
            f"longitude:     {longitude[entry]:12.5f}",
            f"depth:         {positions[entry, 2]:12.4f}",
            *(f"M{axes}:      {value:17.6e}" for axes, value in spherical(tensors[entry]).items()),
        ]
    return "\n".join(lines) + "\n"


def _triangles(source: FiniteSource, cells: Array) -> tuple[Array, Array]:
    """The centre and half duration of the one triangle with the mean and variance of a cell's windows."""
    half = source.time_windows.triangle_s / 2
    peaks = source.window_starts_s[cells] + half
    weights = np.maximum(source.slip_along_rake_m[cells], 0)
    centres = np.average(peaks, axis=1, weights=weights)
    spread = np.average((peaks - centres[:, None]) ** 2, axis=1, weights=weights)
    return centres, np.sqrt(half**2 + 6 * spread)


def _first_line(source: FiniteSource, header: Header, delay_s: float) -> str:
    """In fixed columns, which older versions of SPECFEM need."""
    from obspy import UTCDateTime  # slow to import, and the readers do without it

    # Rounded as a whole, or the seconds could print as 60.00.
    time = UTCDateTime(ns=round((header.origin + delay_s).ns, -7))
    longitude, latitude = header.geographic(header.hypocentre_km)
    magnitude = moment_magnitude(source.moment_nm)
    # The format has no comments.
    remark = "_WITHOUT_OTHER_EARTHQUAKE" if header.of_other_earthquake else ""
    return (
        f"PDE {time.year:5}{time.month:3}{time.day:3}{time.hour:3}{time.minute:3}"
        f"{time.second + time.microsecond / 1e6:6.2f}{latitude:9.4f}{longitude:10.4f}"
        f"{header.hypocentre_km[2]:6.1f} {magnitude:.1f} {magnitude:.1f} {header.tag}{remark}"
    )
