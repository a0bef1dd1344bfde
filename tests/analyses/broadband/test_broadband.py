"""Broadband motion, against the wave engine, closed forms and a real small event."""

import csv
import json
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np
import obspy
import pytest
import yaml
from bent_faults import SHAPES, sheet
from hypothesis import given
from hypothesis import strategies as st
from layouts import assert_layout
from scipy import signal
from synthetic_records import sac

from faultvolume.analyses.broadband.motion import (
    BAND,
    DT_S,
    PERIODS_S,
    compare,
    fourier_spectrum,
    median_peak,
    recorded_motion,
    response_spectrum,
    seed_codes,
    strong_span_s,
)
from faultvolume.analyses.broadband.report import broadband_section, headline
from faultvolume.analyses.broadband.simulation import simulate
from faultvolume.analyses.broadband.small_events import (
    SmallEvents,
    SmallRecords,
    choose_events,
    claimed_segments,
    cut_record,
    with_fitted_corners,
)
from faultvolume.analyses.broadband.source import (
    BroadbandSource,
    Recipe,
    corner_hz,
    impulse_times,
    low_pass,
    peaks,
    pulse,
    pulse_spectrum,
    shortened,
)
from faultvolume.cli.check import check
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.records import Record, Sensor, UnusableError
from faultvolume.errors import InputError
from faultvolume.greens import seismograms
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource, Histories, SampledRates, listed_cells
from faultvolume.model.tensors import moment_of_magnitude
from faultvolume.plotting.saving import save
from faultvolume.report.pages import page
from faultvolume.study.calls import run
from faultvolume.study.loading import load_study

ROCK = [[0, 6.0, 3.5, 2.7, 300, 150]]
LAYERS, RIGIDITY = checked_layers(ROCK), 2700 * 3500.0**2
MAGNITUDE, DEPTH_KM, STATION_KM = 4.0, 8.0, np.array([24.0, 7.0])
HYPOCENTRE_KM = np.array([0, 0, DEPTH_KM])
MOMENT = moment_of_magnitude(MAGNITUDE)
CORNER = corner_hz(MOMENT, 5, 3.5)


@pytest.fixture(autouse=True)
def few_realisations(monkeypatch):
    monkeypatch.setattr("faultvolume.analyses.broadband.simulation._REALISATIONS", 3)


def sensor_of(pair, dt_s, start_s, quantity="acceleration", first_wave_s=4.0):
    records = [
        Record("synthetic", f"XX.A..HN{letter}", azimuth, 0.0, start_s, dt_s, values, quantity, 1.0)
        for letter, azimuth, values in zip("NE", (0.0, 90.0), pair, strict=True)
    ]
    return Sensor("A", records, STATION_KM, 0.0, first_wave_s, 30.0)


def engine_record(source_km):
    """Of a Brune pulse on a north-striking, left-lateral fault."""
    north, east = STATION_KM - source_km[:2]
    where = source_km[2], np.hypot(north, east), np.degrees(np.arctan2(east, north))
    step = seismograms(ROCK, *where, [0, 0, 0, MOMENT, 0, 0], dt_s=0.02, samples=1100, triangle_s=0)[0, :2]
    velocity = np.fft.rfft(np.diff(step), 4000)
    natural, hertz = 2 * np.pi * CORNER, np.fft.rfftfreq(4000, 0.02)
    smoothed = np.fft.irfft(
        velocity * signal.freqs([natural**2], [1, 2 * natural, natural**2], 2 * np.pi * hertz)[1]
    )
    pair = np.pad(np.cumsum(smoothed, axis=1), ((0, 0), (751, 0)))
    return sensor_of(pair, 0.02, -15.0, "displacement", np.linalg.norm([north, east, source_km[2]]) / 6)


def slip_model(cells, moments, segment=1):
    count = len(cells)
    cells = listed_cells(cells.position_km, cells.size_km, cells.strike, cells.dip, np.full(count, segment))
    return FiniteSource.of_slip(cells, moments, np.zeros(count), np.full(count, RIGIDITY))


def one_subfault(place_km, moment=MOMENT, corner=CORNER):
    cells = Segment(0, 90, 0.8, 0.8, np.asarray(place_km, float)).cells(1, 1)
    rate = pulse(corner, moment)
    return slip_model(cells, np.array([moment])).timed(
        rate.start_s, SampledRates(rate.step_s, rate.rate_nm_s)
    )


