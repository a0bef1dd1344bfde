"""`open_result` on folders that the release wrote, far from the inputs that they were made from."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import faultvolume as fv
from faultvolume.formats.slip import read_slip_model
from release import STUDIES, released_paths, released_summary, results_of, unpack


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return {name: results_of(unpack(name, tmp_path_factory.mktemp(name))) for name in STUDIES}


@pytest.fixture(scope="module")
def tiny(folders):
    return fv.open_result(folders["tiny"])


@pytest.fixture
def copy(tmp_path):
    return results_of(unpack("tiny", tmp_path))


@pytest.mark.parametrize("name", STUDIES)
def test_each_result_opens_with_its_summary_and_all_its_figures(folders, name):
    result = fv.open_result(folders[name])
    assert result.summary == released_summary(name)
    assert repr(result).startswith(f"Result of {result.summary['name']}") and "SYNTHETIC" in repr(result)
    drawn = sorted(path[8:-4] for path in released_paths(name) if path.startswith("figures/"))
    # A stored fault is enough to draw its sections.
    offered = sorted(drawn + ["fault_sections"] * ("fault_map" in drawn))
    with pytest.raises(ValueError, match=re.escape(f"Choose from: {', '.join(offered)}.")):
        result.plot("nothing")
    assert all(result.plot(figure).axes for figure in {drawn[-1], *offered} - set(drawn[:-1]))


@pytest.mark.parametrize("model", ["averaged", "positive", "surface"])
def test_cells_are_those_of_the_table(folders, tiny, model):
    pd.testing.assert_frame_equal(
        tiny.cells(model), pd.read_csv(folders["tiny"] / "models" / model / "cells.csv")
    )


@pytest.mark.parametrize("model", ["averaged", "positive", "surface"])
def test_the_slip_history_builds_up_to_the_slip_and_the_moment(tiny, model):
    data, section = tiny.to_xarray(model), tiny.summary["models"][model]
    assert all("units" in data[name].attrs for name in data.variables if name != "component")
    assert float((data.slip * data.area * data.rigidity).sum()) == pytest.approx(
        section["cell_moment_sum_nm"]
    )
    assert data.slip_history[:, -1].values == pytest.approx(data.slip.values)
    assert not data.slip_history[:, 0].any() and data.attrs["synthetic"] == "true"
    summed = data.slip_rate.cumulative_integrate("time")
    assert np.abs(summed - data.slip_history).max() < 0.01 * data.slip.max()
    if model == "surface":
        assert float(data.slip.max()) == pytest.approx(section["segments"][0]["peak_slip_m"])
        assert data.attrs["plane"] == "undecided"


@pytest.mark.parametrize(
    "name", ["model.fsp", "model.srf", "CMTSOLUTION", "event.xml", "model.vtk", "coulomb.inp"]
)
def test_exports_are_the_releases(folders, tiny, tmp_path, name):
    def words(path):
        """Numbers apart from the rest, as their last digit may differ between processors."""
        text = path.read_text().replace(fv.__version__, "0.1.0")
        # FSP now states the band, and SRF has its comments last.
        text = text.replace("Fmin = 999 Hz   Fmax = 999 Hz", "Fmin = 0.05 Hz   Fmax = 0.25 Hz")
        if name == "model.srf":
            text = "\n".join(sorted(text.splitlines(), key=lambda line: line.startswith("#")))
        parts = re.split(r"(-?\d+\.\d+(?:[eE][-+]?\d+)?)", text)
        return ["".join(part.split()) for part in parts[::2]], [float(part) for part in parts[1::2]]

    (text, numbers), (released, expected) = (
        words(tiny.export(tmp_path / name)),
        words(folders["tiny"] / "exports" / name),
    )
    assert text == released and numbers == pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", ["model.fsp", "model.srf"])
def test_the_releases_exports_read_as_ours_do(folders, tiny, tmp_path, name):
    ours, frame = tiny.export(tmp_path / name), tiny._model("surface")[1].frame
    (found, _), (released, info) = (
        read_slip_model(each, frame) for each in (ours, folders["tiny"] / "exports" / name)
    )
    assert info.synthetic and "Fmin = 999" not in ours.read_text()
    assert found.front_s == pytest.approx(released.front_s, abs=1e-3)
    assert found.cell_moments_nm == pytest.approx(released.cell_moments_nm, rel=1e-3)


def test_an_unknown_format_is_refused_and_nothing_is_written(tiny, tmp_path):
    with pytest.raises(ValueError, match=r"\.fsp"):
        tiny.export(tmp_path / "model.txt")
    assert not list(tmp_path.iterdir())


def test_a_figure_is_labelled_and_shows_in_a_notebook(tiny):
    figure = tiny.plot("slip")
    assert figure.get_suptitle() == "SYNTHETIC DATA"
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_with_no_report_the_fault_can_still_be_drawn(copy):
    (copy / "report.html").unlink()
    assert fv.open_result(copy / "summary.json").plot("slip").axes


def test_with_no_layers_to_be_found_slip_is_refused_and_not_guessed(copy):
    (copy / "exports/model.fsp").unlink()
    result = fv.open_result(copy)
    assert len(result.cells()) and result.plot("moment_rate").axes
    for ask in (result.to_xarray, result.plot):
        with pytest.raises(ValueError, match="needs the study's layers"):
            ask()


def test_a_wrong_folder_a_damaged_summary_and_a_newer_format_are_refused(copy):
    with pytest.raises(ValueError, match=f"Did you mean {re.escape(str(copy))}"):
        fv.open_result(copy.parent)
    summary = copy / "summary.json"
    summary.write_text(json.dumps(released_summary() | {"format": 2}))
    with pytest.raises(ValueError, match="Upgrade faultvolume"):
        fv.open_result(copy)
    summary.write_text('{"format": 1, "na')
    with pytest.raises(ValueError, match=r"summary\.json is damaged"):
        fv.open_result(copy)


def test_a_model_that_is_newer_than_the_summary_is_refused(copy):
    shutil.copy(copy / "models/positive/model.h5", copy / "models/surface/model.h5")
    with pytest.raises(ValueError, match="surface model is from another run than the summary"):
        fv.open_result(copy).cells()


def test_results_that_the_summary_leaves_out_are_not_drawn(copy):
    """As after the target `paper`."""
    summary = released_summary("tiny")
    summary["models"] = {"averaged": summary["models"]["averaged"]}
    (copy / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(ValueError, match="no figure called slip") as refusal:
        fv.open_result(copy).plot("slip")
    assert "moment_map" in str(refusal.value) and "positive" not in str(refusal.value)
