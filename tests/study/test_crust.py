"""`layers: auto`, and water on top of a table."""

import numpy as np
import pytest
import yaml

import faultvolume as fv
from faultvolume.errors import InputError
from faultvolume.formats.earth.crust1 import PARTS, cell_centre, read_crust1
from faultvolume.formats.earth.layers import layers_text, read_layers
from faultvolume.study import inputs

SOLID = [[0, 5, 2.9, 2.5, 300, 150], [3, 6.5, 3.7, 2.9, 600, 300]]
# Water, ice, three sediments, three crusts and the mantle.
ROCKS = {
    "vp": [1.5, 3.81, 1.8, 3.5, 4.6, 6, 6.6, 7.1, 8],
    "vs": [0, 1.94, 0.4, 1.8, 2.6, 3.5, 3.8, 3.9, 4.5],
    "rho": [1.02, 0.92, 1.8, 2.3, 2.5, 2.7, 2.9, 3, 3.3],
}


def model(folder, thickness_km, top_km=0.0):
    """Its one cell is the first, at 89.5N 179.5W."""
    folder.mkdir(exist_ok=True, parents=True)
    values = ROCKS | {"bnds": top_km - np.append(0, np.cumsum(thickness_km))}
    for part in PARTS:
        (folder / f"crust1.{part}").write_text(" ".join(f"{each:.2f}" for each in values[part]) + "\n")
    return {part: folder / f"crust1.{part}" for part in PARTS}


def cell(folder, thickness_km, **more):
    notes = []
    return read_crust1(model(folder, thickness_km, **more), 90, 180, notes), "\n".join(notes)


