"""Slip models whose slip is known by construction, ready to export."""

from dataclasses import dataclass

import numpy as np
import obspy
from pyproj import Geod

from faultvolume.formats.slip import writer_for
from faultvolume.formats.slip.header import Header
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment, join_meshes
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import double_couple

NAME = 'Drake\'s "兵庫県南部" <b>&\n% #1\x00 é'
ORIGIN = obspy.UTCDateTime("2001-12-31T23:59:59.9Z")
GEOD = Geod(ellps="WGS84")
LAYERS = checked_layers([[0, 5, 3, 2.5, 300, 150], [4, 6, 3.5, 2.8, 600, 300]])
SOFT, HARD = 2500 * 3000.0**2, 2800 * 3500.0**2


@dataclass
class Case:
    """`slip` is (cell, window), along strike plus i times up dip. `order` is row by row."""

    source: FiniteSource
    header: Header
    slip: np.ndarray
    rigidity: np.ndarray
    order: np.ndarray

    def __post_init__(self):
        self.cells = self.source.cells
        self.windows = self.source.windows
        self.total = self.slip.sum(axis=1)
        self.moments = self.rigidity * 1e6 * self.cells.size_km.prod(axis=1) * abs(self.total)
        self.starts = self.cells.distance_from(self.header.hypocentre_km) / 2.5 - self.windows.lead_s
        self.peaks = self.starts[:, None] + 0.73 * np.arange(self.windows.count) + 0.8
        self.centres = (self.peaks * (self.slip * self.total.conj()[:, None]).real).sum(axis=1)
        self.centres /= np.maximum(abs(self.total) ** 2, 1e-30)
        # True strikes come from a geodesic, not from the frame's own convergence.
        ahead = self.place(0.001, 0)
        self.strike = GEOD.inv(*self.degrees(self.place(0, 0)), *self.degrees(ahead))[0] % 360

    def place(self, along, down):
        """A point of each cell, in half-lengths and half-widths from its centre."""
        strike, dip = np.radians(self.cells.strike), np.radians(self.cells.dip)
        length, width = self.cells.size_km.T / 2
        flat = (along * length + 1j * down * width * np.cos(dip)) * np.exp(1j * strike)
        return self.cells.position_km + np.column_stack([flat.real, flat.imag, down * width * np.sin(dip)])

    def degrees(self, points):
        return self.header.frame.to_geographic(points[..., 0], points[..., 1])

    def text(self, name):
        return writer_for(name)(self.source, self.header)


def build(grids, rakes, windows, rigidity, frame):
    cells = join_meshes([segment.cells(*shape) for segment, shape in grids])
    hypocentre = np.array([0.0, 0.0, 3.0])
    size = np.random.default_rng(1).uniform(0.1, 1, (len(cells), windows.count))
    size[1] = 0
    size[2, 1:] = 0
    rake = np.array(rakes)[cells.index[:, 0] - 1, None] + 15.0 * np.arange(windows.count)
    moments = size * (rigidity * 1e6 * cells.size_km.prod(axis=1))[:, None]
    tensors = moments[..., None] * double_couple(cells.strike[:, None], cells.dip[:, None], rake)
    source = FiniteSource(cells, windows, cells.distance_from(hypocentre) / 2.5, tensors).in_layers(LAYERS)
    header = Header(NAME, True, str(ORIGIN), hypocentre, frame, LAYERS, 2.5)
    order = np.lexsort(cells.index[:, [1, 2, 0]].T)
    return Case(source, header, size * np.exp(1j * np.radians(rake)), rigidity, order)


def two_segments(longitude=179.99):
    """They straddle 180, far enough north for the grid to turn. The second is vertical."""
    grids = [
        (Segment(90, 30, 16, 12, np.array([0.0, 1.0, 3.0])), (4, 3)),
        (Segment(230, 90, 6, 6, np.array([5.0, 25.0, 5.0])), (3, 2)),
    ]
    # The vertical segment's top row, from 2 to 5 km, is two thirds in the top layer.
    rigidity = np.array([SOFT, SOFT, HARD] * 4 + [0.66 * SOFT + 0.34 * HARD, HARD] * 3)
    return build(grids, [70, 170], TimeWindows(3, 1.6, 0.73, 1.2), rigidity, LocalFrame(longitude, 65))


def one_segment():
    grids = [(Segment(320, 30, 9, 8, np.array([0.0, 0.0, 2.0])), (3, 2))]
    return build(grids, [-60], TimeWindows(1, 1.6, 0.73, 0), np.full(6, SOFT), LocalFrame(-120.4, -35.8))
