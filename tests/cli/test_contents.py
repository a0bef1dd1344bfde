"""`faultvolume init` on folders of mixed downloads. The small ones are SYNTHETIC."""

import itertools
import shutil

import numpy as np
import obspy
import pytest
from fdsn_mock import quakeml
from synthetic_records import START, mseed, pole_zero, sac, written
from tiny import TABLES, faultvolume

from faultvolume.study.loading import read_config

EVENT = {"time": str(START), "latitude": 35.4, "longitude": 139.4, "depth-km": 10, "magnitude": 7}
GNSS = "site,lon,lat,east_m,north_m,up_m\nSITE,139.5,35.5,0.1,0.2,0\n"
SLIP = "lon lat depth slip rake\n139.4 35.4 5 1.5 90\n"
RSC = "WIDTH 4\nFILE_LENGTH 4\nX_FIRST 139\nY_FIRST 36\nX_STEP 0.1\nY_STEP -0.1\n"
FAR = {"kstnm": "FAR", "kcmpnm": "BHZ", "stla": 0.0, "stlo": 90.0}


def track(head="", spare=""):
    return head + "".join(f"139.{n} 35.{n} 0.0{n} -0.6 0 0.8{spare}\n" for n in range(10, 30))


def series(head=""):
    return head + "".join(f"{n} 0.0{n} 0.01 -0.02\n" for n in range(40))


