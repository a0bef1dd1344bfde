import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from toy import WINDOWS, problem

from faultvolume._errors import InputError
from faultvolume._files import replacing
from faultvolume.inversion._averaging import average
from faultvolume.inversion._fixed_mechanism import Trial, invert
from faultvolume.inversion._model import Model
from faultvolume.observations._data import Observations
from faultvolume.outputs._csv import csv_text
from faultvolume.outputs._store import read, write
from faultvolume.source._tensors import Mechanism

KERNELS, OBSERVATIONS = problem()


@pytest.fixture
def path(tmp_path):
    return Path(tmp_path, "file.h5")


def test_a_model_comes_back_whole_and_describes_itself(path):
    inversion = invert(KERNELS, OBSERVATIONS, Mechanism(0, 50, 90), Trial(3.0, 1.0, 1.0, 1.0, WINDOWS))
    model = average([inversion], KERNELS, OBSERVATIONS)
    write(path, model, {"key": 1}, {"input.csv": "abc"})
    again = read(path, Model)
    assert (again.misfits, again.source.windows) == (model.misfits, WINDOWS)
    assert np.array_equal(again.source.tensors_nm, model.source.tensors_nm)
    with h5py.File(path) as file:
        assert file.attrs["format"] == 1 and file.attrs["faultvolume_version"]
        assert json.loads(file.attrs["settings"]) == {"key": 1}
        assert json.loads(file.attrs["input_sha256"]) == {"input.csv": "abc"}
        assert file["source/tensors_nm"].attrs["units"] == "N m"
        assert file["source/tensors_nm"].attrs["axes"].startswith("cell, window, basis")


def test_names_and_absent_parts_survive(path):
    write(path, Observations(None, OBSERVATIONS.geodesy, ("神戸",)), {}, {})
    again = read(path, Observations)
    assert (again.waveforms, again.left_out, again.geodesy.notes) == (None, ("神戸",), ())


def test_a_newer_or_broken_file_is_refused_with_a_cure(path):
    write(path, OBSERVATIONS, {}, {})
    with h5py.File(path, "a") as file:
        file.attrs["format"] = 99
    with pytest.raises(InputError, match="Upgrade"):
        read(path, Observations)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="Delete it"):
        read(path, Observations)


def test_a_failed_write_leaves_the_old_file_and_no_other(path):
    path.write_text("old")
    with pytest.raises(OSError, match="full"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError("the disk is full")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_name_is_not_a_formula():
    assert (
        csv_text({"site": ["=A1", "x,y"], "value": [-1.5, 2e19]}) == 'site,value\n\'=A1,-1.5\n"x,y",2e+19\n'
    )
