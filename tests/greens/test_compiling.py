"""The cache of machine code."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.event import install_recorder

from faultvolume.digests import PACKAGE
from faultvolume.greens import compiling
from faultvolume.greens.layered.radiation import first_row


def unwritable(path):
    """A file where a folder should be stops even root, whom permissions do not."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


def compiles(place=7.5):
    """Whether a new process would have to compile, having checked the result."""
    with install_recorder("numba:compile") as recorder:
        assert compiling.compiled(first_row)(place, 4, 20) == 6
    return bool(recorder.buffer)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Where code is kept. Scratch folders go beside it."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "faultvolume"


def test_a_read_only_package_compiles_once_for_each_processor_and_version(tmp_path):
    package = tmp_path / "installed" / "faultvolume"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    unwritable(package / "__pycache__")
    (package / "kernel.py").write_text(
        "from faultvolume.greens.compiling import compiled\nfrom faultvolume.helper import helper\n"
        "@compiled\ndef kernel(x):\n    return helper(x)\n"
    )
    code = (
        "from faultvolume.kernel import kernel\nfrom numba.core.event import install_recorder\n"
        "with install_recorder('numba:compile') as recorder: print(kernel(1), bool(recorder.buffer))"
    )

    def run(factor, **settings):
        """The result, and whether it had to compile."""
        (package / "helper.py").write_text(
            "from faultvolume.greens.compiling import inlined\n"
            f"@inlined\ndef helper(x):\n    return {factor} * x\n"
        )
        settings |= {"PYTHONPATH": str(package.parent), "FAULTVOLUME_CACHE": str(tmp_path / "cache")}
        environment = os.environ | settings | {"NUMBA_CACHE_DIR": ""}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()

    assert run(2) == ["2", "True"]
    assert run(2, NUMBA_CPU_NAME="generic") == ["2", "True"]
    assert run(3) == ["3", "True"]
    assert run(2) == ["2", "False"]


def test_code_still_runs_if_it_cannot_be_kept_or_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(unwritable(tmp_path / "locked")))
    monkeypatch.setenv("FAULTVOLUME_CACHE", str(tmp_path / "locked"))
    assert [compiles(), compiles()] == [True, True]
    monkeypatch.setenv("FAULTVOLUME_CACHE", str(tmp_path))
    assert [compiles(), compiles()] == [True, False]
    (entry,) = (tmp_path / "compiled").iterdir()
    whole = entry.read_bytes()
    for damaged in whole[:-100], whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]:
        entry.write_bytes(damaged)
        assert [compiles(), compiles()] == [True, False]


def test_a_full_disk_or_no_scratch_folder_costs_only_time(folder, monkeypatch):
    def cramped():
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
        try:
            return compiles()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    assert [cramped(), compiles(), cramped(), compiles()] == [True, True, True, False]
    assert list(folder.parent.iterdir()) == [folder]
    monkeypatch.setattr(tempfile, "tempdir", str(unwritable(folder.parent / "locked")))
    assert compiles()


def test_each_signature_and_processor_has_its_own_entry(folder, monkeypatch):
    places = [7.5, 7, np.float32(7.5)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(compiles, places))
    assert len(list(folder.iterdir())) == 3 and not any(map(compiles, places))
    monkeypatch.setattr(compiling, "_processor", lambda: ("another",))
    assert compiles() and len(list(folder.iterdir())) == 4


def test_arguments_of_another_type_never_get_the_first_ones_code(folder):
    def total(pair):
        return pair[0][1, 0] + pair[1]

    total.__module__ = compiling.__name__
    function, square = compiling.compiled(total), np.arange(4.0).reshape(2, 2)
    for pair in (square, 1), (square, 0.5), (square.T, 1), (square.astype(int), 1), (square + 1, 2):
        assert function(pair) == total(pair)
    assert len(function.signatures) == 4


def test_the_cache_is_bounded(folder, monkeypatch):
    compiles()
    (entry,) = folder.iterdir()
    monkeypatch.setattr(compiling, "_MOST_BYTES", int(2.5 * entry.stat().st_size))
    assert compiles(7) and compiles(np.float32(7.5))
    assert len(list(folder.iterdir())) == 2


def test_a_users_own_numba_code_is_cached_where_they_chose(folder, monkeypatch):
    theirs = folder.parent / "theirs"
    # Numba reads the environment again when it compiles, if that has changed.
    compiles(7)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(theirs))
    environment, locators = dict(os.environ), numba.config.CACHE_LOCATOR_CLASSES
    assert [compiles(), compiles()] == [True, False]
    assert not theirs.exists()
    assert (dict(os.environ), numba.config.CACHE_LOCATOR_CLASSES) == (environment, locators)
    assert numba.njit(cache=True)(lambda x: 2 * x)(4) == 8
    assert len(list(theirs.rglob("*.nbc"))) == 1
