"""The choice between the nodal planes, and the studies that `init` writes for it and from it."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from fdsn_mock import Centre, quakeml
from hypothesis import given
from hypothesis import strategies as st
from layouts import assert_layout
from tiny import ROOT, TABLES, Tiny, faultvolume

from faultvolume.analyses.plane_choice.point_source import Synthetics, find_point_source
from faultvolume.analyses.plane_choice.records import regional_waveforms
from faultvolume.analyses.plane_choice.rectangles import (
    COUNT,
    Origin,
    Rectangle,
    Scores,
    Size,
    Trials,
    changed_layers,
    path_change,
    rectangle_spectra,
    size_from_aftershocks,
)
from faultvolume.analyses.plane_choice.search import PlaneChoice, choose_plane
from faultvolume.analyses.plane_choice.settings import PlaneChoiceSettings
from faultvolume.cli.run import headline
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.errors import InputError
from faultvolume.formats.hdf5 import read
from faultvolume.model.frame import LocalFrame
from faultvolume.model.layers import StationLayers, checked_layers
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource, RiseTimes
from faultvolume.model.tensors import (
    Mechanism,
    double_couple,
    kagan_angle,
    moment_magnitude,
    nodal_planes,
    plane_axes,
)
from faultvolume.study.inspection import raw_records
from faultvolume.study.loading import load_study, read_config
from validation.plane_choice_trials import recorded

HALF_SPACE = checked_layers([0, 6.0, 3.5, 2.7, 1e5, 1e5])
HYPOCENTRE = np.array([0.0, 0.0, 21.0])
UNCHANGED = changed_layers(np.zeros(COUNT))
RING_KM = np.array([(100 + 8 * n) * np.array([np.cos(0.9 * n), np.sin(0.9 * n)]) for n in range(7)])


def network(positions_km, samples=44):
    """Three components a station, whose values only hold a place."""
    count = 3 * len(positions_km)
    return Waveforms(
        station=tuple(f"S{channel // 3}" for channel in range(count)),
        component=tuple("NEZ" * len(positions_km)),
        passband=Passband(20, 100),
        dt_s=2.5,
        notes=(),
        position_km=np.repeat(positions_km, 3, axis=0),
        direction=np.tile(np.eye(3), (len(positions_km), 1)),
        first_sample=np.full(count, 4),
        samples=np.full(count, samples),
        sigma_m=np.ones(count),
        weight=np.ones(count),
        values_m=np.random.default_rng(0).normal(size=count * samples),
    )


def point_records(mechanism, centroid_km, delay_s):
    cells = Segment(*mechanism[:2], 0.1, 0.1, np.array(centroid_km)).cells(1, 1)
    tensors = 1e19 * double_couple(*mechanism)[None]
    rupture = FiniteSource(cells, RiseTimes(np.array([10.0])), np.array([delay_s - 5]), tensors[:, None])
    return Synthetics(
        recorded(network(RING_KM), rupture, HALF_SPACE, None, 0.1, np.random.default_rng(1)), HALF_SPACE
    )


def test_a_line_source_has_the_directivity_of_haskells():
    """Far along its strike, SH is the point's times a boxcar that lasts L (1/v - cos(azimuth)/vs)."""
    synthetics = Synthetics(network(np.array([[700.0, 0], [-700.0, 0]]), samples=110), HALF_SPACE)
    line = Rectangle(0, 90, 0, 20, 0.1, 0, 0.5, 2.5, 1)
    boxcar = np.outer(20 * (1 / 2.5 - np.array([1, -1]) / 3.5), synthetics.laplace)
    long, short = (
        rectangle_spectra(synthetics, source, HYPOCENTRE, UNCHANGED, (20, 1))[[1, 4]]
        for source in (line, replace(line, length_km=0.001))
    )
    whole, point = synthetics.traces(long), synthetics.traces(short * -np.expm1(-boxcar) / boxcar)
    assert (np.linalg.norm(whole - point, axis=1) < 0.04 * np.linalg.norm(whole, axis=1)).all()
    assert np.ptp(whole[0]) > 1.25 * np.ptp(whole[1])


def test_sums_over_the_lattice_are_each_rectangles_own_waves():
    synthetics = Synthetics(network(RING_KM[:2]), HALF_SPACE)
    trials = Trials(
        Mechanism(40, 110, 70), HYPOCENTRE, np.array([[12.0, 8], [20, 10]]), np.array([2.0, 3.0]), 2
    )
    waves = np.concatenate(list(trials.fitted(synthetics, UNCHANGED)), axis=1)
    for index in (0, 200, 333, waves.shape[1] - 1):
        spectra = rectangle_spectra(synthetics, trials[index].named(), HYPOCENTRE, UNCHANGED, (16, 8))
        direct = synthetics.weighted(synthetics.traces(spectra))
        assert np.linalg.norm(waves[:, index] - direct) < 0.02 * np.linalg.norm(direct)


