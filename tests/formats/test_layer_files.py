"""Layers in the files of other programs. The small ones are synthetic."""

from pathlib import Path

import numpy as np
import obspy
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from faultvolume.errors import InputError
from faultvolume.formats.earth.gradients import merged
from faultvolume.formats.earth.layers import layer_hints, read_layers

TOPS, VP, VS = [0, 3, 20], [4.9, 6.1, 7.9], [2.8, 3.5, 4.5]
MODEL96 = (
    "MODEL.01\nsynthetic 1 2 3\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n"
    "LINE08\nLINE09\nLINE10\nLINE11\nany comment\n"
)
NODES = "0 4.9 2.8 2.5\n3 4.9 2.8 2.5\n3 6.1 3.5 2.7\n20 6.1 3.5 2.7\n{}20 7.9 4.5 3.3\n90 7.9 4.5 3.3\n"
VELEST = " test\n 4   vel,depth,vdamp,phase\n4.0 -3 1 P-VELOCITY MODEL\n4.9 -1 1\n6.1 3 1\n7.9 20 999\n"
FILES = {
    "fk": "3 2.8 4.9 2.5 100 200\n17 3.5 6.1 2.7 100 200\n0 4.5 7.9 3.3 100 200",
    "fk with Q for density": "3 2.8 4.9 100\n17 3.5 6.1 100\n0 4.5 7.9 100",
    "fk with vp over vs": "3 2.8 1.75 100\n17 3.5 1.742857 100\n90 4.5 1.755556 100",
    "fk with an empty layer": "3 2.8 4.9 2.5\n0 3 5.2 2.6\n17 3.5 6.1 2.7\n0 4.5 7.9 3.3",
    "WISP": "3\n4.9 2.8 2.5 3 200 100\n6.1 3.5 2.7 17 200 100\n7.9 4.5 3.3 90 200 100\n",
    "tops": "A model\n=======\n0,2.5,4.9,2.8 ! sediment\n3,2.7,6.1,3.5\n20,3.3,7.9,4.5 # mantle\n",
    "decimal commas": "4,9;2,8;0\n6,1;3,5;3\n7,9;4,5;20\n",
    "a ratio": "top vp vp/vs\n0 4.9 1.75\n3 6.1 1.742857\n20 7.9 1.755556",
    "nodes": NODES.format("mantle\n"),
    "a.nd": "!name synthetic\n" + NODES.format("moho\n").replace("2.5\n", "2.5 200 100\n"),
    "b.nd": NODES.format("mantle\n").replace("3.3\n", "-1 -1 -1\n"),
    "a.tvel": "model 7 of 2020 - P\nmodel 7 of 2020 - S\n" + NODES.format(""),
    "inverse Q": "H(KM) VP VS QP QS\n3 4.9 2.8 .005 .01\n17 6.1 3.5 .005 .01\n0 7.9 4.5 0 0\n",
    "model96": MODEL96 + "-1 3 1.7 2.2 0 0 0 0 1 1\n3 4.9 2.8 2.5 .005 100 0 0 1 1\n"
    "17 6.1 3.5 2.7 0 0 0 0 1 1\n0 7.9 4.5 3.3 0 0 0 0 1 1\n",
    "VELEST": VELEST + " 3\n2.8 -3 1 S-VELOCITY MODEL\n3.5 3 1\n4.5 20 1\n",
    "VELEST's output": "Output model:\n 3\n4.9 0 1\n6.1 3 1\n7.9 20 1\n 3\n2.8 0 1\n3.5 3 1\n4.5 20 1\n",
}
VP_ALONE = {
    "Hypoinverse": "SYNTHETIC 1 OF 2020\n 4.90 0.00\n 6.10 3.00\n 7.9020.00\n",
    "VELEST": VELEST,
    "GrowClust": "0 4.9 0\n3 4.9 0\n3 6.1 0\n20 6.1 0\n20 7.9 0\n50 7.9 0\n",
    "headed": "Depth (km),Vp (km/s)\n0,4.9\n3,6.1\n20,7.9\n",
}


def read(folder, text, name="model", layer_columns=None, vp_vs=None, notes=None):
    (folder / name).write_text(text)
    return read_layers(folder / name, notes, layer_hints(layer_columns), vp_vs)


@pytest.mark.parametrize("kind", FILES)
def test_each_layout_gives_the_same_earth(tmp_path, kind):
    layers = read(tmp_path, FILES[kind], kind)
    np.testing.assert_allclose(layers.rows[:, :3].T, [TOPS, VP, VS], rtol=1e-6)
    if ("fk with" in kind and "empty" not in kind) or kind in ("fk", "WISP", "inverse Q", "model96", "a.nd"):
        assert (layers.qp[0], layers.qs[0]) == (200, 100)
    if kind == "model96":
        assert layers.qs[1] == pytest.approx(1e5)


@pytest.mark.parametrize("kind", VP_ALONE)
def test_vs_follows_vp_by_a_stated_relation(tmp_path, kind):
    notes = []
    layers = read(tmp_path, VP_ALONE[kind], notes=notes)
    np.testing.assert_allclose(layers.rows[:, :3].T, [TOPS, VP, [2.947, 3.595, 4.533]], atol=2e-3)
    assert "Brocher, 2005, equation 6" in " ".join(notes)
    np.testing.assert_allclose(read(tmp_path, VP_ALONE[kind], vp_vs=1.8).vs_km_s, np.divide(VP, 1.8))


def test_fks_thicknesses_are_not_taken_for_vp(tmp_path):
    layers = read(tmp_path, "5.5 3.2 1.75 600\n6 3.6 1.75 600\n16 3.8 1.75 600\n8 4.4 1.75 900")
    np.testing.assert_allclose(layers.rows[1, [0, 1, 2, 5]], [5.5, 6.3, 3.6, 600])


