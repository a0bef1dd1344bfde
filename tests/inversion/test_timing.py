"""Each sheet's timing, on SYNTHETIC records: a supershear front, a wait, and a second earthquake."""

import csv
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from bent_faults import ROCK, rupture, sheet
from obspy import read_events
from small_event import offsets_of, waveforms_of

from faultvolume.data.dataset import Observations
from faultvolume.formats.slip import read_slip_model
from faultvolume.formats.slip.cell_table import cell_columns
from faultvolume.formats.slip.labelled import labelled
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.positive.solve import choose_positive, invert_positive
from faultvolume.inversion.surface.options import SearchOptions
from faultvolume.inversion.surface.search import find_fault
from faultvolume.inversion.surface.uncertainty import ensemble
from faultvolume.model.frame import Event
from faultvolume.model.mesh import Box
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism, double_couple, kagan_angle
from faultvolume.report.exports import export, publish_model, slip_columns
from faultvolume.report.precision import fault_findings
from faultvolume.report.surface_summary import surface_section
from faultvolume.synthetic.resolution import with_noise

EVENT = Event("2020-01-01T00:00:00Z", 0.0, 0.0, 5.0)
STATIONS_KM = np.resize([16, 28], 10)[:, None] * np.exp(0.2j * np.pi * np.arange(10)).view(float).reshape(
    -1, 2
)
SITES_KM = np.random.default_rng(0).uniform(-22, 22, (40, 2))
MAIN = sheet([10] * 12, [80] * 4, (6, 0.3, 0.5))
CROSSING = sheet([95] * 8, [85] * 4, (10, -8, 0.5))
WAIT_S, SUPERSHEAR_KM_S = 3.0, 4.9
# Short records, for speed.
SAMPLES, PERIOD_S = 88, 44.0


def from_hypocentre(source, speed_km_s, wait_s=0.0):
    """The second sheet starts at its nearest cell, after a wait."""
    fronts_s = source.cells.distance_from(EVENT.hypocentre_km) / speed_km_s
    for cells in source.segment_cells[1:]:
        first = cells[fronts_s[cells].argmin()]
        beyond_km = source.cells.distance_from(source.cells.position_km[first])[cells]
        fronts_s[cells] = fronts_s[first] + wait_s + beyond_km / speed_km_s
    return replace(source, front_s=fronts_s)


def inverted(recorded, surveyed, **options):
    """The fault, its ensemble and its summary."""
    clean = Observations.of(
        waveforms_of(recorded, ROCK, STATIONS_KM, SAMPLES), offsets_of(surveyed, ROCK, SITES_KM)
    )
    observations, period_s = with_noise(clean, 8, 0), PERIOD_S
    box = Box(10, 80, np.arange(-15.0, 11, 5), np.arange(-10.0, 21, 5), np.arange(0.5, 13, 4))
    kernels = Kernels.of(
        observations, LayeredGreens(ROCK, period_s), box.cells(), EVENT.hypocentre_km, period_s
    )
    problem, guess = (kernels, observations, ROCK), Mechanism(15, 80, 180)
    choices = choose_positive(
        *problem, guess, TimeWindows(4, 2, 1, 1), velocities_km_s=[2.8], cone_deg=42, smoothing=0.3
    )
    search = SearchOptions(bend=False, cell_km=4.0, smoothing=0.3, **options)
    fault = find_fault(invert_positive(*problem, choices), choices, *problem, TabulatedGreens, search)
    members = [
        ensemble(fault, observations, ROCK, TabulatedGreens, layer_error_percent=3, members=1, seed=[earth])
        for earth in range(3)
    ]
    return fault, members, surface_section(EVENT, observations, fault, members, None, None, ROCK)


def text_on(topic, section):
    (finding,) = (each for each in fault_findings(section) if each.topic == topic)
    return finding.text


@pytest.mark.slow
def test_a_supershear_front_is_found_from_a_slow_start():
    true = from_hypocentre(rupture((MAIN, 180, 2, 0, 3)), SUPERSHEAR_KM_S)
    _, _, section = inverted(true, true, most_segments=1)
    (segment,) = section["segments"]
    low, high = segment["rupture_velocity_interval_km_s"]
    assert segment["rupture_velocity_km_s"] == pytest.approx(SUPERSHEAR_KM_S, rel=0.12)
    assert ROCK.vs_km_s[0] < low < SUPERSHEAR_KM_S < high
    assert "That is faster than S" in text_on("Rupture speed", section)


