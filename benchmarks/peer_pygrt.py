"""Drive PyGRT's `grt` program, and read its results as displacement."""

import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import obspy
from scipy.io import netcdf_file

from faultvolume.arrays import Array

# In memory where the system allows, so that the disk does not slow PyGRT's many files.
SCRATCH = "/dev/shm" if Path("/dev/shm").is_dir() else None


def grt(folder: Path, *arguments: str) -> None:
    package = find_spec("pygrt")
    assert package and package.origin, "pip install pygrt-kit"
    program = Path(package.origin).parent / "C_extension" / "bin" / "grt"
    subprocess.run([program, *arguments], cwd=folder, check=True, capture_output=True)


def write_inputs(folder: Path, layers: Array, distances_km: Array, highest_hz: float) -> None:
    """PyGRT refers velocities to its highest frequency, so they are moved there from 1 Hz."""
    model = np.array(layers, dtype=float)
    dispersion = 1 + np.log(highest_hz) / (np.pi * model[:, 4:])
    model[:, 1:3] *= dispersion
    model[:, 4:] *= dispersion
    np.savetxt(folder / "model", model, fmt="%.9g")
    np.savetxt(folder / "distances", distances_km, fmt="%g")


def displacement(
    folder: Path,
    depth_km: float,
    distance_km: float,
    azimuth_deg: float,
    tensor: Array,
    triangle_s: float,
    damping: float,
) -> Array:
    """North, east and up in metres, from Green's functions in `folder`/greens."""
    mnn, mee, mdd, mne, mnd, med = np.asarray(tensor) / 1e17
    greens = folder / "greens" / f"model_{depth_km:g}_0_{distance_km:g}"
    # `syn` wants an explosion's files even for a tensor with no trace, which multiplies them by zero.
    for component in "ZR":
        if not (greens / f"EX{component}.sac").exists():
            shutil.copy(greens / f"DD{component}.sac", greens / f"EX{component}.sac")
    grt(
        folder,
        "syn",
        f"-G{greens}",
        f"-A{azimuth_deg:g}",
        "-S1e24",
        f"-T{mnn}/{mne}/{mnd}/{mee}/{med}/{mdd}",
        "-Osyn",
        "-N",
    )
    traces = [obspy.read(folder / "syn" / f"{name}.sac")[0] for name in "NEZ"]
    impulse, times = np.array([trace.data for trace in traces], dtype=float) / 100, traces[0].times()
    sigma = damping / (len(times) * times[1])
    s = sigma + 2j * np.pi * np.fft.rfftfreq(len(times), times[1])
    moment = (np.sinh(s * triangle_s / 4) / (s * triangle_s / 4)) ** 2 * np.exp(-s * triangle_s / 2) / s
    return np.fft.irfft(np.fft.rfft(impulse * np.exp(-sigma * times)) * moment) * np.exp(sigma * times)


def synthesise_static(folder: Path, depth_km: float, tensor: Array) -> None:
    """From the library `folder`/library.nc, at the points in `folder`/points<depth>."""
    mnn, mee, mdd, mne, mnd, med = np.asarray(tensor) / 1e17
    depth, source = f"{depth_km:g}", f"-T{mnn}/{mne}/{mnd}/{mee}/{med}/{mdd}"
    files = ("-Glibrary.nc", f"-Qpoints{depth}", f"-Ooffsets{depth}.nc")
    grt(folder, "static", "syn", *files, f"-Ds{depth}", "-S1e24", source, "-N", "-P1", "-s")


def read_static(folder: Path, depth_km: float) -> Array:
    """North, east and up in metres."""
    with netcdf_file(folder / f"offsets{depth_km:g}.nc", mmap=False) as file:
        return np.column_stack([file.variables[name][:] for name in "NEZ"]) / 100
