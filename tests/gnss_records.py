"""SYNTHETIC high-rate GNSS positions, and the files that they come in."""

from functools import cache

import numpy as np
import obspy
import yaml

import faultvolume as fv
from faultvolume.model.frame import LocalFrame
from faultvolume.study.calls import run

EVENT = {"time": "2020-01-01T00:00:00Z", "latitude": 40.0, "longitude": 140.0, "depth_km": 10, "magnitude": 7}
ORIGIN = obspy.UTCDateTime(EVENT["time"])
LAYERS = "top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n0,6,3.5,2.7,600,300\n35,8,4.5,3.3,600,300\n"
TIMES_S = np.arange(-120.0, 150.0)
# North and east in km. All are 40 km away, so P comes at 7 s and S at 12 s.
SITES = {"AAAA": (40, 0), "BBBB": (0, 40), "CCCC": (-40, 0)}
OFFSETS_M = {"E": 0.3, "N": -0.2, "Z": 0.1}


def place(site):
    """Longitude and latitude."""
    return tuple(map(float, LocalFrame(140, 40).to_geographic(*np.array(SITES[site], float))))


def ramp(times_s):
    """From 0 to 1, with a wave on top."""
    late = np.maximum(times_s - 10, 0)
    return 1 - np.exp(-((late / 6) ** 2)) + 0.4 * (late / 8) ** 2 * np.exp(-late / 6) * np.sin(late / 1.5)


@cache
def _noise(site):
    return np.random.default_rng(list(site.encode())).normal(size=(3, len(TIMES_S)))


def motion(site="AAAA", noise_m=0.002):
    """East, north and up in whole micrometres, about a level that is not zero."""
    clean = np.outer(list(OFFSETS_M.values()), ramp(TIMES_S))
    return (clean + noise_m * _noise(site) + [[1.5], [-0.7], [0.2]]).round(6)


def stream_of(site, values, times_s=TIMES_S):
    header = {
        "network": "XX",
        "station": site,
        "starttime": ORIGIN + times_s[0],
        "delta": np.diff(times_s)[0],
    }
    return obspy.Stream(
        [
            obspy.Trace(row.copy(), header | {"channel": f"LX{name}"})
            for name, row in zip("ENZ", values, strict=True)
        ]
    )


def text_of(values, times_s=TIMES_S, header="time,east_m,north_m,up_m"):
    rows = (f"{time},{e:.6f},{n:.6f},{u:.6f}" for time, e, n, u in zip(times_s, *values, strict=True))
    return "\n".join([header, *rows]) + "\n"


def study_of(folder, files=None, **section):
    """`files` holds text by name, which joins a table of the sites and whatever is in `folder`/hr."""
    (folder / "hr").mkdir(parents=True, exist_ok=True)
    sites = "".join("{},{},{}\n".format(site, *place(site)) for site in SITES)
    for name, text in ({"sites.csv": f"station,longitude,latitude\n{sites}"} | (files or {})).items():
        (folder / "hr" / name).write_text(text)
    (folder / "layers.csv").write_text(LAYERS)
    edges = {"strike": 30, "along_km": [-20, 20], "across_km": [-5, 5], "depth_km": [2, 14]}
    config = {
        "name": "positions",
        "synthetic": True,
        "event": EVENT | {"strike": 30, "dip": 80, "rake": 180},
        "layers": "layers.csv",
        "box": edges | {"cell_km": {"along": 10, "across": 5, "down": 6}},
        "high_rate_gnss": {"files": ["hr"]} | section,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    return fv.load_study(folder)


def read(folder, files=None, **section):
    return run(study_of(folder, files, **section).readers["high_rate_gnss"])