def fault(columns, rows, slip_m=lambda north: 1 + 0 * north, segment=lambda north: 1):
    """16 by 8 km, with a front at 2.5 km/s and triangles of 2 s."""
    cells = Segment(0, 90, 16, 8, np.array([0, 0, DEPTH_KM])).cells(columns, rows)
    north = cells.position_km[:, 0]
    moments = RIGIDITY * 1e6 * cells.size_km.prod(axis=1) * slip_m(north)
    start_s = cells.distance_from([0, 0, DEPTH_KM]) / 2.5
    rates = SampledRates.of_triangles(2.0, 1.0, np.ones((len(cells), 1)))
    return slip_model(cells, moments, segment(north)).timed(start_s, rates)


def small_events(*places_km):
    count = len(places_km)
    return SmallEvents(
        ("",) * count,
        np.full(count, MAGNITUDE),
        np.full(count, CORNER),
        np.full(count, 5.0),
        np.array(places_km),
    )


@pytest.fixture(scope="module")
def small():
    """The small event's sensor, and its record as a Green's function above 0.7 Hz."""
    place = np.array([0, 0, DEPTH_KM])
    sensor = engine_record(place)
    cut = cut_record(sensor, 7.5, 0.7, [])
    return sensor, SmallRecords.of(small_events(place), [(1, "A", STATION_KM, 0.0, cut)], [])


def misfit(ours, theirs):
    return np.linalg.norm(ours - theirs, axis=(-2, -1)) / np.linalg.norm(theirs, axis=(-2, -1))


@pytest.mark.parametrize("at", ["peak", "onset"])
def test_a_subfault_that_is_the_small_event_gives_back_its_record(small, at):
    sensor, records = small
    source = BroadbandSource(one_subfault([0, 0, DEPTH_KM]), HYPOCENTRE_KM, LAYERS, Recipe(at=at))
    motions = simulate(source, records, LAYERS).motions
    assert misfit(motions.at("A"), recorded_motion(sensor, motions.times_s, [])).max() < 0.01


def test_a_real_small_event_is_reproduced(example_data):
    from validation.broadband import reproduction_misfit

    assert reproduction_misfit(example_data("ridgecrest2019/egf/ci37218996")) < 0.01


def test_the_correction_carries_a_record_to_another_distance(small):
    """Twice as far along the same ray. Without Q the peak would be 40% too high."""
    place = np.array([*-STATION_KM, 2 * DEPTH_KM])
    motions = simulate(
        BroadbandSource(one_subfault(place), place, LAYERS, Recipe()), small[1], LAYERS
    ).motions
    across = np.array([-STATION_KM[1], STATION_KM[0]]) / np.hypot(*STATION_KM)
    ours, true = (
        across @ m[0] for m in (motions.at("A"), recorded_motion(engine_record(place), motions.times_s, []))
    )
    assert np.abs(ours).max() == pytest.approx(np.abs(true).max(), rel=0.1)
    assert abs(np.abs(ours).argmax() - np.abs(true).argmax()) * DT_S < 0.05


def test_long_periods_are_turned_to_true_north(small):
    source = BroadbandSource(one_subfault([0, 0, DEPTH_KM]), HYPOCENTRE_KM, LAYERS, Recipe())
    silent = replace(small[1], acceleration=0 * small[1].acceleration)
    grid, true = (
        simulate(source, replace(silent, true_north_deg=np.array([north])), LAYERS).motions.velocity[0]
        for north in (0.0, 90.0)
    )
    assert misfit(true, np.array([grid[1], -grid[0]])) < 1e-5