@given(st.floats(0, 360), st.floats(1, 179), st.floats(0.5, 40), st.integers(0, 293))
def test_a_rectangle_holds_the_hypocentre_stays_buried_and_survives_renaming(strike, dip, depth, index):
    hypocentre = np.array([0, 0, depth])
    found = Trials(Mechanism(strike, dip, 50), hypocentre, np.array([[30.0, 15], [8, 5]]), np.ones(1), 1)[
        index
    ]
    named = found.named()
    segment = named.segment(hypocentre)
    along, down, off = np.array(plane_axes(named.strike, named.dip)) @ (hypocentre - segment.centre_km)
    assert (
        abs(off) < 1e-9 and abs(along) < named.length_km / 2 + 1e-9 and abs(down) < named.width_km / 2 + 1e-9
    )
    assert segment.top_km > -1e-9 and named.dip <= 90
    assert np.allclose(segment.centre_km, found.segment(hypocentre).centre_km)
    assert np.allclose(double_couple(*named.mechanism), double_couple(*found.mechanism))


def test_scores_are_those_of_the_whole_least_squares_problem():
    synthetics, random = Synthetics(network(RING_KM[:3]), HALF_SPACE), np.random.default_rng(2)
    slopes, wave = (
        random.normal(size=(COUNT, 9, 48)),
        0.3 * synthetics.data + 0.02 * random.normal(size=(9, 16)),
    )
    counts, expected, variance = np.array([2.0, 0.0, 1.0]), random.normal(size=COUNT), 0.05
    found = Scores(synthetics, slopes, [wave[:, None]], variance).solve(counts, expected)
    weighted, rows = synthetics.weighted(slopes), np.sqrt(counts)[synthetics.owner, None]
    paths = [path_change(weighted) * (synthetics.owner == at)[:, None] for at in range(3)]
    columns = (np.array([wave, *weighted, *paths]) * rows).reshape(COUNT + 4, -1)
    system = np.vstack([columns.T, np.diag(np.sqrt(variance * np.array([0, *[1] * COUNT, *counts])))])
    target = np.concatenate(
        [(synthetics.data * rows).ravel(), [0], np.sqrt(variance) * expected, np.zeros(3)]
    )
    solution = np.linalg.lstsq(system, target)[0]
    assert found.misfits[0] == pytest.approx(np.sum((system @ solution - target) ** 2))
    assert np.allclose([found.moments[0], *found.corrections[:, 0]], solution[: COUNT + 1])


def test_a_station_with_its_own_layers_gets_its_own_waves():
    slow, plain = checked_layers([0, 5.0, 2.9, 2.5, 300, 150]), network(RING_KM[:2])
    mixed, usual, other = (
        Synthetics(*arguments).spectra(HYPOCENTRE[None], 1e18 * np.eye(5))
        for arguments in (
            (replace(plain, own_layers=StationLayers.of({"S1": slow})), HALF_SPACE),
            (plain, HALF_SPACE),
            (plain, slow),
        )
    )
    assert np.allclose(mixed, np.concatenate([usual[:3], other[3:]]), atol=0.01 * np.abs(usual).max())


def test_the_point_source_is_found_away_from_the_hypocentre():
    point = find_point_source(point_records(Mechanism(200, 30, -70), [7.5, -4, 15], 6), 21)
    assert kagan_angle(point.tensor_nm, double_couple(200, 30, -70)) < 5
    assert point.moment_nm == pytest.approx(1e19, rel=0.1) and point.delay_s == pytest.approx(6, abs=0.7)
    assert np.linalg.norm(point.centroid_km - [7.5, -4, 15]) < 3


def test_a_source_with_no_extent_is_left_undecided():
    synthetics = point_records(Mechanism(20, 45, 90), HYPOCENTRE, 3)
    choice = choose_plane(
        synthetics, find_point_source(synthetics, 21), Size(12, 8, "given"), Origin(HYPOCENTRE, 2)
    )
    (doubt,) = choice.doubts
    assert choice.other.reduction_percent > 90 and "of the bootstrap samples" in doubt


