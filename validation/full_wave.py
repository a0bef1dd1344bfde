"""Teleseismic records that four full-wave codes computed, each with the source and the earth that it used."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import obspy
from obspy.taup import TauPyModel

from faultvolume.arrays import Array
from faultvolume.greens.teleseismic.earth import receiver_layers
from faultvolume.model.layers import Layers, checked_layers
from faultvolume.model.tensors import double_couple, from_matrix

QSSP = Path(__file__).parents[1] / "tests/greens/reference/body_waves.npz"
AK135 = "ak135f_no_mud"
PREM = checked_layers(
    [[0, 5.8, 3.2, 2.6, 1400, 600], [15, 6.8, 3.9, 2.9, 1400, 600], [24.4, 8.1, 4.49, 3.38, 1400, 600]]
)
_TAUP = TauPyModel("ak135")


@dataclass(frozen=True)
class Record:
    """Another code's velocity, in m/s at `times_s` after a step in moment, with all that ours needs.

    That code's earth is spherically symmetric, so `layers` lie under the station as well as at the source.
    """

    phase: str
    depth_km: float
    distance_deg: float
    azimuth_deg: float
    tensor_nm: Array
    layers: Layers
    t_star_s: float
    times_s: Array
    velocity: Array


def earth_table(name: str) -> Array:
    """Rows of depth, vp, vs, density, Qp and Qs, as ObsPy has them."""
    lines = (files("obspy") / f"taup/data/{name}.nd").read_text().splitlines()
    return np.loadtxt([line for line in lines if len(line.split()) == 6])


def t_star_along_ray(
    phase: str, depth_km: float, distance_deg: float, depths_km: Array, quality: Array
) -> float:
    """The integral of dt / Q along the direct ray of ak135, for another code's Q."""
    path = _TAUP.get_ray_paths(depth_km, distance_deg, [phase[0]])[0].path
    middles_km = (path["depth"][1:] + path["depth"][:-1]) / 2
    return float(np.sum(np.diff(path["time"]) / np.interp(middles_km, depths_km, quality)))


def qssp_records(
    distances_deg: Collection[float], water_km: float = 0.0, *, finer: bool = False
) -> Iterator[Record]:
    """Our stored runs of QSSP in ak135, under that sea. The `finer` has a longer period and slower waves."""
    stored, earth = dict(np.load(QSSP)), earth_table(AK135)
    layers = replace(receiver_layers(), water_km=water_km)
    for run, kind, station in np.ndindex(stored["start_s"].shape):
        depth_km, sea_km, period_s, _ = stored["run"][run]
        phase, distance_deg = ("P", "SH")[kind], stored["distance_deg"][station]
        if (sea_km, period_s > stored["run"][0, 2]) != (water_km, finer) or distance_deg not in distances_deg:
            continue
        t_star_s = t_star_along_ray(phase, depth_km, distance_deg, earth[:, 0], earth[:, 4 + kind])
        place = depth_km, distance_deg, float(stored["azimuth_deg"])
        for mechanism, velocity in zip(
            stored["mechanism"], stored["velocity"][run, :, kind, station], strict=True
        ):
            times_s = stored["start_s"][run, kind, station] + stored["step_s"] * np.arange(len(velocity))
            yield Record(phase, *place, double_couple(*mechanism), layers, t_star_s, times_s, velocity)


def _tensor(rr: float, tt: float, pp: float, rt: float, rp: float, tp: float) -> Array:
    """From axes up, south and east."""
    return from_matrix([[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]])


def mode_records(folder: Path) -> Iterator[Record]:
    """Normal modes of PREM. Their transverse is positive to the left of the ray."""
    sources = {
        "P": [{"RT": 1}, {"RR": 1, "TT": -1}],
        "SH": [{"RP": 1}, {"TP": 1}],
    }
    earth = earth_table("prem").T
    for phase, component, sign, quality in ("P", "Z", 1, earth[4]), ("SH", "T", -1, earth[5]):
        for distance_deg in range(30, 55, 5):
            t_star_s = t_star_along_ray(phase, 30.5, distance_deg, earth[0], quality)
            for elements in sources[phase]:
                name = f"GF.{10 * distance_deg:04d}.SY.LH{component}.SAC"
                moved = sum(
                    size * obspy.read(folder / each / name)[0].data for each, size in elements.items()
                )
                tensor = 1e21 * _tensor(
                    *(elements.get(each, 0) for each in ("RR", "TT", "PP", "RT", "RP", "TP"))
                )
                velocity = sign * np.diff(moved)
                times_s = 0.5 + np.arange(len(velocity))
                yield Record(phase, 30.5, distance_deg, 0, tensor, PREM, t_star_s, times_s, velocity)


def dsm_records(folder: Path) -> Iterator[Record]:
    """The Direct Solution Method, with the Q of its input file. Its transverse is positive to the left."""
    tensor = 1e18 * _tensor(rr=-0.193, rt=0.0998, rp=-0.148, tt=0.0571, tp=-0.141, pp=0.136)
    depths_km, quality = np.array([120, 120, 210, 210, 660, 660]), np.array([600, 80, 80, 143, 143, 312])
    layers = checked_layers(
        [
            [0, 5.8, 3.46, 2.9, 1400, 600],
            [20, 6.5, 3.85, 3.38, 1400, 600],
            [34.4, 8.04, 4.48, 3.38, 1400, 600],
        ]
    )
    for path in sorted(folder.glob("*.Ts")):
        trace = obspy.read(path)[0]
        distance_deg, azimuth_deg = float(trace.stats.sac.gcarc), float(trace.stats.sac.az)
        t_star_s = t_star_along_ray("SH", 175.8, distance_deg, depths_km, quality)
        yield Record(
            "SH",
            175.8,
            distance_deg,
            azimuth_deg,
            tensor,
            layers,
            t_star_s,
            trace.times()[::10],
            -trace.data[::10],
        )


def axisem_records(folder: Path) -> Iterator[Record]:
    """Spectral elements, with no attenuation. The source is at the North Pole, with south at longitude 0."""
    elastic = checked_layers(
        np.column_stack([PREM.top_km, PREM.vp_km_s, PREM.vs_km_s, PREM.density_g_cm3, *np.full((2, 3), 1e5)])
    )
    for test, tensor in ("test_02", _tensor(0, 0, 0, 1e20, 0, 0)), ("test_03", _tensor(0, 0, 0, 0, 0, 1e20)):
        stream = obspy.read(folder / test / "axisem.mseed")
        for line in (folder / "STATIONS").read_text().splitlines():
            name, _, latitude, longitude, *_ = line.split()
            place = 100.0, 90 - float(latitude), 180 - float(longitude)
            for phase, component, sign in [("P", "Z", 1), ("SH", "E", -1)] * (30 <= place[1] <= 90):
                trace = stream.select(station=name, channel=component)[0]
                yield Record(phase, *place, tensor, elastic, 0.0, trace.times("timestamp"), sign * trace.data)