@pytest.mark.parametrize("grid", [(4, 2), (16, 8), (80, 40)])
def test_the_source_keeps_its_moment_and_is_omega_squared_on_any_grid(grid):
    slip = fault(*grid)
    source, random = BroadbandSource(slip, HYPOCENTRE_KM, LAYERS, Recipe()), np.random.default_rng(0)
    moment, slow = slip.cell_moments_nm.sum(), np.array([2e-4j])
    assert abs(source.slow_spectra(slow).sum()) == pytest.approx(moment, rel=1e-3)
    assert abs(source.impulse_spectrum(slow)[0]) < 1e-9
    laplace = 2j * np.pi * np.linspace(2, 10, 200)
    trains = [d.moment_nm @ np.exp(-np.outer(d.time_s, laplace)) for d in map(source.impulses, [random] * 10)]
    level = np.sqrt(np.mean(np.abs(trains * source.impulse_spectrum(laplace) * laplace**2) ** 2))
    # Brune's corner in the usual cgs form, for 50 bars.
    corner = 4.906e6 * 3.5 * (50 / (1e7 * moment)) ** (1 / 3)
    assert level == pytest.approx(moment * (2 * np.pi * corner) ** 2, rel=0.1)


def test_the_rupture_runs_on_within_a_coarse_subfault():
    laplace = 2j * np.pi * np.linspace(0.01, 0.8, 40)
    coarse, fine = (
        BroadbandSource(fault(*grid), HYPOCENTRE_KM, LAYERS, Recipe()) for grid in ((4, 2), (16, 8))
    )
    assert np.allclose(coarse.slow_spectra(laplace).sum(axis=0), fine.slow_spectra(laplace).sum(axis=0))


def test_each_segment_radiates_as_it_would_alone():
    """The crossing fault waits, starts far from the hypocentre, and runs faster than S."""
    whole, laplace = SHAPES["crossing"], 2j * np.pi * np.linspace(0.01, 0.8, 20)
    starts = [whole.cells.position_km[own[whole.front_s[own].argmin()]] for own in whole.segment_cells]
    together = BroadbandSource(whole, starts[0], LAYERS, Recipe())
    spectra = together.by_segment @ together.slow_spectra(laplace)
    for own, start, spectrum in zip(whole.segment_cells, starts, spectra, strict=True):
        part = FiniteSource(whole.cells.subset(own), whole.windows, whole.front_s[own], whole.tensors_nm[own])
        alone = BroadbandSource(part.in_layers(LAYERS), start, LAYERS, Recipe())
        assert spectrum == pytest.approx(alone.slow_spectra(laplace).sum(axis=0), rel=1e-6)


def test_a_front_that_follows_a_bend_radiates_as_a_moving_line():
    """A straight front runs 48 km along the surface at 2 km/s, so the spectrum is a boxcar's of 24 s."""
    cells = sheet(np.linspace(-45, 45, 12), [90] * 3, (0, 0, 2), (4.0, 4.0))
    ones, laplace = np.ones(len(cells)), 2j * np.pi * (np.arange(1, 8) + 0.5) / 24
    rates = SampledRates.of_triangles(1.0, 0, ones[:, None])
    slip = FiniteSource.of_slip(cells, 1e17 * ones, 0 * ones, RIGIDITY * ones)
    source = BroadbandSource(
        slip.timed(2 * cells.index[:, 1] - 1.0, rates), cells.position_km[1], LAYERS, Recipe()
    )
    boxcar = (1 - np.exp(-24 * laplace)) / (24 * laplace)
    triangle = ((1 - np.exp(-laplace / 2)) / (laplace / 2)) ** 2
    expected = 36e17 * boxcar * triangle * low_pass(laplace, 1.0)
    assert source.slow_spectra(laplace).sum(axis=0) == pytest.approx(expected, rel=0.06)
    assert source.moment_nm @ source.tensor == pytest.approx(slip.tensor, abs=1e9)


def powers(slip, **recipe):
    """Of the impulses on the southern and northern halves."""
    source = BroadbandSource(slip, HYPOCENTRE_KM, LAYERS, Recipe(**recipe))
    realisations = list(map(source.impulses, [np.random.default_rng(0)] * 200))
    halves = [np.bincount(source.position_km[d.point, 0] > 0, d.moment_nm**2, 2) for d in realisations]
    return np.mean(halves, axis=0) / source.total_nm**2


def test_impulses_follow_peak_slip_velocity_and_the_limits():
    slip = fault(4, 2, lambda north: np.where(north > 0, 3.0, 1.0))
    assert powers(slip) == pytest.approx([0.1, 0.9], abs=0.005)
    assert powers(slip, least_slip_percent=50) == pytest.approx([0, 1])
    slower = BroadbandSource(slip, HYPOCENTRE_KM, LAYERS, Recipe()).peak_slip_velocity_m_s.min()
    assert powers(slip, most_slip_velocity_m_s=slower) == pytest.approx([0.1, 0.1], abs=0.005)