@pytest.mark.parametrize(("strike", "dip"), [(320, 90), (50, 35), (175, 10)])
def test_aftershocks_give_the_size_in_spite_of_strays(strike, dip):
    random = np.random.default_rng(3)
    cloud = Segment(strike, dip, 40, 14, HYPOCENTRE).at(
        random.uniform(-20, 20, 600), random.uniform(-7, 7, 600)
    )
    events = np.vstack(
        [cloud + random.normal(size=(600, 3)), HYPOCENTRE + random.normal(size=(40, 3)) * [80, 80, 5]]
    )
    usual = Size(30, 15, "moment")
    size = size_from_aftershocks(events, HYPOCENTRE, usual, "a.csv")
    assert (size.length_km, size.width_km) == pytest.approx((40, 14), rel=0.12)
    for table, words in ((events[:5], "a size needs 20"), (np.tile(HYPOCENTRE, (30, 1)), "placeholders")):
        with pytest.raises(InputError, match=f"a.csv: .*{words}"):
            size_from_aftershocks(table, HYPOCENTRE, usual, "a.csv")


@pytest.fixture(scope="module")
def regional(tmp_path_factory):
    """A reverse fault that ruptures up its dip and against its strike, across the date line."""
    along, down, _ = plane_axes(200, 60)
    segment = {"strike": 200, "dip": 60, "rake": 100, "length_km": 24, "width_km": 12, "moment_nm": 1e19}
    segment["centre_km"] = (HYPOCENTRE - 9 * along - 4 * down).tolist()
    study = Tiny(tmp_path_factory.mktemp("plane"))
    whole = study.config()
    config = {key: whole[key] for key in ("layers", "report")} | {
        "name": "which & why",
        "event": {"time": whole["event"]["time"], "latitude": -40, "longitude": 179.99, "depth_km": 21},
        "waveforms": {"files": ["$SIMULATION/records"]},
        "plane_choice": {"size_km": [21, 11], "exclude": ["R6"]},
        "simulation": {
            "segments": [segment],
            "rupture_velocity_km_s": 2.7,
            "spacing_km": 3,
            "highest_hz": 0.6,
            "coda_s": 70,
            "stations": "ring.csv",
        },
    }
    study.config = lambda *changes: config
    places = zip(*LocalFrame(179.99, -40).to_geographic(*RING_KM.T), strict=True)
    lines = [f"R{n},{longitude},{latitude},broadband\n" for n, (longitude, latitude) in enumerate(places)]
    (study.folder / "ring.csv").write_text("".join(["site,longitude,latitude,sensor\n", *lines]))
    study.snakemake()
    return study


def test_raw_records_give_the_plane_the_direction_and_the_velocity(regional):
    summary = regional.summary()
    section, (best, other) = summary["plane_choice"], summary["plane_choice"]["planes"]
    assert section["decisive"] and best["variance_reduction_percent"] > other["variance_reduction_percent"]
    assert [best[key] for key in ("strike", "dip", "rake", "rupture_azimuth")] == pytest.approx(
        [200, 60, 100, 20], abs=6
    )
    assert best["rupture_velocity_km_s"] == pytest.approx(2.7, abs=0.4)
    assert best["moment_nm"] == pytest.approx(1e19, rel=0.15) and "R6" not in section["stations"]
    assert "rupture to the north" in "\n".join(headline(summary))
    page = (regional.results / "report.html").read_text()
    assert (
        page.count("<img") == 4 and "Synthetic data" in page and "R6 is named in plane_choice.exclude" in page
    )
    assert_layout(regional.results / "plane_choice", "plane_choice")


def test_few_stations_or_a_bad_fit_are_never_decisive(regional):
    choice = read(regional.results / "plane_choice/choice.h5", PlaneChoice)
    assert "needs 6 stations" in replace(choice, stations=choice.stations[:5]).doubts[0]
    assert "neither plane" in replace(choice, best=replace(choice.best, reduction_percent=50)).doubts[0]


def test_init_starts_from_the_result(regional, tmp_path):
    output = faultvolume("init", tmp_path / "a", "--plane-choice", regional.results, "--depth-km", 20)
    config, best = read_config(tmp_path / "a/study.yaml"), regional.summary()["plane_choice"]["planes"][0]
    assert config["box"]["strike"] == config["event"]["strike"] == round(best["strike"])
    assert config["event"]["depth_km"] == 20 and "SYNTHETIC" in output and "NOT decisive" not in output
    summary = regional.summary()
    summary["plane_choice"] |= {"decisive": False, "doubts": ["why\nbox: not"]}
    (tmp_path / "s.json").write_text(json.dumps(summary))
    assert "NOT decisive" in faultvolume("init", tmp_path / "b", "--plane-choice", tmp_path / "s.json")
    assert read_config(tmp_path / "b/study.yaml")["box"]["strike"] == config["box"]["strike"]