@pytest.mark.slow
def test_the_wait_and_speed_of_a_second_sheet_lie_in_their_intervals():
    true = from_hypocentre(rupture((MAIN, 180, 2, 0, 3), (CROSSING, 0, 2, 0, 3)), 2.8, WAIT_S)
    _, _, section = inverted(true, true, most_segments=2)
    first, second = section["segments"]
    assert "start_interval_s" not in first and section["other_earthquake"] is None
    for key, value in (("wait_interval_s", WAIT_S), ("rupture_velocity_interval_km_s", 2.8)):
        assert second[key][0] < value < second[key][1]
    assert np.ptp(second["wait_interval_s"]) < 6
    assert "segments.2.start_s" not in section["not_resolved"]
    assert "segment 2 started" in text_on("Segment timing", section)


OWN = from_hypocentre(rupture((MAIN, 180, 1.5, 0, 3)), 2.8)
BOTH = rupture((MAIN, 180, 1.5, 0, 3), (CROSSING, 10, 3.5, 0, 3))


@cache
def two_earthquakes():
    """The other is the larger, so it is segment 1, and one plane leaves the offsets looking like noise."""
    return inverted(OWN, BOTH, most_segments=2, spanning=("gnss",))


@pytest.mark.slow
def test_each_earthquake_has_its_own_moment_when_the_geodesy_spans_both():
    _, _, section = two_earthquakes()
    assert [each["other_earthquake"] for each in section["segments"]] == [True, False]
    for found, true_nm in zip((section, section["other_earthquake"]), BOTH.segment_moments_nm, strict=True):
        assert found["moment_interval_nm"][0] < true_nm < found["moment_interval_nm"][1]
    assert section["moment_nm"] == pytest.approx(OWN.moment_nm, rel=0.1)
    # The offsets have a tenth of the weight, so the cost of slip shrinks what they alone see.
    assert section["other_earthquake"]["moment_nm"] == pytest.approx(BOTH.segment_moments_nm[1], rel=0.35)
    assert section["moment_interval_nm"][1] < 1.3 * OWN.moment_nm
    assert kagan_angle(double_couple(*(section[key] for key in Mechanism._fields)), OWN.tensor) < 8
    assert section["rupture_velocity_km_s"] == pytest.approx(2.8, rel=0.15)
    assert "start_s" not in section["segments"][0] and "segment 1" in text_on("Another earthquake", section)


def test_the_other_earthquake_is_left_out_of_ruptures_and_marked_in_final_slip(tmp_path):
    fault, members, section = two_earthquakes()
    names = ["a.fsp", "a.srf", "a.cmt", "a.xml", "a.geojson", "a.vtk", "a.inp"]
    texts = dict(zip(names, export(fault, ROCK, EVENT, "two", True, names), strict=True))
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
        action = "leaves out" if name in names[:4] else "includes"
        assert (
            "WITHOUT_OTHER" if name == "a.cmt" else f"{action} another earthquake's slip: segment 1"
        ) in text
    for name in names[:2]:
        source, _ = read_slip_model(tmp_path / name, EVENT.frame)
        assert source.moment_nm == pytest.approx(section["moment_nm"], rel=0.01)
    for name in names[2:4]:
        tensors = [each.focal_mechanisms[0].moment_tensor for each in read_events(tmp_path / name)]
        assert sum(each.scalar_moment for each in tensors) == pytest.approx(section["moment_nm"], rel=0.03)
    marks = (fault.best.source.cell_segments == 1).tolist()
    cells = [each["properties"] for each in json.loads(texts["a.geojson"])["features"]]
    assert (
        [each["other_earthquake"] for each in cells] == [each["front_s"] is None for each in cells] == marks
    )
    table = publish_model(fault.best, EVENT, None, True, fault, members, ROCK)["cells"]
    assert [row["other_earthquake"] == "true" for row in csv.DictReader(table.splitlines())] == marks


def test_the_other_earthquake_has_slip_but_no_history():
    fault, members, _ = two_earthquakes()
    source = fault.best.source.in_layers(ROCK)
    columns = cell_columns(source, EVENT.frame, None, True) | slip_columns(fault, members, ROCK)
    dataset = labelled(source, columns, timed=True)
    assert dataset.slip[dataset.other_earthquake].max() > 1
    assert (dataset.rupture_time.isnull() == dataset.other_earthquake).all()
    released_nm = dataset.moment_rate.sum("cell").integrate("time")
    assert released_nm == pytest.approx(fault.own_source.moment_nm, rel=0.02)