def triangles(start_s, base_s, shares, moment):
    rates = SampledRates.of_triangles(base_s, 1.0, np.array([shares]))
    return Histories.scaled(rates.step_s, np.array([start_s]), rates.samples, np.array([moment]))


def test_a_triangle_peaks_and_starts_where_it_should():
    triangle = triangles(3.0, 8.0, [1.0], 4.0)
    (time_s,), (peak,) = peaks(triangle, 1.0)
    assert time_s == pytest.approx(7, abs=0.01) and peak == pytest.approx(1, rel=0.03)
    assert impulse_times(triangle, "onset", 1.0) == pytest.approx(3 + 4 * 0.1**0.5, abs=0.02)


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=8), st.floats(0.1, 12))
def test_a_limit_on_duration_keeps_the_moment(shares, longest_s):
    whole = triangles(1.0, 2.0, shares, 5.0)
    short = shortened(whole, longest_s)
    assert short.rate_nm_s.sum() * short.step_s == pytest.approx(5)
    assert np.ptp(short.times_s[short.rate_nm_s > 0]) <= longest_s
    assert short.rate_nm_s.mean() >= whole.rate_nm_s.mean() * (1 - 1e-9)


def test_each_segment_takes_the_nearest_deep_event_unless_told():
    source = BroadbandSource(
        fault(4, 2, segment=lambda north: 1 + (north > 0)), HYPOCENTRE_KM, LAYERS, Recipe()
    )
    events = small_events([15, 0, 8], [-15, 0, 8], [4, 0, 1])
    assert choose_events(source, events, [0, 1, 2], {}).tolist() == [1, 0]
    assert choose_events(source, events, [2], {}).tolist() == [2, 2]
    assert choose_events(source, events, [0, 1, 2], claimed_segments(source, [[], [], [1]])).tolist() == [
        2,
        0,
    ]
    with pytest.raises(InputError, match=r"small_events\[2\].segments names 3"):
        claimed_segments(source, [[], [3]])


def test_segments_add_up_each_through_its_own_event(small):
    one = small[1]
    doubled = {key: np.repeat(value, 2, axis=0) for key, value in vars(one).items() if key in ROWS}
    doubled |= {"event": np.array([1, 2]), "acceleration": doubled["acceleration"] * [[[1]], [[3]]]}
    records = replace(one, events=small_events(*[[0, 0, DEPTH_KM]] * 2), station=("A", "A"), **doubled)
    source = BroadbandSource(
        fault(4, 2, segment=lambda north: 1 + (north > 0)), HYPOCENTRE_KM, LAYERS, Recipe()
    )
    runs = [simulate(source, records, LAYERS, segments=s) for s in ([[1], [2]], [[1, 2], []])]
    weak, strong = runs[0].alone[0, :, 0]
    assert strong / weak == pytest.approx(3, rel=0.15)
    assert np.median(runs[1].by_draw[0, :, 0]) == pytest.approx(weak, rel=1e-5)
    assert 1.5 * weak < np.median(runs[0].by_draw[0, :, 0]) < 1.1 * strong


ROWS = ("position_km", "true_north_deg", "start_s", "acceleration", "window_s", "crossover_hz")


def test_spectral_ratios_tell_a_high_stress_drop_from_a_low_one(small):
    """The same waves from corners 1.5 times above and below the usual, at twelve stations."""
    one, laplace = small[1], 2j * np.pi * np.fft.rfftfreq(small[1].acceleration.shape[2], DT_S)
    greens = np.fft.rfft(one.acceleration[0]) / pulse_spectrum(laplace, CORNER)
    cut, rows = cut_record(small[0], 7.5, 0.7, []), []
    for number, change in ((1, 1.5), (2, 1 / 1.5)):
        pair = np.fft.irfft(greens * pulse_spectrum(laplace, change * CORNER))
        rows += [(number, name, STATION_KM, 0.0, replace(cut, acceleration=pair)) for name in "ABCDEFGHIJKL"]
    records = SmallRecords.of(small_events(*[[0, 0, DEPTH_KM]] * 2), rows, [])
    both, second = (
        with_fitted_corners(records, LAYERS, np.array(f)).events for f in ([True, True], [False, True])
    )
    assert both.corner_hz[0] / both.corner_hz[1] == pytest.approx(1.5**2, rel=0.1)
    assert np.sqrt(both.corner_hz.prod()) == pytest.approx(CORNER, rel=0.1)
    assert both.stress_drop_mpa == pytest.approx(5 * (both.corner_hz / CORNER) ** 3)
    assert second.corner_hz[0] == CORNER and second.corner_hz[1] < both.corner_hz[1]
    assert with_fitted_corners(one, LAYERS, np.array([True])).events.corner_hz == CORNER


