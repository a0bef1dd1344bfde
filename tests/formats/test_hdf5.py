import fcntl
import json
import os
import resource
import sys
import tracemalloc
from dataclasses import astuple, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from toy import WINDOWS, problem

from faultvolume import cache
from faultvolume.arrays import releasing
from faultvolume.data.dataset import Observations
from faultvolume.digests import file_sha256
from faultvolume.errors import InputError
from faultvolume.files import replacing
from faultvolume.formats.hdf5 import read, write
from faultvolume.formats.tables.table import csv_text
from faultvolume.inversion.averaged.solve import average, invert
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model, Trial
from faultvolume.model.tensors import Mechanism
from faultvolume.pipeline import runner
from faultvolume.study.calls import to_json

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
    write(path, Observations({"geodesy": OBSERVATIONS.sets["geodesy"]}, ("神戸",)), {}, {})
    again = read(path, Observations)
    assert (list(again.sets), again.left_out, again.sets["geodesy"].notes) == (["geodesy"], ("神戸",), ())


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


def test_kernels_pass_through_a_file_without_a_copy_in_memory(path):
    large = replace(
        KERNELS,
        blocks=KERNELS.blocks
        | {"waveforms": np.tile(KERNELS.blocks["waveforms"], (1, 200, 1, 1))[:, ::-1].copy()},
    )
    tracemalloc.start()
    write(path, large, {}, {})
    again = read(path, Kernels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < large.blocks["waveforms"].nbytes / 10
    with h5py.File(path) as file:
        assert np.array_equal(file["waveforms"], large.blocks["waveforms"])
        assert set(file["waveforms"].attrs) == {"units", "axes", "crc32"}
    write(path, KERNELS, {}, {})
    assert np.array_equal(again.blocks["waveforms"], large.blocks["waveforms"]) and np.array_equal(
        again.blocks["geodesy"], large.blocks["geodesy"]
    )


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_pass_over_mapped_kernels_leaves_none_of_them_in_the_job(path):
    def resident_bytes():
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    write(path, replace(KERNELS, blocks={"waveforms": np.ones((5, 8, 1000, 100), np.complex64)}), {}, {})
    spectra, before = read(path, Kernels).blocks["waveforms"], resident_bytes()
    assert sum(spectra[:, channel].sum() for channel in releasing(range(8), spectra)) == spectra.size
    assert resident_bytes() - before < spectra.nbytes / 4


def test_kernels_that_were_compressed_afterwards_still_read(path):
    write(path, KERNELS, {}, {})
    with h5py.File(path, "a") as file:
        del file["waveforms"]
        file.create_dataset("waveforms", data=KERNELS.blocks["waveforms"], compression="gzip")
    assert np.array_equal(read(path, Kernels).blocks["waveforms"], KERNELS.blocks["waveforms"])


def test_a_disk_that_fills_inside_the_kernels_is_reported(path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (KERNELS.blocks["waveforms"].nbytes, limits[1]))
    try:
        with pytest.raises(InputError, match="no room"):
            write(path, KERNELS, {}, {})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(path.parent.iterdir())


def test_a_file_that_hdf5_reads_back_as_it_writes_is_whole(path):
    """So many names overflow its cache."""
    names = tuple(f"site number {number:060}" for number in range(60_000))
    write(path, Observations({}, names), {}, {})
    assert read(path, Observations).left_out == names


def test_a_large_input_is_hashed_once_until_it_changes(path, monkeypatch):
    hashed = []
    monkeypatch.setenv("FAULTVOLUME_CACHE", str(path.parent / "cache"))
    monkeypatch.setattr(runner, "_LARGE_BYTES", 0)
    monkeypatch.setattr(runner, "file_sha256", lambda path: hashed.append(path) or file_sha256(path))
    path.write_text("one")
    runner.input_sha256(path)
    assert not (path.parent / "cache").exists()  # it is too young to trust

    monkeypatch.setattr(cache, "_SETTLED_S", -1)
    assert {runner.input_sha256(path) for _ in range(3)} == {file_sha256(path)} and len(hashed) == 2
    before = path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_text("two")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert runner.input_sha256(path) == file_sha256(path)


def test_no_damaged_byte_changes_what_is_read(path):
    write(path, KERNELS, {}, {})
    whole, refused = path.read_bytes(), 0
    with h5py.File(path) as file:
        nodes = []
        file.visititems(lambda _, node: nodes.append(node))
        starts = [node.id.get_offset() for node in nodes if isinstance(node, h5py.Dataset)]
    expected = to_json(astuple(read(path, Kernels).cells)), read(path, Kernels).frequencies
    for at in [*starts, *np.random.default_rng(0).integers(0, 4000, 60)]:
        spoilt = path.with_name(f"{at}.h5")
        spoilt.write_bytes(whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :])
        try:
            found = read(spoilt, Kernels)
        except InputError as error:
            assert f"{at}.h5" in str(error) and "Delete it" in str(error)
            refused += 1
        else:
            assert at not in starts and (to_json(astuple(found.cells)), found.frequencies) == expected
    assert refused > len(starts)


def test_a_changed_name_is_refused(path):
    write(path, Observations({}, ("A", "B")), {}, {})
    with h5py.File(path, "r+") as file:
        file["left_out"][1] = "C"
    with pytest.raises(InputError, match="left_out has been damaged or changed"):
        read(path, Observations)


def test_a_file_is_read_where_it_cannot_be_locked(path):
    write(path, Observations({}, ("A",)), {}, {})
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(OSError, match="unable to lock"):
            h5py.File(path)
        assert read(path, Observations).left_out == ("A",)
