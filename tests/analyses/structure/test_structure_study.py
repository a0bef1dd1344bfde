"""The velocity structure, from raw records to the report, on a tiny basin."""

import json
import re
import shutil

import h5py
import numpy as np
import obspy
import pytest
import yaml
from layouts import assert_layout
from tiny import NO_CHECKS, TABLES, Tiny, faultvolume

from faultvolume.analyses.structure.comparison import PlaneSlip
from faultvolume.analyses.structure.layers import FittedLayers
from faultvolume.data.dataset import Observations
from faultvolume.formats.earth.layers import read_layers
from faultvolume.formats.hdf5 import read
from faultvolume.inversion.model import Model
from faultvolume.study.loading import load_study

LAYERS = "top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n0,2.8,1.5,2.1,200,100\n1.5,5.6,3.2,2.7,600,300\n"
PLANE = {"centre_km": [0.3, 0.1, 6], "strike": 33, "dip": 78, "rake": 172, "length_km": 10, "width_km": 6}
SHOCKS = [
    {"time": "2021-03-05T00:00:00Z", "latitude": -39.99, "longitude": -179.99, "depth_km": 5}
    | {"strike": 10, "dip": 50, "rake": 70, "magnitude": 4.7},
    {"time": "2021-03-06T00:00:00Z", "latitude": -40.03, "longitude": 179.96, "depth_km": 7}
    | {"strike": 100, "dip": 70, "rake": -30, "magnitude": 4.2},
]
COMMON = {
    "layers": "basin.csv",
    "waveforms": {"files": ["$SIMULATION/records"], "period_s": [6, 20], "window_s": [28, 28]},
    "simulation": {
        "highest_hz": 0.36,
        "coda_s": 36,
        "layer_error_percent": 1,
        "aftershocks": SHOCKS,
        "basin": {
            "thickness_km": [0.6],
            "hollows": [{"centre_km": [4, -9], "radii_km": [16, 12], "thickness_km": [2.0]}],
        },
    },
    "structure": {
        "aftershock": SHOCKS[0] | {"files": "$SIMULATION/aftershock1"},
        "check_aftershock": SHOCKS[1] | {"files": "$SIMULATION/aftershock2"},
        "nodes": 4,
        "iterations": 2,
        "planes": [PLANE],
        "cell_km": 3,
    },
}


class BasinStudy(Tiny):
    def __init__(self, folder, *changes, box=False):
        super().__init__(folder, COMMON, *changes)
        (folder / "basin.csv").write_text(LAYERS)
        # Smooth accelerograms of so narrow a band would look like drifting or clipped ones.
        sites = TABLES["stations.csv"].replace("\n", ",broadband\n").replace("broadband", "sensor", 1)
        (folder / "stations.csv").write_text(sites)
        self._dropped = () if box else ("box", "inversion", "checks", "surface")

    def config(self, *changes):
        return {key: value for key, value in super().config(*changes).items() if key not in self._dropped}


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    study = BasinStudy(tmp_path_factory.mktemp("structure") / "盆地 a")
    study.snakemake()
    shutil.copytree(study.results / "simulation", study.folder / "data")
    return study


def on_files(built, name, structure, **more):
    """A study of the records that `built` simulated, as a user's would be."""
    shocks = {"aftershock": {"files": "data/aftershock1"}, "check_aftershock": {"files": "data/aftershock2"}}
    own = {"name": name, "waveforms": {"files": ["data/records"]}, "simulation": None, "structure": shocks}
    return BasinStudy(built.folder, own, {"structure": structure}, NO_CHECKS, **more)