def burst(seed, at_s=7.5, start_s=-20.0):
    """White shaking that dies away in a few seconds, at 100 Hz."""
    times = np.arange(start_s, 80, DT_S)
    envelope = np.exp(-np.abs(times - at_s) / 4) * (times > at_s)
    return np.random.default_rng(seed).normal(size=(2, len(times))) * envelope


def test_the_crossover_is_where_the_record_sinks_into_its_noise():
    def crossover_hz(noise):
        return cut_record(sensor_of(burst(0) + noise, DT_S, -20.0), 7.5, None, []).crossover_hz

    white = np.random.default_rng(1).normal(size=(5, 2, 10_000))
    hums = signal.sosfiltfilt(signal.butter(8, 0.6, fs=100, output="sos"), white)
    assert crossover_hz(1e-3 * white[0]) < 0.25 and np.isnan(crossover_hz(white[0]))
    # Ten seconds of noise hold few long periods, so one estimate scatters.
    assert 0.5 < np.median([crossover_hz(hum) for hum in hums]) < 1


def test_the_window_closes_before_the_next_earthquake():
    alone, followed = (
        cut_record(sensor_of(burst(0) + size * burst(1, 16), DT_S, -20.0), 7.5, None, []).window_s[1]
        for size in (0, 5)
    )
    assert 20 < alone < 25 and 13 < followed < 16


def test_records_that_cannot_serve_say_why():
    notes = []
    assert cut_record(sensor_of(burst(0, start_s=3.0), DT_S, 3.0), 7.5, None, notes).crossover_hz == 1
    assert "to measure noise in" in notes[-1]
    with pytest.raises(UnusableError, match="20 samples a second"):
        cut_record(sensor_of(burst(0)[:, ::5], 0.05, -20.0), 7.5, None, [])
    whole = sensor_of(burst(0), DT_S, -20.0)
    with pytest.raises(UnusableError, match="two horizontal"):
        cut_record(replace(whole, records=whole.records[:1]), 7.5, None, [])


def test_a_steady_sine_has_the_right_three_sizes():
    times, natural = np.arange(-20, 150, DT_S), 2 * np.pi * 4
    wave = np.sin(natural * times) * np.clip((times - 5) / 20, 0, 1)
    motion = recorded_motion(sensor_of([wave, 0 * wave], DT_S, -20.0), np.arange(100, 110, DT_S), [])
    sizes = abs(BAND.response(np.array([1j * natural]))) / natural ** np.arange(3)
    assert np.sqrt(2) * motion[:, 0].std(axis=1) == pytest.approx(sizes, rel=1e-3)


@given(st.integers(0, 1000), st.floats(0, 1))
def test_the_median_peak_is_that_of_every_direction(seed, squash):
    pair = np.random.default_rng(seed).normal(size=(2, 300)) * [[1], [squash]]
    largest = [np.abs(np.cos(a) * pair[0] + np.sin(a) * pair[1]).max() for a in np.radians(range(180))]
    assert median_peak(pair) == pytest.approx(np.median(largest))


def test_spectra_and_duration_match_independent_ones():
    times = np.arange(0, 40, DT_S)
    shaking = signal.sosfilt(signal.butter(4, 8, fs=100, output="sos"), burst(0, 2.0, 0.0)[0, : len(times)])
    pair, periods = np.array([shaking, 0 * shaking]), PERIODS_S
    ours = response_spectrum(pair)
    for at in (5, 20, 40):
        natural = 2 * np.pi / periods[at]
        stepped = signal.lsim(([natural**2], [1, 0.1 * natural, natural**2]), shaking, times)[1]
        # Motion along one line peaks at cos 45° of that in its median direction.
        assert ours[at] == pytest.approx(np.abs(stepped).max() / np.sqrt(2), rel=0.025)
    spike = np.zeros((2, 2000))
    spike[:, 50] = 1 / DT_S
    assert fourier_spectrum(spike) == pytest.approx(1)
    assert np.ptp(strong_span_s(np.ones((2, 2000)))) == pytest.approx(18, abs=0.02)


