"""`faultvolume init`: the box that it proposes, and the study that it writes."""

import itertools
import math
import shutil

import numpy as np
import pytest
from synthetic_records import columns
from tiny import ROOT, TABLES, faultvolume

from faultvolume.cli.proposal import propose
from faultvolume.errors import InputError
from faultvolume.model.tensors import Mechanism, plane_axes
from faultvolume.study.loading import find_config, load_study, read_config

EVENT = {"time": "2019-07-06T12:19:53.04+09:00", "latitude": 35.7695, "longitude": -117.5993, "depth-km": 5}
EVENT |= {"magnitude": 7.1, "strike": 320, "dip": 90, "rake": -180}
NO_ANGLES = dict.fromkeys(("strike", "dip", "rake"))
GNSS = ROOT / "resources/ridgecrest/gnss.csv"


def test_the_proposed_box_holds_the_fault_wherever_the_hypocentre_lies_on_it():
    cases = itertools.product((5.5, 6.3, 7.1, 7.8, 8.5), (0, 12, 45, 80, 90), (0, 90, -90), (2, 15, 90))
    for magnitude, dip, rake, depth in cases:
        proposal = propose(magnitude, Mechanism(0, dip, rake), depth)
        box, (along, down, _) = proposal.box, plane_axes(0, dip)
        up_dip = min(proposal.width_km, (depth - 0.5) / max(down[2], 1e-9))
        corners = np.array(
            [
                side * proposal.length_km * along + reach * down + [0, 0, depth]
                for side in (-1, 1)
                for reach in (-up_dip, proposal.width_km)
            ]
        )
        low, high = np.transpose([box.along_km, box.across_km, box.depth_km])
        assert (corners > low - 1e-6).all() and (corners < high + 1e-6).all()
        assert 50 < math.prod(box.shape) <= 600 and proposal.window_count <= 6
        assert proposal.period_s[0] >= box.cell_km.along / 2


@pytest.mark.parametrize(("name", "magnitude"), [("kobe", 6.9), ("ridgecrest", 7.1), ("parkfield", 6.0)])
def test_the_proposed_box_is_as_long_as_an_examples(name, magnitude):
    config = read_config(find_config(ROOT / "config" / f"{name}.yaml"))
    box = propose(magnitude, Mechanism(0, 90, 180), config["event"]["depth_km"]).box
    assert 0.7 < np.ptp(box.along_km) / np.ptp(config["box"]["along_km"]) < 2.5


def test_a_template_is_refused_until_it_is_filled_in(tmp_path):
    faultvolume("init", tmp_path / "new")
    with pytest.raises(InputError, match=r"replace FILL_IN .* event\.time, .*event\.magnitude\.$"):
        load_study(tmp_path / "new/study.yaml")
    assert read_config(tmp_path / "new/study.yaml")["layers"] == "auto"


def test_init_names_what_the_folder_holds_and_changes_none_of_it(tmp_path):
    folder = tmp_path / "{地震} #1: [red]\x1b"
    files = {
        "down loads/A.HNZ": b"\0\1",
        "knet, 2019.zip": b"PK\3\4\0",
        "offsets.txt": GNSS.read_bytes(),
        "yes": b"benchmark,longitude,latitude,height_change_m,sigma_m\n",
        "tracks/64.csv": "lon;lat;LOS (mm)\n".encode("utf-16"),
        "crust.csv": TABLES["layers.csv"].encode(),
        "notes.txt": b"Ask about the clock.\n",
        "paper.pdf": b"%PDF\0",
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    output = faultvolume("init", folder, **EVENT)
    config = read_config(folder / "study.yaml")
    assert (config["name"], config["layers"]) == ("_地震_ #1: [red]_", "crust.csv")
    assert config["waveforms"]["files"] == ["knet, 2019.zip"]
    assert config["geodesy"] == {"gnss": "offsets.txt", "levelling": "yes", "insar": ["tracks/64.csv"]}
    assert "down loads/A.HNZ, notes.txt" in output and "[red]\\x1b" in output and "CRUST1.0" not in output
    files["study.yaml"] = (folder / "study.yaml").read_bytes()
    assert "never overwrites" in faultvolume("init", folder, status=1)
    assert {str(f.relative_to(folder)): f.read_bytes() for f in folder.rglob("*") if f.is_file()} == files


def test_init_asks_for_what_the_records_do_not_say(tmp_path):
    (tmp_path / "RSN1_X_ABC090.csv").write_text(columns())
    assert "Replace each FILL_IN" in faultvolume("init", tmp_path, **EVENT)
    waveforms = read_config(tmp_path / "study.yaml")["waveforms"]
    assert [waveforms[key] for key in ("stations", "quantity", "unit", "align")] == [*["FILL_IN"] * 3, {}]


def test_a_table_and_an_event_make_a_whole_study(tmp_path, example_data):
    example_data("crust1")  # for `layers: auto`
    shutil.copy(GNSS, tmp_path)
    faultvolume("init", tmp_path, **EVENT)
    study = load_study(find_config(tmp_path))
    assert study.event.time.startswith("2019-07-06T03:19:53.04") and not study.settings.waveforms


def test_a_hypocentre_and_a_magnitude_make_a_study_that_needs_no_box(tmp_path, example_data):
    example_data("crust1")  # for `layers: auto`
    shutil.copy(GNSS, tmp_path)
    faultvolume("init", tmp_path, **EVENT | NO_ANGLES)
    settings = load_study(tmp_path).settings
    assert (settings.box, settings.event.magnitude, settings.event.guess) == ("auto", 7.1, None)
    assert "never overwrites" in faultvolume("init", tmp_path, status=1, **EVENT | NO_ANGLES)


def test_a_chosen_plane_takes_the_place_of_that_study_and_keeps_it(tmp_path):
    faultvolume("init", tmp_path, **EVENT | NO_ANGLES)
    first = (tmp_path / "study.yaml").read_bytes()
    assert "plane_choice" in read_config(tmp_path / "plane_choice.yaml")
    assert "kept as" in faultvolume("init", tmp_path, **EVENT)
    assert read_config(tmp_path / "study.yaml")["box"]["strike"] == 320
    assert (tmp_path / "study_auto.yaml").read_bytes() == first
    assert "never overwrites" in faultvolume("init", tmp_path, status=1, **EVENT)


def test_a_mechanism_may_go_with_an_automatic_box(tmp_path):
    faultvolume("init", tmp_path, box="auto", **EVENT)
    config = read_config(tmp_path / "study.yaml")
    assert (config["box"], config["event"]["strike"]) == ("auto", 320)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dip": None, "time": None}, "Add --time, --dip"),
        ({"dip": 100}, "dip is 100.0. It should be less than or equal to 90. Set it with --dip"),
        ({"time": "2019-07-06"}, "give the date and the time"),
        ({"magnitude": "nan"}, "Give Mw"),
        (NO_ANGLES | {"box": "proposed"}, "Add --strike, --dip, --rake"),
        (NO_ANGLES | {"box": "auto", "magnitude": None}, "Add --magnitude"),
        ({"event-id": "ev1"}, "go together"),
        ({"quakeml": "nowhere.xml"}, "nowhere.xml cannot be used"),
    ],
)
def test_a_bad_event_is_refused_before_anything_is_written(tmp_path, change, words):
    assert words in faultvolume("init", tmp_path / "new", status=1, **EVENT | change)
    assert not (tmp_path / "new").exists()
