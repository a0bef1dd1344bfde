"""Coulomb 3 input, on the study's map: x east and y north. Its reader counts words and columns."""

import numpy as np

from faultvolume.formats.slip.header import Header, cell_corners_km
from faultvolume.model.source import FiniteSource

_POISSON = 0.25
_FRICTION = 0.4
_PA_PER_BAR = 1e5
# Each principal stress's azimuth and plunge. The study knows no regional stress, so all are zero in size.
_STRESS_AXES = ((0.001, 0.001), (90.001, 89.999), (90.001, 0.001))


def coulomb_text(source: FiniteSource, header: Header) -> str:
    """The final slip, an element a cell, in a uniform half-space. Each has its own strike and dip."""
    source = source.upright()
    return "\n".join([*_opening(source, header), "", *_elements(source), "", *_grid(source, header)]) + "\n"


def _opening(source: FiniteSource, header: Header) -> list[str]:
    # The one rigidity that gives this slip its moment.
    rigidity = np.average(source.rigidity_pa, weights=source.area_m2 * source.slip_m)
    young = 2 * (1 + _POISSON) * rigidity / _PA_PER_BAR
    return [
        # No name: some readers search the whole file for keywords, and would find "rake" in "Drake".
        " ".join([*header.warnings, "Slip model from faultvolume"]),
        ". ".join([f"Origin time {header.origin}", *header.other_earthquake_notes(kept=True)]),
        f"#reg1=  0  #reg2=  0  #fixed= {len(source.cells):3}  sym=  1",
        f" PR1={_POISSON:12.3f}     PR2={_POISSON:12.3f}   DEPTH={source.centroid_km[2]:12.3f}",
        f"  E1={young:15.5e}   E2={young:15.5e}",
        f"XSYM={0:11.3f}     YSYM={0:11.3f}",
        f"FRIC={_FRICTION:15.3f}",
        *(
            f"S{axis}DR={azimuth:15.3f} S{axis}DP={plunge:15.3f} S{axis}IN={0:15.3f} S{axis}GD={0:15.3f}"
            for axis, (azimuth, plunge) in enumerate(_STRESS_AXES, start=1)
        ),
    ]


def _elements(source: FiniteSource) -> list[str]:
    cells = source.cells
    lines = [
        "  #   X-start    Y-start     X-fin      Y-fin   Kode  rt.lat    reverse   dip angle     top"
        "      bot",
        " ".join("x" * width for width in (3, 10, 10, 10, 10, 3, 10, 10, 10, 10, 10)),
    ]
    slips = source.window_slip_m.sum(axis=1)
    for (start, end, low, _), (left_lateral, reverse), dip, (segment, column, row) in zip(
        cell_corners_km(source.cells), slips, cells.dip, cells.index, strict=True
    ):
        # The first number is no serial number: above 1, Coulomb makes that many elements of the row.
        lines.append(
            f"  1 {start[1]:10.4f} {start[0]:10.4f} {end[1]:10.4f} {end[0]:10.4f} 100"
            f" {0 - left_lateral:10.6f} {reverse:10.6f} {dip:10.4f} {start[2]:10.4f} {low[2]:10.4f}"
            f"    cell_{segment}_{column}_{row}"
        )
    return lines


def _grid(source: FiniteSource, header: Header) -> list[str]:
    """A map with a fault's length to spare on each side, and a section across the largest segment."""
    points = np.vstack([cell_corners_km(source.cells).reshape(-1, 3), header.hypocentre_km])
    size = np.ptp(points, axis=0).max()
    step = float(f"{size / 25:.1g}")
    south, west = step * np.floor((points[:, :2].min(axis=0) - size) / step)
    north, east = step * np.ceil((points[:, :2].max(axis=0) + size) / step)
    longitudes = header.unwrapped(np.array([[0, west], [0, east], [0, 0]]))[0]
    latitudes = header.unwrapped(np.array([[south, 0], [north, 0], [0, 0]]))[1]
    main = source.segments[0]
    across = size / 2 * np.array([-np.sin(np.radians(main.strike)), np.cos(np.radians(main.strike))])
    start, end = main.centre_km[:2] - across, main.centre_km[:2] + across
    ends = ("Start-x", "Start-y", "Finish-x", "Finish-y")
    blocks = {
        "Grid Parameters": (
            (*ends, "x-increment", "y-increment"),
            (west, south, east, north, step, step),
        ),
        "Size Parameters": (
            ("Plot size", "Shade/Color increment", "Exaggeration for disp.& dist."),
            (2, 1, 10000),
        ),
        "Cross section default": (
            (*ends, "Distant-increment", "Z-depth", "Z-increment"),
            (start[1], start[0], end[1], end[0], step, -np.ceil(1.5 * points[:, 2].max()), step),
        ),
        "Map info": (
            ("min. lon", "max. lon", "zero lon", "min. lat", "max. lat", "zero lat"),
            (*longitudes, *latitudes),
        ),
    }
    lines = []
    for title, (labels, values) in blocks.items():
        lines.append(f"     {title}")
        lines += [
            f"{number:3}  {'  ' + label:->37} = {value:16.7f}"
            for number, (label, value) in enumerate(zip(labels, values, strict=True), start=1)
        ]
    return lines