def test_the_summary_says_whether_the_inversion_fitted_a_scored_station(small):
    sensor, records = small
    simulation = simulate(
        BroadbandSource(one_subfault([0, 0, DEPTH_KM]), HYPOCENTRE_KM, LAYERS, Recipe()), records, LAYERS
    )
    halved = replace(sensor, records=[replace(record, scale=0.5) for record in sensor.records])
    comparison = compare(simulation.motions, [halved])
    for place, took_part in ((STATION_KM, True), (-STATION_KM, False)):
        fitted = Waveforms(("XX.A",), ("N",), Passband(2, 20), 0.25, (), place[None], *[np.ones(1)] * 6)
        station = broadband_section(simulation, records, comparison, fitted)["A"]
        assert station["in_inversion"] is took_part
        assert ("took part in the slip inversion, at 2 to 20 s" in str(station["findings"])) is took_part
    ratios = [station[f"{name}_ratio"] for name in ("pga", "pgv", "duration")]
    assert ratios == pytest.approx([2, 2, 1], rel=0.03)


def test_miniseed_codes_stay_apart():
    assert list(seed_codes(["TOW2", "MYG004", "S0001", "地震"]).values()) == [
        "TOW2",
        "S0002",
        "S0001",
        "S0003",
    ]


SRF = "1.0\nPOINTS 2\n" + "".join(
    f"139.5 {latitude} 8 0 90 4e10 {start} 0.25\n0 50 5 0 0 0 0\n0 50 100 50 0\n"
    for latitude, start in ((35.3, 0), (35.318, 0.8))
)
EVENT = {"latitude": 35.3, "longitude": 139.5, "depth_km": 8}


