"""Raw records of a point source, and the way from files to waveforms."""

import copy
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from faultvolume.data.dataset import Observations
from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.processing import Windowing, process
from faultvolume.data.waveforms.reading import read_sensors
from faultvolume.data.waveforms.records import Geometry, Handling
from faultvolume.files import files_under
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.greens.stored import StoredGreens, WaveGreens
from faultvolume.inversion.kernels import Kernels, predict
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource, RiseTimes
from faultvolume.model.spectra import Frequencies, TimeWindows
from faultvolume.model.tensors import double_couple
from faultvolume.synthetic.records import simulate_records

ORIGIN = "2020-01-01T00:00:00Z"
# Far north, where true north and the grid's differ by most of a degree.
FRAME = LocalFrame(10.0, 70.0)
LAYERS = checked_layers([[0, 5.0, 2.9, 2.5, 300, 150], [3, 6.1, 3.5, 2.7, 600, 300]])
HYPOCENTRE = np.array([0, 0, 6.0])
CELLS = Segment(30, 60, 1, 1, HYPOCENTRE).cells(1, 1)
TENSOR = 1e18 * double_couple(30, 60, 40)
PASSBAND = Passband(2, 20)
GEOMETRY = Geometry(FRAME, LAYERS, CELLS, HYPOCENTRE)


@cache
def _simulated():
    with TemporaryDirectory() as folder:
        sites = Path(folder, "sites.csv")
        sites.write_text(
            "site,longitude,latitude,sensor,first_azimuth,components\n"
            "ACC,10.9,70.1,acceleration,0,3\nTURN,9.3,69.9,velocity,205,3\nFLAT,10.1,70.2,acceleration,40,2\n"
        )
        rupture = FiniteSource(CELLS, RiseTimes(np.array([1.5])), np.array([0.7]), TENSOR[None, None])
        return simulate_records(
            rupture, LAYERS, sites, FRAME, ORIGIN, highest_hz=1.6, noise_percent=0, seed=0, coda_s=30
        )


def simulated():
    """A stream and its inventory, which the caller may spoil."""
    return copy.deepcopy(_simulated())


def load(
    folder, stream=None, inventory=None, passband=PASSBAND, geometry=GEOMETRY, origin=ORIGIN, **handling
):
    if stream:
        stream.write(folder / "records", format="MSEED")
    if inventory:
        inventory.write(str(folder / "metadata"), format="STATIONXML")
    sensors, remarks = read_sensors(files_under(folder), Handling(origin, **handling), geometry)
    waveforms = process(sensors, Windowing(passband, 0.25), None, remarks)
    remarks.raise_problems()
    return waveforms


def predicted(waveforms):
    frequencies, observations = Frequencies.up_to(1.0, 64), Observations.of(waveforms)
    places = dict(zip(waveforms.station, waveforms.position_km, strict=True))
    spectra = LayeredEarth(LAYERS).spectra(CELLS.position_km, np.array(list(places.values())), frequencies)
    greens = WaveGreens(tuple(places), frequencies, spectra)
    kernels = Kernels.of(observations, StoredGreens([greens]), CELLS, HYPOCENTRE, greens.frequencies.period_s)
    return predict(kernels, observations, TENSOR[None, None], np.array([0.7]), TimeWindows(1, 1.5, 1, 0))


def error(waveforms):
    """The worst channel's, against the kernels, over its station's RMS."""
    residual = predicted(waveforms) - waveforms.values_m
    return np.max(
        [np.sqrt(np.mean(residual[rows] ** 2)) for rows in waveforms.slices] / waveforms.station_rms()
    )