def test_the_basin_comes_back_and_predicts_the_other_aftershock(built):
    section = built.summary()["structure"]
    misfits, truth = section["validation_misfit_percent"], section["synthetic_truth"]
    assert misfits["three_d"] < min(misfits["layered"] / 2, misfits["station_layers"])
    assert truth["basin_depth_error_percent"]["three_d"] < truth["basin_depth_error_percent"]["layered"] / 2
    # So long a band cannot place the slip on so small a fault, but it can tell the earths apart.
    errors = {name: own["left_out_misfit_percent"] for name, own in section["comparison"].items()}
    assert errors["three_d"] < errors["layered"] and 0.8 < truth["moment_ratio"]["three_d"] < 1.3
    assert section["sections"]["misfit_percent"][-1] < section["sections"]["misfit_percent"][0]
    assert section["sections"]["moment_factor"] == pytest.approx(1, abs=0.2)
    windows = {name: own["mean_window_s"] for name, own in section["comparison"].items()}
    assert windows["direct"] < windows["layered"] == windows["three_d"] == windows["station_layers"]


def test_the_report_and_the_files_are_labelled(built):
    page = (built.results / "report.html").read_text()
    assert page.count('src="data:image/png') == 8 and "Synthetic data." in page
    structure = built.results / "structure"
    for path in ("basin.csv", "model.nc", "layers/1_AA.csv"):
        assert b"SYNTHETIC" in (structure / path).read_bytes()
    assert_layout(built.results, "structure")


def test_the_truth_reaches_no_fit(built):
    for path in (built.results / "structure").rglob("*.h5"):
        with h5py.File(path) as file:
            assert not re.search(r"simulation/(basin|rupture)", file.attrs["input_sha256"])


def test_only_what_a_change_touches_is_run_again(built):
    assert "Nothing to be done" in built.snakemake()
    pending = built.pending({"structure": {"iterations": 3}})
    assert pending["structure_derivatives"] == 16 and pending["structure_next_sections"] == 1
    assert not {"structure_layers", "structure_first_sections"} & set(pending)
    waves = {path: path.stat().st_mtime_ns for path in built.results.glob("structure/[gs]*/*/*.h5")}
    change = {
        "structure": {"grid": {"most_memory_gb": 9}, "planes": [PLANE | {"rake": 170}]},
        "waveforms": {"per_station": {"AA": {"weight": 0.9}}},
    }
    built.snakemake("results/tiny/structure/slip/three_d.h5", change=change)
    assert len(waves) == 36 and {path: path.stat().st_mtime_ns for path in waves} == waves


def test_the_fitted_tables_serve_a_study_as_they_are(built, tmp_path):
    shutil.copytree(built.results / "structure/layers", tmp_path / "layers")
    fitted = read(built.results / "structure/layers.h5", FittedLayers).by_station()
    study = BasinStudy(tmp_path, yaml.safe_load((tmp_path / "layers/per_station.yaml").read_text()))
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study.config()))
    tables = load_study(tmp_path / "study.yaml").record_files["own_layers"]
    for path, layers in zip(tables, fitted.values(), strict=True):
        assert read_layers(path).top_km == pytest.approx(layers.top_km)


def test_aftershocks_alone_may_be_simulated(tmp_path):
    study = BasinStudy(tmp_path, {"waveforms": None, "structure": {"planes": []}})
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study.config()))
    loaded = load_study(tmp_path / "study.yaml")
    assert loaded.synthetic and [path.name for path in loaded.files["simulation.stations"]] == [
        "stations.csv"
    ]


def test_the_exported_model_serves_the_box_as_a_users_own(built):
    shutil.copy(built.results / "structure/model.nc", built.folder)
    study = on_files(built, "own", {"model": "model.nc", "greens": "three_d"}, box=True)
    targets = ["positive/models/observed.h5", "structure/slip/three_d.h5", "structure/summary.json"]
    study.snakemake(*(f"results/own/{target}" for target in targets))
    ours, theirs = (read(own.results / targets[1], PlaneSlip).model for own in (built, study))
    assert np.linalg.norm(theirs.predicted_m - ours.predicted_m) < 0.03 * np.linalg.norm(ours.predicted_m)
    flat = built.summary()["structure"]["comparison"]["layered"]["misfit_percent"]
    assert read(study.results / targets[0], Model).misfits["waveforms"].l2 < flat / 2
    assert not (study.results / "greens").exists()
    surface = read(study.results / "surface/best.h5", Model)
    assert surface.misfits["waveforms"].l2 < flat / 2
    section = json.loads((study.results / "structure/summary.json").read_text())
    assert section["surface_in_layers_percent"] < 50
    # The search takes these beyond its lattice.
    own_layers = read(study.results / "data/observed.h5", Observations).sets["waveforms"].own_layers
    assert set(own_layers.station) == {"AA", "BB", "CC", "DD"}