def study(folder, files, **event):
    """The config that is written for these files, and what is printed."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    output = faultvolume("init", folder, **(event or EVENT))
    return read_config(folder / "study.yaml"), output


def test_each_kind_is_told_by_its_content_under_any_name(tmp_path):
    contents = {
        "near": sac(),
        "far": sac(**FAR),
        "positions": sac(kstnm="SITE", kcmpnm="LXE", delta=1),
        "regional": sac(kstnm="MID", stla=20.0),
        "older": sac(kstnm="OLD", nzyear=2019),
        "response": pole_zero(),
        "layers": "5.5 3.2 2.6 4 600 300\n6.3 3.6 2.8 2 600 300\n8 4.5 3.3 0 900 450\n",
        "gnss": GNSS,
        "sites": "name lon lat\nSITE 139.5 35.5\n",
        "track": track("# in meters\n"),
        "slip": SLIP,
    }
    name = dict(zip(contents, np.random.default_rng(0).permutation(list("abcdefghijk")), strict=True))
    config, output = study(tmp_path, {name[kind]: content for kind, content in contents.items()})
    assert set(config["waveforms"]["files"]) == {name["near"], name["response"]}
    assert set(config["teleseismic"]["files"]) == {name["far"], name["response"]}
    assert config["high_rate_gnss"] == {"files": [name["positions"]]}
    assert (config["layers"], config["geodesy"]["gnss"]) == (name["layers"], name["gnss"])
    columns = ["lon", "lat", "los", "look_east", "look_north", "look_up"]
    assert config["geodesy"]["insar"] == [{"file": name["track"], "columns": columns, "unit": "m"}]
    for words in ("MID (15°): neither", f"{name['older']}: recorded at", f"{name['slip']}: slip models"):
        assert words in output


@pytest.mark.parametrize(
    ("layers", "events"),
    [
        (
            " MODEL\n 4.90 0.00\n 7.9020.00\n",
            "1 35.4 139.4 9.0 10.0 20.0 30.0 1.0 1.0 1.0 2021 3 4 5 10 0.5 2.1 1\n",
        ),
        (
            "a\n 2 vel,depth,vdamp,phase\n4.9 -1 1\n7.9 20 1\n",
            "地震の発生日,地震の発生時刻,緯度,経度,深さ\n2021/03/04,14:10:00,35.4,139.4,9 km\n",
        ),
        ("3 2.8 1.75 100\n0 4.5 1.76 100\n", "<quakeml><eventParameters><event>\n</event><event></event>"),
    ],
)
def test_other_programs_layers_and_catalogues_are_told(tmp_path, layers, events):
    config, _ = study(tmp_path, {"a": layers, "b": events, "c": GNSS})
    assert (config["layers"], config["overlays"]) == ("a", {"aftershocks": "b"})


def test_pole_zero_files_go_with_the_records_beside_them_or_else_with_all(tmp_path):
    files = {
        "a/near": sac(),
        "a/SAC_PZs_XX_ABC_HNE": pole_zero(),
        "b/far": sac(**FAR),
        "c/far.pz": pole_zero(),
    }
    config, _ = study(tmp_path, files)
    assert (config["waveforms"]["files"], config["teleseismic"]["files"]) == (["a/", "c/"], ["b/", "c/"])


def test_one_file_may_hold_two_kinds(tmp_path):
    header = {"network": "XX", "station": "SITE", "channel": "LYE", "starttime": START}
    positions = written(obspy.Trace(np.arange(99, dtype="i4"), header), "MSEED", reclen=512)
    table = "net,sta,chan,lat,lon,gain\nXX,SITE,LYE,35.5,139.5,1e6\n"
    config, _ = study(tmp_path, {"all": mseed() + positions, "table": table})
    assert config["high_rate_gnss"] == {"files": ["all", "table"], "exclude": ["ABC"]}
    assert config["waveforms"]["exclude"] == ["SITE"]


def test_published_models_are_no_inputs_even_where_they_look_like_data(tmp_path):
    files = {
        "gnss.csv": GNSS,
        "reference/layers.csv": TABLES["layers.csv"],
        "reference/event.xml": quakeml(),
        "reference/fit.sac": sac(),
        "slab2/los.bin": bytes(64),
        "slab2/los.bin.rsc": RSC,
    }
    config, output = study(tmp_path, files)
    assert config["geodesy"] == {"gnss": "gnss.csv"} and config["layers"] == "auto"
    assert "waveforms" not in config and "reference/, slab2/: slip models" in output


@pytest.mark.parametrize(
    ("text", "blanks"),
    [
        (track(), {"unit", "positive"}),
        (track("# centimetres\n"), {"positive"}),
        (track(spare=" 0.1"), {"columns", "positive"}),
        (track("# positive away\nlon lat los_m look_east look_north look_up\n"), {"positive"}),
    ],
    ids=range(4),
)
def test_what_a_track_does_not_state_is_asked_for(tmp_path, text, blanks):
    (entry,) = study(tmp_path, {"a.txt": text})[0]["geodesy"]["insar"]
    assert {key for key, value in entry.items() if value == "FILL_IN"} == blanks


def test_positions_in_time_are_not_taken_for_offsets(tmp_path):
    config, _ = study(tmp_path / "bare", {"gps/SITE.txt": series()})
    assert config["high_rate_gnss"] == {"files": ["gps/"], "columns": "FILL_IN"} and "geodesy" not in config
    config, _ = study(tmp_path / "headed", {"SITE.txt": series("time east_m north_m up_m\n")})
    assert config["high_rate_gnss"] == {"files": ["SITE.txt"]}


def test_each_raster_gets_its_own_geometry_and_check_asks_once_for_the_rest(tmp_path, monkeypatch):
    pairs, files = ("20200201_20200310", "20200205_20200314"), {"layers.csv": TABLES["layers.csv"]}
    for pair, (end, value) in itertools.product(pairs, {"phs": 1, "inc": 40, "azi": 80, "coh": 1}.items()):
        files |= {f"{pair}.{end}": np.full(16, value, "<f4").tobytes(), f"{pair}.{end}.rsc": RSC}
    config, output = study(tmp_path, files)
    assert config["geodesy"]["insar"] == [
        {"file": f"{pair}.phs", "geometry": {"incidence_deg": f"{pair}.inc", "azimuth_deg": f"{pair}.azi"}}
        for pair in pairs
    ]
    assert f"{pairs[1]}.coh: rasters whose names" in output
    monkeypatch.chdir(tmp_path)
    asked = faultvolume("check", tmp_path, status=1)
    assert asked.count("does not state") == asked.count("positive: towards") == 2


def test_the_event_is_taken_from_the_folder_unless_several_files_hold_one(tmp_path):
    assert study(tmp_path / "one", {"query": quakeml()}, box="auto")[0]["event"]["magnitude"] == 6.3
    config, output = study(tmp_path / "two", {"a": quakeml(), "b": quakeml()}, box="auto")
    assert config["event"]["time"] == "FILL_IN" and "Name one with --event-file" in output


def test_illapel_needs_nothing_but_its_folder(tmp_path, example_data):
    source = example_data("illapel2015/Illapel_CMTSOLUTION").parent
    shutil.copytree(source, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o700)
    faultvolume("init", tmp_path)
    config = read_config(tmp_path / "study.yaml")
    files = [config[kind]["files"] for kind in ("waveforms", "teleseismic", "high_rate_gnss")]
    assert files == [["strong_motion/"], ["teleseismic/"], ["hr_gnss/"]]
    assert (config["layers"], config["geodesy"]["gnss"]) == ("vel_model.txt", "gnss/gnss_data")
    assert len(config["geodesy"]["insar"]) == 2 and "FILL_IN" not in str(config)
