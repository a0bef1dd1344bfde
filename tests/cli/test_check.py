"""`faultvolume check`, as a user meets it."""

from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from pyproj import Geod
from recorded import ORIGIN, simulated
from tiny import TABLES, faultvolume

from faultvolume.cli import main
from faultvolume.study.loading import find_config, read_config, validate
from faultvolume.study.plan import band_cautions

GNSS = "site,lon,lat,east_cm,north_cm\nA,10.2,70.1,1,2\nB,9.8,70.1,-2,1\nC,10,69.9,3,-1\n"


@pytest.fixture
def check(tmp_path, monkeypatch):
    folder = tmp_path / "地震 study"
    (folder / "records").mkdir(parents=True)
    monkeypatch.chdir(folder)
    stream, inventory = simulated()
    stream[2].data.fill(0)
    stream.write("records/all", format="MSEED")
    inventory.write("records/metadata", format="STATIONXML")
    (folder / "layers.csv").write_text(TABLES["layers.csv"])
    (folder / "gnss.csv").write_text(GNSS)

    def run(**changes):
        config = {
            "name": "quake",
            "event": {
                "time": ORIGIN,
                "latitude": 70,
                "longitude": 10,
                "depth_km": 6,
                "strike": 30,
                "dip": 60,
                "rake": 40,
            },
            "layers": "layers.csv",
            "box": {
                "strike": 30,
                "along_km": [-4, 4],
                "across_km": [-2, 2],
                "depth_km": [2, 10],
                "cell_km": {"along": 4, "across": 2, "down": 4},
            },
            "waveforms": {"files": ["records"]},
            "geodesy": {"gnss": "gnss.csv"},
            "report": {"dpi": 40},
        }
        (folder / "study.yaml").write_text(yaml.safe_dump(config | changes))
        return CliRunner().invoke(main, ["check", "study.yaml"], catch_exceptions=False)

    return run


def test_it_lists_what_is_used_and_left_out_and_draws(check, tmp_path):
    result = check()
    assert result.exit_code == 0
    (accelerometer, turned), *_ = Geod(ellps="WGS84").inv([10, 10], [70, 70], [10.9, 9.3], [70.1, 69.9])
    gap = (turned - accelerometer) % 360
    for text in (
        "3 stations and 7 components",
        f"azimuthal gap is {gap:.0f}°",
        "ACC: channel BNZ is dead",
        "gnss: 6 values, up to 3 cm",
        "make 40 unknowns",
        "GB of memory",
    ):
        assert text in result.output
    assert {path.name for path in tmp_path.rglob("*.png")} == {"map.png", "record_section.png"}


def test_every_problem_comes_at_once(check, tmp_path):
    (folder,) = tmp_path.iterdir()
    (folder / "gnss.csv").write_text(GNSS.replace("-2", "x"))
    (folder / "layers.csv").write_text(TABLES["layers.csv"].replace("5.2", "5200"))
    result = check(
        waveforms={"files": ["records", "more"], "exclude": ["NONE"], "per_station": {"ACC": {"wieght": 2}}},
        inversion={"smoothing": -1},
        report={"colormap": "mud", "dpi": 40},
    )
    assert result.exit_code == 1
    for text in (
        "Did you mean weight?",
        "inversion.smoothing is -1",
        "more does not exist",
        "names NONE",
        "'x' is not a number",
        "faster than any rock",
        "colormap is mud",
    ):
        assert text in result.output


def test_it_describes_the_users_geometry_and_refuses_a_missing_file(check, tmp_path):
    (folder,) = tmp_path.iterdir()
    surface = {"geometry": {"file": "trace.csv", "dip": 60, "dip_direction": "E", "bottom_km": 12}}
    refused = check(surface=surface)
    assert refused.exit_code == 1 and "surface.geometry:" in refused.output
    (folder / "trace.csv").write_text("longitude,latitude\n10,69.9\n10,70.1\n")
    result = check(surface=surface)
    assert result.exit_code == 0
    assert "strand 1: strike 0, dip 60; 22 km long, 0.0 to 12.0 km deep; 3.0 km from" in result.output


@pytest.mark.parametrize(
    ("event", "length_km", "waveforms", "cure"),
    [
        ({"magnitude": 8.3}, 8, {}, "period_s: [10, 100]"),
        ({}, 240, {}, "240 km, about Mw 7.9"),
        ({"magnitude": 8.3}, 8, {"already_filtered": {"period_s": [1, 50]}}, "period_s: [10, 50]"),
        ({"magnitude": 8.3}, 8, {"already_filtered": {"period_s": [8, 50]}}, None),
        ({"magnitude": 8.3}, 8, {"period_s": [2, 20]}, None),
        ({"magnitude": 7.1}, 240, {}, None),
        ({}, 60, {}, None),
    ],
)
def test_a_default_band_that_is_far_too_short_is_named(event, length_km, waveforms, cure):
    config = read_config(find_config(Path("ridgecrest")))
    config["event"] |= event
    config["box"]["along_km"] = [0, length_km]
    config["waveforms"] = {"files": ["records"]} | waveforms
    cautions = band_cautions(validate(config, Path("study.yaml")))
    assert cure in cautions[0] if cure else not cautions


def test_check_and_run_both_name_it(check):
    event = {"time": ORIGIN, "latitude": 70, "longitude": 10, "depth_km": 6, "magnitude": 8.3}
    result = check(event=event | {"strike": 30, "dip": 60, "rake": 40})
    assert result.exit_code == 0 and "[10, 100]" in " ".join(result.output.split())
    assert "[10, 100]" in faultvolume("run", "study.yaml", "--list-rules")


@pytest.mark.parametrize(("latitude", "longitude", "doubted"), [(38.4, 39.1, False), (39.1, 38.4, True)])
def test_it_doubts_a_latitude_and_longitude_that_fit_the_sites_better_exchanged(
    check, latitude, longitude, doubted
):
    Path("gnss.csv").write_text(
        "site,lon,lat,east_cm,north_cm\nA,39.2,38.5,1,2\nB,39,38.5,-2,1\nC,39.1,38.3,3,-1\n"
    )
    event = {"time": ORIGIN, "latitude": latitude, "longitude": longitude, "depth_km": 6}
    result = check(event=event | {"strike": 30, "dip": 60, "rake": 40}, waveforms=None)
    assert result.exit_code == 0
    assert ("event.longitude exchanged" in " ".join(result.output.split())) == doubted
