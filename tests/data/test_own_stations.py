"""A station's own layers and weight, and records that have no absolute time."""

from dataclasses import replace

import numpy as np
import pytest
import toy

from faultvolume.data.dataset import Observations
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.picking import pick
from faultvolume.data.waveforms.records import Record
from faultvolume.files import files_under
from faultvolume.formats.records.detect import read_files
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.greens.stored import StoredGreens, WaveGreens
from faultvolume.inversion.kernels import Kernels, predict
from faultvolume.inversion.positive.alignment import best_shifts
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.layers import StationLayers, checked_layers, earths_of
from faultvolume.model.mesh import Box
from faultvolume.model.spectra import Frequencies, TimeWindows
from faultvolume.model.tensors import Mechanism, double_couple

ROCK = checked_layers([[0, 6, 3.5, 2.7, 600, 300]])
BASIN = checked_layers([[0, 2, 1, 2, 100, 50], [1, 6, 3.5, 2.7, 600, 300]])


def test_stations_that_share_layers_share_an_earth():
    own = StationLayers.of({"A": BASIN, "C": BASIN, "D": ROCK})
    (first, basin), (_, rock) = earths_of("ABCD", ROCK, own)
    assert (basin.tolist(), rock.tolist(), first.vs_km_s.tolist()) == ([0, 2], [1, 3], [1, 3.5])
    random = np.random.default_rng(0)
    changed = own.changed(lambda layers: replace(layers, qs=layers.qs * random.uniform(1, 2)))
    assert [at.tolist() for _, at in earths_of("ABCD", ROCK, changed)] == [[0, 2], [1], [3]]


def test_a_weight_multiplies_a_stations_rows():
    _, plain = toy.problem()
    weighted = Observations.of(
        replace(plain.sets["waveforms"], weight=np.repeat([0.5, 1, 1, 1], 2)), plain.sets["geodesy"]
    )
    ratio, owner = WeightedData(weighted).scale / WeightedData(plain).scale, WeightedData(plain).group
    assert ratio[owner == "A"] == pytest.approx(0.5 * ratio[owner == "B"][0])


@pytest.mark.parametrize("seed", range(5))
def test_p_is_picked_or_else_s(seed):
    random, times = np.random.default_rng(seed), np.arange(0, 40, 0.01)
    p_s = random.uniform(2, 10)
    s_s = p_s + random.uniform(3, 8)
    envelope = 1e-4 + 0.1 * (times > p_s) + (times > s_s) * np.exp(-np.abs(times - s_s) / 6)
    records = [
        Record("", "", az, 0, 0, 0.01, envelope * random.normal(size=4000), "acceleration", 1)
        for az in (0, 90)
    ]
    assert pick(records) == ("P", pytest.approx(p_s, abs=0.05))
    cut = round(100 * (p_s + 0.5))
    assert pick([replace(r, counts=r.counts[cut:]) for r in records]) == (
        "S",
        pytest.approx(s_s - cut / 100, abs=0.1),
    )


def test_known_clock_errors_are_found_and_stay_within_the_bound():
    cells = Box(30, 90, np.array([-1.0, 1]), np.linspace(-6, 6, 4), np.array([2.0, 6, 10])).cells()
    names, guess, windows = tuple("ABCDEFGH"), Mechanism(30, 80, 170), TimeWindows(2, 2, 1, 0)
    azimuths = np.radians(45 * np.arange(8) + 5)
    places, frequencies = 20 * np.column_stack([np.cos(azimuths), np.sin(azimuths)]), Frequencies.up_to(1, 48)
    blank = Waveforms(
        tuple(np.repeat(names, 3)),
        tuple("NEZ" * 8),
        Passband(2, 20),
        0.25,
        (),
        np.repeat(places, 3, axis=0),
        np.tile(np.eye(3), (8, 1)),
        np.zeros(24, int),
        np.full(24, 100),
        np.ones(24),
        np.ones(24),
        np.ones(2400),
    )
    greens = WaveGreens(
        names, frequencies, LayeredEarth(ROCK).spectra(cells.position_km, places, frequencies)
    )
    kernels = Kernels.of(
        Observations.of(blank),
        StoredGreens([greens]),
        cells,
        np.array([0, 0, 6.0]),
        greens.frequencies.period_s,
    )
    tensors = np.random.default_rng(0).uniform(0.5, 1, (6, 2, 1)) * 1e17 * double_couple(*guess)
    values = np.zeros((8, 300))
    for station, late_s in enumerate([0.7, 0, 0, -0.6, 0, 0, 1.3, 0]):
        front_s = kernels.front_s(2.8) + late_s
        values[station] = predict(kernels, Observations.of(blank), tensors, front_s, windows).reshape(8, -1)[
            station
        ]
    observed = replace(blank, values_m=values.ravel())
    observed = replace(observed, sigma_m=observed.station_rms())
    shifts = best_shifts(
        kernels,
        Observations.of(observed),
        observed,
        ROCK,
        guess,
        windows,
        stations="ABDG",
        most_shift_s=1.0,
        shortest_s=observed.passband.shortest_s,
        velocities_km_s=[2.0, 2.8],
        cone_deg=30,
    )
    assert [shift.seconds for shift in shifts.values()] == pytest.approx([-0.7, 0, 0.6, -1], abs=0.21)
    assert "at the bound" in shifts["G"].describe("G", 1.0)


def test_the_kobe_records_are_picked_as_a_reader_of_their_envelopes_would(example_data):
    """The onsets are model-labelled, from plots of the envelopes."""
    onsets = {
        "KJM": ("P", 3.9),
        "HIK": ("P", 3.5),
        "OSA": ("P", 4.3),
        "YAE": ("P", 9.3),
        "FKS": ("S", 5.4),
        "KBU": ("S", 3.8),
    }
    recordings = read_files(files_under(example_data("kobe1995/records"))).recordings
    for station, (phase, onset_s) in onsets.items():
        own = [
            Record("", "", 0, r.dip_deg, 0, r.dt_s, r.values, "acceleration", 1)
            for r in recordings
            if r.station == station
        ]
        assert pick(own) == (phase, pytest.approx(onset_s, abs=0.6)), station