def write_study(folder, **changes):
    """Stations ABC and <b>=D have a small event, and only ABC has the main shock. No file states a unit."""
    for name, minute, stations in (("small", 15, ("ABC", "<b>=D")), ("main", 5, ("ABC",))):
        (folder / name).mkdir()
        for number, station in enumerate(stations):
            pair = burst(number, 7.0) + 1e-3 * np.random.default_rng(5).normal(size=(2, 10_000))
            for letter, values in zip("NE", pair * (1 if name == "small" else 30), strict=True):
                header = {"kstnm": station, "kcmpnm": f"HN{letter}", "nzmin": minute, "b": -20.0}
                (folder / name / f"{number}{letter}.sac").write_bytes(
                    sac(values, stlo=139.5 + number / 20, **header)
                )
    (folder / "slip.srf").write_text(SRF)
    (folder / "layers.csv").write_text("top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n0,6,3.5,2.7,300,150\n")
    event = EVENT | {"time": "2020-03-01T20:15:32.5Z", "magnitude": 3.5, "files": "small"}
    section = {"slip_file": "slip.srf", "records": ["main"], "quantity": "acceleration", "unit": "gal"}
    config = {
        "name": "own",
        "synthetic": True,
        "event": EVENT | {"time": datetime.fromisoformat("2020-03-01T20:05:32.5Z")},
        "layers": "layers.csv",
        "report": {"dpi": 40},
        "broadband": section | {"small_events": [event | changes.pop("event", {})]} | changes,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    return folder / "study.yaml"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"quantity": None, "unit": None}, r"broadband\.quantity"),
        ({"slip_file": None}, r"broadband\.slip_file"),
        ({"event": {"time": "2020-03-01T20:25:00Z"}}, r"Check broadband\.small_events\[1\]\.time"),
        ({"event": {"longitude": -139.5}}, "Check the signs"),
        ({"event": {"segments": 2}}, "segments names 2"),
        ({"event": {"files": "absent"}}, r"small_events\[1\]\.files: .* does not exist"),
        ({"records": ["small"]}, r"broadband\.records holds no record"),
    ],
)
def test_check_names_the_key_to_mend(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        check(write_study(tmp_path, **changes))


def test_what_is_taken_from_the_waveforms_section(tmp_path):
    path = write_study(tmp_path, records=None, quantity=None, unit=None)
    config = yaml.safe_load(path.read_text())
    station = {"ABC": {"turn_deg": 10, "time_shift_s": 2, "layers": "layers.csv"}}
    waveforms = {"files": ["main"], "quantity": "velocity", "per_station": station, "exclude": ["ABC"]}

    def loaded(waveforms):
        path.write_text(yaml.safe_dump(config | {"waveforms": waveforms}))
        study = load_study(path)
        return study, study.settings.analyses["broadband"]

    study, section = loaded(waveforms)
    small, main = (
        section.small_event_arguments(study)["handling"],
        section.comparison_arguments(study)["handling"],
    )
    assert len(study.files[section.records_key(study)]) == 2
    assert section.simulation_arguments(study)["stations_with_layers"] == ["ABC"]
    assert small["corrections"] == {"ABC": {"turn_deg": 10}}
    assert main["corrections"]["ABC"]["time_shift_s"] == 2
    assert small["quantity"] == "velocity" and not main["exclude"]
    study, section = loaded(waveforms | {"already_filtered": {"period_s": [2, 20]}})
    assert not study.files[section.records_key(study)]


def test_a_model_without_timing_is_refused():
    with pytest.raises(InputError, match="no slip velocity"):
        BroadbandSource(replace(fault(2, 2), windows=None), HYPOCENTRE_KM, LAYERS, Recipe())


def report_of(config, results, section):
    """In this process, since a job for each figure would double the test's time."""
    study, figures = load_study(config), {}
    for name, drawing in study.figures().items():
        call = replace(drawing, files={key: [results / path] for key, path in drawing.files.items()})
        figures[name] = results / f"{name}.png"
        save(partial(run, call), [figures[name]], 40, synthetic=False)
    summary = {"name": "own", "synthetic": True, "analyses": ["broadband"], "broadband": section}
    return page("report", summary, study.record(), study.described(), list(figures.values()), [], None)


@pytest.mark.slow
def test_a_study_with_no_box_runs_from_a_slip_file(tmp_path, capsys):
    assert check(write_study(tmp_path)) == 0
    assert "The main shock was recorded at ABC." in capsys.readouterr().out
    command = [
        sys.executable,
        "-m",
        "faultvolume",
        "run",
        "study.yaml",
        "--cores",
        "1",
        "--until",
        "broadband_comparison",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    results = tmp_path / "results" / "own"
    section = json.loads((results / "broadband" / "summary.json").read_text())
    assert list(section) == ["ABC", "<b>=D"] and "pga_ratio" not in section["<b>=D"]
    scored = section["ABC"]
    assert scored["pga_ratio"] == pytest.approx(
        scored["simulated"]["pga_m_s2"] / scored["observed"]["pga_m_s2"]
    )
    assert scored["in_inversion"] is None and "Broadband at ABC (SYNTHETIC)" in next(headline(section))
    streams = [obspy.read(results / "broadband" / f"{name}.mseed") for name in ("velocity", "displacement")]
    assert [trace.id for trace in streams[0]] == [
        "SY.ABC..HXN",
        "SY.ABC..HXE",
        "SY.S0001..HXN",
        "SY.S0001..HXE",
    ]
    velocity, displacement = (np.array([trace.data for trace in stream[:2]]) for stream in streams)
    assert streams[0][0].stats.starttime == obspy.UTCDateTime("2020-03-01T20:05:27.5")
    assert median_peak(velocity) == pytest.approx(scored["simulated"]["pgv_m_s"])
    assert misfit(np.gradient(displacement, DT_S, axis=1), velocity) < 0.05
    rows = list(csv.DictReader((results / "broadband" / "response_spectra.csv").read_text().splitlines()[1:]))
    assert {row["station"] for row in rows if not row["observed_m_s2"]} == {"<b>=D"}
    html = report_of(tmp_path / "study.yaml", results, section)
    assert html.count("<img") == 4 and "&lt;b&gt;=D" in html and "<b>=D" not in html
    assert_layout(results, "broadband")
