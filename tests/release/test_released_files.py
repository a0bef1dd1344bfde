"""Each HDF5 file that the release wrote opens whole with today's reader."""

from collections import defaultdict

import h5py
import numpy as np
import pytest

from faultvolume.analyses.array_design.design import Design, Scatter
from faultvolume.analyses.broadband.motion import Comparison
from faultvolume.analyses.broadband.simulation import Simulation
from faultvolume.analyses.broadband.small_events import SmallRecords
from faultvolume.analyses.coulomb.aftershocks import StressAtEvents
from faultvolume.analyses.coulomb.receivers import Receivers
from faultvolume.analyses.coulomb.rupture import SlipFile
from faultvolume.analyses.coulomb.stress import StressGrids
from faultvolume.analyses.plane_choice.search import PlaneChoice
from faultvolume.analyses.structure.comparison import PlaneSlip
from faultvolume.analyses.structure.layers import FittedLayers
from faultvolume.analyses.structure.sections import Derivatives, Sections
from faultvolume.analyses.structure.seismograph import Predictions
from faultvolume.analyses.structure.three_d import ThreeDModel
from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.waveforms.dataset import Stations, Waveforms
from faultvolume.formats.hdf5 import read
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.greens.stored import StaticGreens, WaveGreens
from faultvolume.inversion.averaged.smoothing import TradeOff
from faultvolume.inversion.averaged.solve import Inversion
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.surface.intervals import DipProfiles, Ensemble
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.earth_models import Basin
from faultvolume.model.source import FiniteSource
from release import STUDIES, unpack

# A file's `content` attribute, which never changes, and the class that holds it today.
CLASSES = {
    "Basin": Basin,
    "Comparison": Comparison,
    "Derivatives": Derivatives,
    "Design": Design,
    "DipProfiles": DipProfiles,
    "Draws": Ensemble,
    "FittedLayers": FittedLayers,
    "FoundFault": FoundFault,
    "Geodesy": Geodesy,
    "Inversion": Inversion,
    "Kernels": Kernels,
    "Model": Model,
    "Observations": Observations,
    "PlaneChoice": PlaneChoice,
    "PlaneSlip": PlaneSlip,
    "PositiveChoices": PositiveChoices,
    "Predictions": Predictions,
    "Receivers": Receivers,
    "Rupture": RuptureFile,
    "Scatter": Scatter,
    "Sections": Sections,
    "Simulation": Simulation,
    "SlipModel": SlipFile,
    "SmallRecords": SmallRecords,
    "Source": FiniteSource,
    "StaticGreens": StaticGreens,
    "Stations": Stations,
    "StressAtEvents": StressAtEvents,
    "StressGrids": StressGrids,
    "ThreeDModel": ThreeDModel,
    "TradeOff": TradeOff,
    "WaveGreens": WaveGreens,
    "Waveforms": Waveforms,
}
# These describe the file and not its content, so the reader does not return them.
HEADER = {"format", "content", "faultvolume_version", "settings", "input_sha256"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The paths of each kind of content."""
    found = defaultdict(list)
    for name in STUDIES:
        for path in sorted(unpack(name, tmp_path_factory.mktemp(name)).rglob("*.h5")):
            with h5py.File(path) as file:
                found[file.attrs["content"]].append(path)
    return found


def member(content, name):
    """Data sets, their kernels and their misfits are held in dicts, by their stored names."""
    for holder in (content, getattr(content, "sets", None), getattr(content, "blocks", None)):
        if isinstance(holder, dict) and name in holder:
            return holder[name]
    return getattr(content, name)


def assert_whole(group, content, skipped=()):
    for name in group.attrs.keys() - skipped:
        assert_equal(member(content, name), group.attrs[name], f"{group.name}/@{name}")
    for name, node in group.items():
        if isinstance(node, h5py.Group):
            assert_whole(node, member(content, name))
        else:
            stored = node.asstr()[()] if node.dtype.kind == "O" else node[()]
            assert_equal(member(content, name), stored, node.name)


def assert_equal(value, stored, name):
    assert np.shape(value) == np.shape(stored), name
    np.testing.assert_array_equal(value, stored, err_msg=name)


def test_the_fixtures_hold_each_kind_of_content(files):
    assert set(files) == set(CLASSES)


@pytest.mark.parametrize("kind", CLASSES)
def test_each_dataset_and_attribute_comes_back(kind, files):
    for path in files[kind]:
        with h5py.File(path) as file:
            assert_whole(file, read(path, CLASSES[kind]), HEADER)
