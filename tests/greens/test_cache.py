"""The cache of Green's functions, and the store under it."""

import os
import resource
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from faultvolume.cache import Store, cache_folder
from faultvolume.data.waveforms.passband import Passband
from faultvolume.greens import seismograms, static_offsets
from faultvolume.greens.layered import waves
from faultvolume.greens.layered.earth import LayeredEarth
from faultvolume.greens.layered.tables import WaveTable
from faultvolume.greens.protocol import SourceRegion
from faultvolume.model.layers import checked_layers
from faultvolume.model.spectra import Frequencies

ROWS = [[0, 5, 3, 2.5, 200, 100], [4, 6, 3.5, 2.7, 400, 200]]
LAYERS = checked_layers(ROWS)
CASE = {
    "layers": LAYERS,
    "sources": np.array([[0, 0, 6.0]]),
    "receivers": np.array([[3, 4], [-9, 2.0]]),
    "frequencies": Frequencies.up_to(0.3, 40),
}
KEYS = [f"{number:064x}" for number in range(5)]


def spectra(**changes):
    layers, *geometry = (CASE | changes).values()
    return LayeredEarth(layers, cached=True).spectra(*geometry)


def entries(folder):
    return sorted(folder.rglob("greens/*"))


def unwritable(path):
    """A file where a folder should be stops even root, whom permissions do not."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


@pytest.fixture
def sweeps(tmp_path, monkeypatch):
    """Turns the cache on, for results however cheap, and lists the calculations that are then made."""
    monkeypatch.setenv("FAULTVOLUME_CACHE", str(tmp_path))
    monkeypatch.setattr(waves, "_LEAST_S", -np.inf)
    made, stack = [], waves.Stack
    monkeypatch.setattr(waves, "Stack", lambda *given: made.append(given) or stack(*given))
    return made


def test_a_hit_is_the_same_to_the_bit_and_calculates_nothing(sweeps, monkeypatch):
    first, second = spectra(), spectra()
    assert len(sweeps) == 1
    monkeypatch.setenv("FAULTVOLUME_CACHE", "off")
    assert first.tobytes() == second.tobytes() == spectra().tobytes()
    assert len(sweeps) == 2


def test_another_study_with_the_same_distances_shares_the_entry(sweeps):
    spectra()
    spectra(receivers=CASE["receivers"][:, ::-1])
    for reach_km in 40, 40.5:
        WaveTable(LAYERS, SourceRegion(5.0, 10.0, 40.0), Passband(8, 30), reach_km)
    assert len(sweeps) == 2


@pytest.mark.parametrize(
    "change",
    [
        {"layers": replace(LAYERS, qs=LAYERS.qs + 1e-9)},
        {"sources": np.array([[0, 0, 6.001]])},
        {"receivers": np.array([[3, 4], [-9, 2.001]])},
        *({"frequencies": replace(CASE["frequencies"], **{name: 9})} for name in vars(CASE["frequencies"])),
    ],
)
def test_any_change_of_input_misses(sweeps, change):
    spectra()
    spectra(**change)
    assert len(sweeps) == 2


def test_a_change_of_code_misses(sweeps, monkeypatch):
    spectra()
    monkeypatch.setattr(waves, "code_digest", lambda *modules: "edited")
    spectra()
    assert len(sweeps) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[:-8], lambda whole: whole[:-1] + bytes([whole[-1] ^ 1])],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_entry_is_made_again(sweeps, tmp_path, damage):
    first = spectra()
    (entry,) = entries(tmp_path)
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert np.array_equal(spectra(), first)
    assert entry.read_bytes() == whole


def test_a_full_disk_or_an_unwritable_folder_costs_only_time(sweeps, tmp_path, monkeypatch):
    exact = LayeredEarth(LAYERS).spectra(*list(CASE.values())[1:])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        cramped = spectra()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not entries(tmp_path)
    monkeypatch.setenv("FAULTVOLUME_CACHE", str(unwritable(tmp_path / "locked")))
    assert np.array_equal(cramped, exact) and np.array_equal(spectra(), exact)


def test_cheap_results_and_the_public_functions_leave_nothing(sweeps, tmp_path, monkeypatch):
    source = (ROWS, 5, [10], [0], [0, 0, 0, 1, 0, 0])
    seismograms(*source, dt_s=1, samples=16, triangle_s=2)
    static_offsets(*source)
    monkeypatch.setattr(waves, "_LEAST_S", np.inf)
    spectra()
    assert len(sweeps) == 2 and not entries(tmp_path)


def test_the_variable_moves_the_cache_or_turns_it_off(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    for value, folder in ("off", None), ("OFF", None), ("~/there", tmp_path / "there"):
        monkeypatch.setenv("FAULTVOLUME_CACHE", value)
        assert cache_folder() == folder
    monkeypatch.delenv("FAULTVOLUME_CACHE")
    assert cache_folder().is_relative_to(tmp_path)


def test_the_least_recently_used_go_first_and_other_files_never(tmp_path):
    store, content = Store(tmp_path, 3500), bytes(1000)
    mine, abandoned = tmp_path / "thesis.entry", tmp_path / f"{KEYS[4]}.{'0' * 32}.partial"
    for path in mine, abandoned:
        path.write_bytes(content)
        os.utime(path, (0, 0))
    for age, key in enumerate(KEYS[:3], 1):
        store.write(key, content)
        os.utime(tmp_path / f"{key}.entry", (age, age))
    store.read(KEYS[0])
    store.write(KEYS[3], content)
    assert not store.write(KEYS[4], 2 * content)
    assert [store.read(key) == content for key in KEYS] == [True, False, True, True, False]
    assert mine.exists() and not abandoned.exists()


def test_an_entry_under_another_name_is_not_believed(tmp_path):
    store = Store(tmp_path, 1000)
    store.write(KEYS[0], b"waves")
    (tmp_path / f"{KEYS[0]}.entry").rename(tmp_path / f"{KEYS[1]}.entry")
    assert store.read(KEYS[1]) is None


def test_jobs_that_write_read_and_evict_at_once_see_whole_entries_or_none(tmp_path):
    store = Store(tmp_path, 200_000)

    def job(number):
        key = KEYS[number % len(KEYS)]
        assert store.write(key, key.encode() * 1000)
        return store.read(key), key.encode() * 1000

    with ThreadPoolExecutor(6) as pool:
        found = [(read, written) for read, written in pool.map(job, range(200)) if read is not None]
    assert found and all(read == written for read, written in found)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 200_000