@pytest.mark.parametrize("content", [None, "", "[]", '{"models": {}}', '{"plane_choice": {"planes": []}}'])
def test_init_refuses_what_is_no_choice_of_plane(tmp_path, content):
    if content is not None:
        (tmp_path / "summary.json").write_text(content)
    output = faultvolume("init", tmp_path / "new", "--plane-choice", tmp_path, status=1)
    assert "summary.json" in output and "Run a study" in output and not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"waveforms": None}, "plane_choice has no records"),
        ({"plane_choice": {"files": "nowhere/"}}, "plane_choice.files: "),
        ({"plane_choice": {"period_s": [20, 22]}}, "End it at 30 s"),
        ({"plane_choice": {"size_km": [20, 10], "aftershocks": "few.csv"}}, "Keep one"),
        ({"plane_choice": {"aftershocks": "few.csv"}}, "few.csv: 1 aftershocks lie within"),
        ({"plane_choice": {"exclude": [f"R{n}" for n in range(6)]}}, "can use only R6"),
        (
            {"waveforms": {"files": "records", "already_filtered": {"period_s": [2, 20]}}},
            "hold little at the 20",
        ),
    ],
)
def test_check_finds_bad_input(regional, tmp_path, change, words):
    (tmp_path / "records").symlink_to(regional.results / "simulation/records")
    (tmp_path / "layers.csv").write_text(TABLES["layers.csv"])
    (tmp_path / "few.csv").write_text("longitude,latitude,depth_km\n179.9,-40,15\n")
    config = regional.config() | {"simulation": None, "waveforms": {"files": "records"}} | change
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    assert words in faultvolume("check", tmp_path, status=1)


def test_its_own_files_owe_nothing_to_the_waveforms_section(regional, tmp_path):
    (tmp_path / "layers.csv").write_text(TABLES["layers.csv"])
    config = regional.config() | {
        "simulation": None,
        "waveforms": {"files": "layers.csv", "exclude": ["NEAR"], "window_s": [5, 6]},
        "plane_choice": {"files": str(regional.results / "simulation/records")},
    }
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    assert "7 stations and 21 components at 20 to 100 s" in faultvolume("check", tmp_path)


@pytest.mark.parametrize(("more", "band"), [([], [20, 100]), (["--magnitude", 5.8], [6, 30])])
def test_init_writes_a_choice_of_plane_for_an_event_with_no_mechanism(tmp_path, example_data, more, band):
    example_data("crust1")  # for `layers: auto`
    event = ["--time", "2020-10-30T11:51:24Z", "--latitude", 37.9, "--longitude", 26.8, *more]
    assert "Add --depth-km." in faultvolume("init", tmp_path, *event, status=1)
    assert "--plane-choice results/" in faultvolume("init", tmp_path, *event, "--depth-km", 12)
    (tmp_path / "records/a.mseed").touch()
    settings = load_study(tmp_path / "plane_choice.yaml").settings
    assert settings.box is None and list(settings.plane_choice.period_s) == band
    assert "never overwrites" in faultvolume("init", tmp_path, *event, "--depth-km", 12, status=1)


def test_init_fetches_regional_broadband_records_and_keeps_them_from_the_inversion(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "event.xml").write_bytes(quakeml(planes=False))
    with Centre({"NEAR": (-39.9, 179.9, "HN"), "FAR": (-41.5, 179.9, "HN HH")}) as centre:
        options = ["init", tmp_path, "--quakeml", tmp_path / "event.xml", "--records-from", centre.url]
        try:
            faultvolume(*options)
            faultvolume(*options, "--strike", 30, "--dip", 80, "--rake", 170)
        finally:
            centre.shutdown()
    assert [path.name for path in tmp_path.glob("regional/*.mseed")] == ["XX.FAR..HH.mseed"]
    assert read_config(tmp_path / "plane_choice.yaml")["waveforms"]["files"] == ["regional/"]
    assert read_config(tmp_path / "study.yaml")["waveforms"]["files"] == ["records/"]


def test_samos_is_an_east_west_normal_fault(example_data):
    example_data("samos2020")
    study = load_study(ROOT / "config/samos.yaml")
    section = study.analysis(PlaneChoiceSettings)
    waveforms = regional_waveforms(
        raw_records(section.reading(study), section.record_files(study), study.layers)
    )
    point = find_point_source(Synthetics(waveforms, study.layers), study.event.depth_km)
    assert set(waveforms.station) == {"ATH", "KARP", "LIA"} and 6.8 < moment_magnitude(point.moment_nm) < 7.1
    for plane in nodal_planes(point.tensor_nm, Mechanism(0, 90, 0)):
        assert abs(plane.strike % 180 - 90) < 25 and abs(plane.rake + 90) < 30