def test_velests_p_and_s_have_their_own_tops(tmp_path):
    layers = read(tmp_path, VELEST + " 2\n2.8 -3 1\n3.9 10 1\n")
    assert layers.rows[:, :3].tolist() == [[0, 4.9, 2.8], [3, 6.1, 2.8], [10, 6.1, 3.9], [20, 7.9, 3.9]]


@pytest.mark.parametrize(
    ("text", "tops"),
    [
        ("3 4.9 2.8 2.5\n17 6.1 3.5 2.7\n40 7.9 4.5 3.3", TOPS),
        ("0 4900 2800 2500\n3000 6100 3500 2700\n20000 7900 4500 3300", TOPS),
        ("depth,Vp (km/s),vs\n0,1.8,.4\n30,2.2,.8\n700,6,3.5", [0, 0.03, 0.7]),
        ("0 1.8 .4 1.8\n30 2.2 .8 2\n700 6 3.5 2.7", [0, 0.03, 0.7]),
        ("z vp vs\n0 4.5 2.6\n40 5 2.9\n3000 6 3.5", [0, 0.04, 3]),
        ("0 5 2.9\n2000 5 2.9\n2000 6 3.5\n9000 6 3.5", [0, 2]),
    ],
)
def test_the_line_in_a_refusal_settles_it(tmp_path, text, tops):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, text)
    (message,) = str(refusal.value).splitlines()
    assert read(tmp_path, text, **yaml.safe_load(message.split("`")[1])).top_km == pytest.approx(tops)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "3 NaN 4.9 2.5\n17 3.5 x 2.7\n0 4.5 7.9 3.3\n0 4.5 7.9 3.3",
            "(?s)line 1.*no value.*line 2.*not a number",
        ),
        ("0 4.9 2.5\n3 6.1 2.7\n20 7.9 3.3", "no order of them"),
        ("0 4.9 2.8 2.5\n3 6.1 3.5\n20 7.9 4.5 3.3", "line 2: 3 values"),
        ("S MODEL\n 2.80 0.00\n 3.50 3.00\n 4.5020.00\n", "no order of them"),
        ("top vp shear\n0 4.9 2.8\n3 6.1 3.5", "no column for vs_km_s"),
        (
            "top vp vs\n0 4.9 x\n3 3.5 6.1\n2 7.9 4.5",
            "(?s)line 2.*not a number.*line 3.*swapped.*line 4.*not below",
        ),
        (FILES["model96"].replace("ISOTROPIC", "TRANSVERSE ISOTROPIC"), "line 3: .* says TRANSVERSE"),
        (VELEST.replace(" 4 ", " 5 "), "line 2: VELEST's count is 5, and 4 rows"),
    ],
)
def test_what_cannot_be_settled_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_gradient_keeps_its_travel_time(tmp_path):
    sampled = "\n".join(f"{z:g} {5 + z / 15} {2.9 + z * 1.1 / 30}" for z in np.linspace(0, 30, 1201))
    for text, name in (("0 5 2.9\n30 7 4\n", "a.nd"), (sampled, "model")):
        layers = read(tmp_path, text, name)
        assert 30 / layers.mean_vs_above(30) == pytest.approx(30 / 1.1 * np.log(4 / 2.9), rel=1e-3)
        assert 8 < len(layers.top_km) < 15


@given(
    st.lists(st.tuples(st.floats(0.01, 5), st.floats(3, 3.3), st.floats(20, 900)), min_size=2, max_size=30)
)
def test_merging_keeps_time_mass_and_attenuation(parts):
    km, vs, q = np.transpose(parts)
    rows = np.column_stack([np.cumsum(km) - km, 1.8 * vs, vs, vs - 0.5, 2 * q, q])

    def sums(own):
        top, vp, vs, density, qp, qs = own.T
        return np.array([1 / vp, 1 / vs, density, 1 / (vp * qp), 1 / (vs * qs)])[:, :-1] @ np.diff(top)

    np.testing.assert_allclose(sums(merged(rows)), sums(rows))


@pytest.mark.parametrize("name", ["prem.nd", "ak135.tvel", "1066a.nd", "jb.nd"])
def test_a_whole_earth_becomes_few_layers_with_its_travel_time(name):
    path = Path(obspy.__file__).parent / "taup" / "data" / name
    nodes = np.array(
        [own[:3] for line in path.read_text().splitlines() if (own := line.split()) and own[0][0].isdigit()],
        float,
    )
    depths = np.linspace(0.005, 699.995, 70_000)
    layers = read_layers(path)
    assert 700 / layers.mean_vs_above(700) == pytest.approx(
        np.sum(0.01 / np.interp(depths, *nodes.T[::2])), rel=1e-3
    )
    assert len(layers.top_km) <= 30 and layers.top_km[-1] <= 800


@pytest.mark.parametrize(
    ("name", "count", "second"),
    [
        ("gorkha2015/avouac.mod", 8, [4, 5.85, 3.4, 2.64, 600, 300]),
        ("illapel2015/vel_model.txt", 6, [0.074, 6.23, 3.61, 2.70742, 1200, 600]),
        ("ridgecrest2019/velocity/vmodel.txt", 11, [1, 5.295, 3.075]),
    ],
)
def test_real_models_are_read_as_they_came(example_data, name, count, second):
    layers = read_layers(example_data(name))
    assert len(layers.top_km) == count
    assert layers.rows[1, : len(second)] == pytest.approx(second, rel=2e-3)
