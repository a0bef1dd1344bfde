"""`box: auto`, and a box with no mechanism, on SYNTHETIC offsets from a point source."""

import json

import numpy as np
import pytest
import yaml
from tiny import SIMULATED, Tiny, faultvolume

from faultvolume.errors import InputError
from faultvolume.greens import static_offsets
from faultvolume.model.frame import LocalFrame
from faultvolume.model.scaling import centroid_band_s
from faultvolume.model.tensors import double_couple, kagan_angle, to_matrix
from faultvolume.study import centroid
from faultvolume.study.loading import finished_study, load_study, make_study
from faultvolume.study.locating import located

TRUE = (30, 60, 100)
EVENT = {"time": "2021-03-04T05:06:07Z", "latitude": -40, "longitude": 179.99, "depth_km": 9, "magnitude": 6}
BOX = {"strike": 0, "along_km": [-8, 8], "across_km": [-8, 8], "depth_km": [1, 13]}
BOX |= {"cell_km": {"along": 4, "across": 4, "down": 4}}
CONFIG = {"name": "tiny", "event": EVENT, "layers": "layers.csv", "box": "auto", "geodesy": {"gnss": "g.csv"}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Tiny(tmp_path_factory.mktemp("auto")).folder
    azimuth, distance = np.arange(0, 360, 25.0), np.resize([10.0, 25, 16], 15)
    tensor = 1.2e18 * to_matrix(double_couple(*TRUE))[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)]
    layers = np.loadtxt(folder / "layers.csv", delimiter=",", skiprows=1)
    offsets = static_offsets(layers, 8, distance, azimuth, tensor)
    places = distance * np.exp(1j * np.radians(azimuth))
    rows = np.column_stack([*LocalFrame(179.99, -40).to_geographic(places.real, places.imag), offsets])
    (folder / "g.csv").write_text(
        "site,longitude,latitude,north_m,east_m,up_m,sigma_east_m,sigma_north_m,sigma_up_m\n"
        + "".join(f"G{n},{','.join(map(str, row))},0.002,0.002,0.004\n" for n, row in enumerate(rows))
    )
    (folder / "study.yaml").write_text(yaml.safe_dump(CONFIG))
    return folder


def study(folder, **changes):
    return make_study(CONFIG | changes, folder / "study.yaml")


@pytest.fixture(scope="module")
def found(folder):
    return located(load_study(folder))


def test_the_notes_are_a_config_that_gives_the_same_study(folder, found):
    assert kagan_angle(double_couple(*found.start), double_couple(*TRUE)) < 15
    pasted = study(folder, **yaml.safe_load("\n".join(found.notes[-2:])))
    assert (pasted.boxes, pasted.choice_options) == (found.boxes, found.choice_options)


def test_a_given_mechanism_changes_nothing_but_the_name(folder, found, tmp_path):
    other = located(study(folder, event=EVENT | {"strike": 120, "dip": 90, "rake": 0}))
    assert other.guess == (120, 90, 0)
    record = json.loads(json.dumps(other.record()))
    reopened = finished_study(record["config"], tmp_path, other.layers, record["start"])
    for name in ("boxes", "choice_options", "mechanisms", "patches"):
        assert getattr(other, name) == getattr(found, name) == getattr(reopened, name)


def test_a_box_with_no_mechanism_keeps_its_edges(folder, found):
    explicit = located(study(folder, box=BOX))
    assert (explicit.box.shape, explicit.guess) == ([4, 4, 3], found.start)


def test_check_keeps_the_answer_until_something_that_it_rests_on_changes(folder, found, monkeypatch):
    monkeypatch.chdir(folder)
    assert not (folder / "results").exists()
    assert found.notes[-1] in faultvolume("check", "study.yaml")
    monkeypatch.setattr(centroid, "find_location", lambda *_: 1 / 0)
    assert located(study(folder, report={"dpi": 50}), keep=True).box == found.box
    (folder / "h.csv").write_text((folder / "g.csv").read_text().replace("0.004", "0.005"))
    for change in (
        {"event": EVENT | {"magnitude": 6.2}},
        {"layers": "split.csv"},
        {"geodesy": {"gnss": "h.csv"}},
        {"geodesy": {"gnss": "g.csv", "gnss_translation": False}},
    ):
        with pytest.raises(ZeroDivisionError):
            located(study(folder, **change), keep=True)


def test_check_names_a_bad_table_once(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = CONFIG | {"layers": str(folder / "layers.csv")}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    (tmp_path / "g.csv").write_text((folder / "g.csv").read_text().replace("0.004", "tall", 1))
    assert faultvolume("check", "study.yaml", status=1).count("tall") == 1


def test_a_magnitude_that_the_data_contradict_is_noted(folder):
    assert "The data give Mw 6" in " ".join(located(study(folder, event=EVENT | {"magnitude": 7})).notes)


@pytest.mark.parametrize(
    ("magnitude", "given", "band_s"),
    [
        (6.2, {}, (2, 20)),
        (8.3, {"dt_s": 2}, (10, 100)),
        (9.1, {}, (25, 100)),
        (8.3, {"period_s": [5, 50]}, (5, 50)),
        (6.0, {"already_filtered": {"period_s": [2, 6.25]}}, (2, 6.25)),
        (8.3, {"already_filtered": {"period_s": [1, 200]}}, (10, 200)),
    ],
)
def test_the_band_follows_the_magnitude_only_with_an_automatic_box(folder, magnitude, given, band_s):
    keys = {"event": EVENT | {"magnitude": magnitude}, "waveforms": {"files": "g.csv"} | given}
    assert study(folder, **keys).settings.waveforms.band_s == band_s
    shortest_s, longest_s = centroid_band_s(magnitude, band_s)
    assert band_s[0] <= shortest_s < longest_s / 2
    if not given:
        assert study(folder, box=BOX, **keys).settings.waveforms.band_s == (2, 20)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"event": EVENT | {"magnitude": None}}, "box: auto needs event.magnitude"),
        ({"event": EVENT | {"magnitude": 71}}, "event.magnitude is 71"),
        ({"box": "automatic"}, "box: 'automatic' is not a box; write auto"),
        ({"box": BOX | {"strik": 1}}, r"box.strik is not a known key. Did you mean strike\? [^\n]*$"),
    ],
)
def test_a_bad_config_is_refused(folder, changes, message):
    with pytest.raises(InputError, match=message):
        study(folder, **changes)


def test_simulated_data_are_refused(tmp_path):
    config = Tiny(tmp_path, SIMULATED).config({"event": {"magnitude": 6}}) | {"box": "auto"}
    with pytest.raises(InputError, match=r"waveforms.files names \$SIMULATION"):
        make_study(config, tmp_path / "study.yaml")
