"""A user's 3-D model, in the forms that such files come in."""

import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file

from faultvolume.errors import InputError
from faultvolume.formats.earth.lattice import read_model
from faultvolume.model.frame import LocalFrame

FRAME = LocalFrame(179.95, -40)
POINTS_KM = np.array([[10.0, 15, 0], [-12, -8, 0], [1, 2, 6]])
AXES = {
    "depth": np.array([0, 1, 2, 4, 8, 30.0]),
    "latitude": np.linspace(-40.6, -39.4, 9),
    "longitude": np.linspace(179.2, 180.7, 11),
}


def vs_at(depth, latitude, longitude):
    return 2 + 0.05 * depth + 0.5 * (latitude + 40) + 0.3 * (longitude % 360 - 180)


def variables(axes=AXES):
    vs = vs_at(*np.meshgrid(*axes.values(), indexing="ij"))
    return {"vp": 1.8 * vs, "vs": vs, "rho": 1 + vs / 2}


def write(path, values, axes=AXES, order=(0, 1, 2), attributes=None, kind="netcdf"):
    names, attributes = [list(axes)[axis] for axis in order], attributes or {}
    if kind == "netcdf":
        with netcdf_file(path, "w") as file:
            for name, own in axes.items():
                file.createDimension(name, len(own))
            for name, own in (axes | {key: own.transpose(order) for key, own in values.items()}).items():
                variable = file.createVariable(name, own.dtype, [name] if name in axes else names)
                variable[:] = own
                for key, value in attributes.get(name, {}).items():
                    setattr(variable, key, value)
        return path
    with h5py.File(path, "w") as file:
        for name, own in (axes | {key: own.transpose(order) for key, own in values.items()}).items():
            file.create_dataset(f"model/{name}", data=own).attrs.update(attributes.get(name, {}))
        for axis, name in enumerate(names if kind == "scales" else []):
            file["model"][name].make_scale(name)
            for key in values:
                file["model"][key].dims[axis].attach_scale(file["model"][name])
    return path


def read(path, least=None):
    notes = []
    return read_model(path, FRAME, POINTS_KM, least, notes), "\n".join(notes)


def assert_is_the_model(model):
    longitude, latitude = FRAME.to_geographic(*POINTS_KM[:, :2].T)
    vp, vs, density, qp, qs = model.columns(POINTS_KM[:, :2]).at(np.array([1.2, 7.0]))
    assert vs == pytest.approx(vs_at(np.array([[1.2], [7]]), latitude, longitude), rel=0.005)
    assert np.array([vp, density, qs, qp]) == pytest.approx(
        np.array([1.8 * vs, 1 + vs / 2, 100 * vs, 200 * vs]), rel=1e-4
    )


@settings(max_examples=25)
@given(
    st.sampled_from(["netcdf", "scales", "bare"]),
    st.permutations([0, 1, 2]),
    st.tuples(*[st.sampled_from([1, -1])] * 3),
    st.sampled_from([1, 1000]),
    st.booleans(),
    st.booleans(),
)
def test_layout_direction_and_units_change_nothing(kind, order, ways, scale, stated, wrapped):
    axes = {name: own[::way] for (name, own), way in zip(AXES.items(), ways, strict=True)}
    values = {name: scale * own for name, own in variables(axes).items()}
    axes |= {
        "depth": scale * axes["depth"],
        "longitude": axes["longitude"] - 360 * wrapped * (axes["longitude"] > 180),
    }
    units = (
        ("km", "km.s-1", "km/s", "g/cm^3")
        if scale == 1
        else ("metres below sea level", "m s-1", "meters/second", "kg.m-3")
    )
    attributes = {name: {"units": own} for name, own in zip(["depth", *values], units, strict=True) if stated}
    with tempfile.TemporaryDirectory() as folder:
        model, notes = read(write(Path(folder, "model"), values, axes, order, attributes, kind))
    assert_is_the_model(model)
    assert ("by its size" in notes) != stated and "have no qs" in notes


def test_packed_values_and_heights(tmp_path):
    values = variables()
    values["vs"] = np.round((values["vs"] - 3) * 1e4).astype(np.int16)
    attributes = {"vs": {"scale_factor": 1e-4, "add_offset": 3.0}, "depth": {"positive": "up"}}
    assert_is_the_model(
        read(write(tmp_path / "a", values, AXES | {"depth": -AXES["depth"]}, attributes=attributes))[0]
    )


def test_air_water_and_slow_ground_are_dealt_with_aloud(tmp_path):
    values = variables()
    values["vs"][0, :4], values["vs"][0, 4:] = 0.0, -999.0
    model, notes = read(write(tmp_path / "a", values, attributes={"vs": {"_FillValue": -999.0}}), least=2.1)
    assert model.properties[:, 0] == pytest.approx(model.properties[:, 5])
    assert model.properties[1].min() == pytest.approx(2.1)
    assert "air or water" in notes and "raised to 2.1" in notes


def spoilt(key, value):
    values = variables()
    values[key][2, 4, 5] = value
    return {"values": values}


def test_a_model_of_vs_alone_with_holes_and_an_interface(tmp_path):
    axes = AXES | {"depth": np.array([-1, 1, 2, 2, 8, 30.0])}
    vs = np.array([0.4, 1.2, 1.2, 3.5, 3.5, 3.5])[:, None, None] + np.zeros((9, 11))
    vs[:, :, :5], vs[5] = np.nan, np.nan
    model, notes = read(write(tmp_path / "a", {"vsv": vs}, axes))
    vp, vs = model.columns(POINTS_KM[:, :2]).at(np.array([0, 1.99, 2.01, 15]))[:2]
    assert pytest.approx(np.tile([0.8, 1.2, 3.5, 3.5], (3, 1)), rel=1e-3) == vs.T
    assert vp[-1] == pytest.approx(5.96, abs=0.01)
    assert all(words in notes for words in ("has no vp", "nearest rock", "vsv is used", "above that"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"values": {"vs": np.nan * variables()["vs"]}}, "a value is missing"),
        (spoilt("vp", 1.0), "depth 2 km, latitude -40 and longitude 179.95: .* negative bulk modulus"),
        ({"values": {"vp": variables()["vp"], "dvs": variables()["vs"]}}, "no variable for vs; it holds"),
        ({"attributes": {"vs": {"units": "%"}}}, "the units of vs are %"),
        ({"axes": AXES | {"latitude": AXES["latitude"] + 30}}, "holds none of the stations"),
        ({"axes": AXES | {"depth": AXES["depth"][[0, 2, 1, 3, 4, 5]]}}, "all rising or all falling"),
        ({"axes": AXES | {"depth": -AXES["depth"]}}, "no depth is above zero"),
        ({"axes": AXES | {"depth": AXES["depth"][:4]}, "kind": "bare"}, "one value for each node"),
    ],
)
def test_a_bad_model_is_refused_with_the_place_and_the_cure(tmp_path, change, words):
    with pytest.raises(InputError, match=words) as error:
        read(write(tmp_path / "bad.nc", **{"values": variables()} | change))
    assert "bad.nc" in str(error.value)


@pytest.mark.parametrize("kind", ["netcdf", "scales"])
@pytest.mark.parametrize("kept", [0, 3, 60, 700, -100])
def test_a_file_that_was_cut_short_is_refused(tmp_path, kind, kept):
    path = write(tmp_path / "cut.nc", variables(), kind=kind)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"cut\.nc"):
        read(path)