def test_with_no_aftershock_layers_are_fitted_to_the_main_shock(built):
    bare = {"aftershock": None, "check_aftershock": None, "planes": []}
    study = on_files(built, "bare", bare, box=True)
    study.snakemake("results/bare/structure/summary.json")
    section = json.loads((study.results / "structure/summary.json").read_text())
    assert section["layers"]["misfit_percent"]["after"] < 0.8 * section["layers"]["misfit_percent"]["before"]
    assert "Source" in [finding["topic"] for finding in section["findings"]]


def test_a_grid_that_is_too_large_stops_the_run_before_any_wave(built):
    study = on_files(built, "large", {"grid": {"spacing_km": 0.2, "most_memory_gb": 0.5}})
    output = study.snakemake(check=False)
    assert re.search(r"needs [\d.]+ GB.*spacing_km of", output) and "Traceback" not in output
    assert {path.name for path in study.results.rglob("*.h5")} - {"overlays.h5"} == {"waveforms.h5"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"grid": {"spacing_km": 2}}, "too coarse"),
        ({"grid": {"dt_s": 1}}, "unstable"),
        ({"grid": {"spacing_km": 0.05}}, "most_memory_gb"),
        ({"free_layers": 2}, "there are 1 above the half-space"),
        ({"exclude": ["AA", "BB"]}, "usable records at 2 stations"),
        ({"aftershock": {"time": "2021-03-09T00:00:00Z"}}, "structure.aftershock.time"),
        ({"aftershock": {"files": "nowhere"}}, "structure.aftershock.files"),
        ({"check_aftershock": {"time": SHOCKS[0]["time"]}}, "checks nothing"),
        ({"greens": "three_d"}, "there is no box"),
        ({"model": "basin.csv"}, "cannot be read as NetCDF"),
        ({"planes": [PLANE | {"width_km": 20}]}, "above the surface"),
        ({"cell_km": 0.1}, "Raise structure.cell_km"),
    ],
)
def test_check_finds_bad_input(built, change, words):
    (built.folder / "bad.yaml").write_text(yaml.safe_dump(on_files(built, "bad", change).config()))
    assert words in " ".join(faultvolume("check", built.folder / "bad.yaml", status=1).split())


def test_a_station_that_is_clear_only_at_high_frequencies_is_left_out(built):
    shutil.copytree(built.folder / "data/aftershock1", built.folder / "data/noisy")
    random = np.random.default_rng(0)
    for path in (built.folder / "data/noisy").glob("XX.BB.*"):
        (trace,) = obspy.read(path)
        burst = 3000 * np.sin(12 * trace.times()) * np.exp(-(((trace.times() - 29) / 2) ** 2))
        trace.data = np.rint(burst + random.normal(0, 100, len(burst))).astype(np.int32)
        trace.write(str(path), format="MSEED")
    config = on_files(built, "noisy", {"aftershock": {"files": "data/noisy"}}).config()
    (built.folder / "noisy.yaml").write_text(yaml.safe_dump(config))
    output = " ".join(faultvolume("check", built.folder / "noisy.yaml").split())
    assert re.search(r"aftershock: AA, CC, DD Left out: BB is only .* End structure.period_s", output)


def test_check_gives_the_grids(built):
    (built.folder / "good.yaml").write_text(yaml.safe_dump(on_files(built, "good", {}).config()))
    output = faultvolume("check", built.folder / "good.yaml")
    assert output.count("Grid for") == 4 and "aftershock: AA, BB, CC, DD" in output
