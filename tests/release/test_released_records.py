"""The structure study's processed records are the release's, less the false steps that it removed at DD."""

import numpy as np
import pytest

import faultvolume as fv
from faultvolume.analyses.structure.seismograph import Aftershock, Seismograph, read_shock
from faultvolume.analyses.structure.settings import StructurePlan
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.formats.hdf5 import read
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.model.earth_models import Basin
from faultvolume.study.calls import load_arguments
from faultvolume.synthetic.records import basin_motion
from release import SHOCKS, records_of, results_of, unpack

# The simulation's folder for each set of records.
FOLDERS = dict(zip(SHOCKS, ("aftershock1", "aftershock2", "records", "records"), strict=True))
# The channels of station DD that differ from the release's. The aftershock's now have an earlier window.
CORRECTED = {"aftershock": "NEZ", "check_aftershock": "", "main": "Z", "unweighted": "Z"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return unpack("structure", tmp_path_factory.mktemp("structure"))


@pytest.fixture(scope="module")
def study(folder):
    return fv.load_study(folder / "study.yaml")


@pytest.fixture(scope="module")
def records(folder, study):
    """For each shock, today's and the release's, from the raw records that the release simulated."""
    results, plan, pairs = results_of(folder), StructurePlan(study), {}
    for shock, name in FOLDERS.items():
        files = {"records": [results / "simulation" / name], "positions": [], "own_layers": []}
        ours = read_shock(**load_arguments(read_shock, files, plan.reading(shock)), layers=study.layers)
        pairs[shock] = ours, read(results / records_of(shock), Waveforms)
    return pairs


@pytest.mark.parametrize("shock", SHOCKS)
def test_no_step_is_found_and_the_other_channels_are_the_releases(records, shock):
    ours, theirs = records[shock]
    assert "baseline" not in " ".join(ours.notes) and not ours.left_out
    assert (ours.station, ours.component, ours.dt_s) == (theirs.station, theirs.component, theirs.dt_s)
    for field in ("position_km", "direction", "weight"):
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), atol=1e-9)
    # A station's sigma is the RMS of its traces.
    np.testing.assert_allclose(ours.sigma_m, ours.station_rms())
    for channel, (station, component) in enumerate(zip(ours.station, ours.component, strict=True)):
        if station != "DD" or component not in CORRECTED[shock]:
            trace, released = (each.values_m[each.slices[channel]] for each in (ours, theirs))
            assert ours.first_sample[channel] == theirs.first_sample[channel]
            np.testing.assert_allclose(trace, released, rtol=0, atol=1e-6 * np.abs(released).max())


@pytest.mark.parametrize(("shock", "most_error"), [("aftershock", 0.03), ("main", 0.06)])
def test_the_corrected_channels_are_nearer_the_true_motion(folder, study, records, shock, most_error):
    simulation = results_of(folder) / "simulation"
    if shock == "main":
        source = read(simulation / "rupture.h5", RuptureFile).source
    else:
        given = study.settings.simulation.aftershocks[0]
        source = Aftershock(**given.model_dump(exclude={"time"})).source(study.event)
    today = Seismograph(records[shock][0])
    basin = read(simulation / "basin.h5", Basin)
    ground = basin_motion(source, basin, today.position_km, today.frequencies, today.duration_s.max())

    def errors(waveforms):
        """Of DD's north, east and up, as shares of the true traces."""
        true = Seismograph(waveforms).everywhere(ground)
        spans = [waveforms.slices[channel] for channel in today.channels[today.stations.index("DD")]]
        return [np.linalg.norm((waveforms.values_m - true)[at]) / np.linalg.norm(true[at]) for at in spans]

    ours, theirs = map(errors, records[shock])
    assert max(ours) < most_error and theirs[2] > 2 * most_error