@pytest.mark.parametrize(
    "text",
    [
        "top_km,vp,vs,density,qp,qs\n0,1.5,0,1.02,0,0\n4,5,2.9,2.5,300,150\n7,6.5,3.7,2.9,600,300\n",
        "top_km,vp,vs,density,qp,qs\n-4,1.5,0.001,1,9,9\n0,5,2.9,2.5,300,150\n3,6.5,3.7,2.9,600,300\n",
        "1 1.48 0 1.02 5e4 0\n3 1.52 0 1.03 5e4 0\n3 5 2.9 2.5 300 150\n0 6.5 3.7 2.9 600 300\n",
    ],
)
def test_water_is_taken_off_the_top_and_can_be_written_back(tmp_path, text):
    path, notes = tmp_path / "layers.csv", []
    path.write_text(text)
    layers = read_layers(path, notes)
    assert (layers.rows.tolist(), layers.water_km) == (SOLID, 4)
    assert "4 km of water" in notes[-1]
    path.write_text(layers_text(layers))
    assert (read_layers(path).rows.tolist(), read_layers(path).water_km) == (SOLID, 4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,5,2.9\n2,1.5,0\n3,6,3.5", "must be solid"),
        ("0,5,0\n2,6,3.5", "must be solid"),
        ("0,1.5,0", "must be solid"),
        ("0,1.5,0\n40,6,3.5", "no sea is deeper"),
        ("1,1.5,0\n4,6,3.5", "Start the layers at 0"),
    ],
)
def test_fluid_that_is_no_sea_is_refused(tmp_path, rows, message):
    (tmp_path / "layers.csv").write_text(f"top_km,vp,vs\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_layers(tmp_path / "layers.csv")


def test_the_poles_and_the_date_line_have_cells():
    places = [(90, 180), (-90, -180), (0.2, 359.7), (-0.2, 179.99)]
    assert [cell_centre(*at) for at in places] == [
        (89.5, -179.5),
        (-89.5, -179.5),
        (0.5, -0.5),
        (-0.5, 179.5),
    ]


def test_thin_cover_gives_way_and_ice_stays(tmp_path):
    layers, notes = cell(tmp_path, [0, 0, 0.1, 0, 0, 10, 10, 10])
    assert layers.rows[:, [0, 2]].tolist() == [[0, 3.5], [10.1, 3.8], [20.1, 3.9], [30.1, 4.5]]
    assert "upper sediment (0.1 km, vs 0.4 km/s)" in notes
    layers, notes = cell(tmp_path, [0, 2, 0, 0, 0, 10, 10, 10], top_km=2)
    assert layers.rows[0].tolist() == [0, 3.81, 1.94, 0.92, 194, 97] and "2.0 km above sea level" in notes


def test_mud_is_merged_with_sediment_in_the_same_time_and_never_with_rock(tmp_path):
    layers, _ = cell(tmp_path, [3, 0, 0.4, 3.6, 0, 2, 2, 2])
    assert (layers.water_km, layers.top_km[1]) == (3, 4)
    assert 4 / layers.vs_km_s[0] == pytest.approx(0.4 / 0.4 + 3.6 / 1.8, rel=1e-3)
    layers, notes = cell(tmp_path, [3, 0, 0.4, 0, 0, 2, 2, 2])
    assert layers.rows[:2, [0, 2]].tolist() == [[0, 1], [0.4, 3.5]] and "0.6 s sooner" in notes


def test_the_real_moho_is_where_the_model_has_it(example_data):
    """Its depth below sea level, plus the height of the ground: at Kobe, and in Tibet."""
    files = {part: example_data(f"crust1/crust1.{part}") for part in PARTS}
    assert read_crust1(files, 34.6, 135.03, []).top_km[-1] == pytest.approx(33.9 + 0.3, abs=0.1)
    assert read_crust1(files, 31, 88, []).top_km[-1] == pytest.approx(68.9 + 5, abs=0.5)


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.setenv("FAULTVOLUME_DATA", str(tmp_path / "data"))
    monkeypatch.setattr(inputs, "download", lambda wanted: pytest.fail(f"it would download {wanted}"))
    model(tmp_path / "data/crust1", [2, 0, 0, 0, 0, 10, 10, 10])
    (tmp_path / "gnss.csv").write_text("site,longitude,latitude,east_m,north_m\nA,-179.5,89.4,0.1,0\n")
    event = {
        "time": "2020-01-01T00:00:00Z",
        "latitude": 89.5,
        "longitude": -179.5,
        "depth_km": 9,
        "magnitude": 7,
    }
    settings = {"name": "a", "event": event, "layers": "auto", "box": "auto", "geodesy": {"gnss": "gnss.csv"}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(settings))
    return tmp_path / "study.yaml"


def test_auto_makes_one_table_that_jobs_can_read(config):
    study = fv.load_study(config)
    (table,) = study.files["layers"]
    assert study.layers.top_km.tolist() == [0, 10, 20, 30]
    assert read_layers(table).water_km == study.record()["water_km"] == 2
    date = table.stat().st_mtime
    table.unlink()
    assert fv.load_study(config).files["layers"] == [table] and table.stat().st_mtime == date


def test_a_file_called_auto_is_read_as_released(config):
    (config.parent / "auto").write_text("top_km,vp,vs\n0,6,3.3\n")
    assert fv.load_study(config).layers.vs_km_s.tolist() == [3.3]


def test_a_damaged_model_is_named(config):
    (config.parent / "data/crust1/crust1.vs").write_text("<html>\n")
    with pytest.raises(InputError, match=r"crust1\.vs, line 1.*Delete it"):
        fv.load_study(config)


def test_jobs_get_a_table_that_needs_no_keys(tmp_path, monkeypatch):
    monkeypatch.setenv("FAULTVOLUME_DATA", str(tmp_path / "data"))
    (tmp_path / "model").write_text("z vp\n0 3.6\n400 6.3\n")
    config = {
        "name": "keys",
        "event": {"time": "2020-01-01T00:00:00Z", "latitude": 40, "longitude": 20, "depth_km": 8},
        "layers": "model",
        "layer_columns": ["top_m", "vp"],
        "layer_vp_vs": 1.8,
        "coulomb": {"slip_file": "model"},
    }
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    study = fv.load_study(tmp_path / "study.yaml")
    assert study.layers.rows[:, :3].tolist() == [[0, 3.6, 2], [0.4, 6.3, 3.5]]
    np.testing.assert_array_equal(read_layers(*study.files["layers"]).rows, study.layers.rows)
