"""SYNTHETIC teleseismic records in raw counts, as SAC files with poles and zeros."""

from functools import cache

import numpy as np
import obspy
import yaml
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.rotate import rotate_rt_ne
from pyproj import Geod

import faultvolume as fv
from faultvolume.greens.teleseismic.tracing import trace_rays
from faultvolume.model.frame import arc_deg

EVENT = {"time": "2020-01-01T00:00:00Z", "latitude": 40.0, "longitude": 140.0, "depth_km": 15, "magnitude": 7}
LAYERS = "top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n0,6,3.5,2.7,600,300\n35,8,4.5,3.3,600,300\n"
DT_S, SAMPLES = 0.1, 18000
TIMES_S = DT_S * np.arange(SAMPLES)
# A seismometer of 120 s.
POLES, GAIN = 2 * np.pi / 120 * np.array([-0.707 + 0.707j, -0.707 - 0.707j]), 2e9


@cache
def place(azimuth, distance_deg):
    """Longitude and latitude; and the rays of P and SH."""
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(140, 40, azimuth, 111.2e3 * distance_deg)
    arc = arc_deg(140, 40, longitude, latitude)
    return longitude, latitude, trace_rays(15, ["P", "SH"], [arc] * 2, [azimuth] * 2, [1, 4])


def pulse(times_s):
    """Metres. It starts with a kink, as an onset does."""
    late = np.maximum(times_s, 0)
    return 1e-4 * late / 4 * np.exp(-late / 8) * np.cos(late / 5)


def station(name, azimuth, distance_deg=50, *, late_s=0.0, first_azimuth=37.0, up=None, right=None):
    """Three traces. By default P is the pulse, SH twice it, and a larger SV comes with SH."""
    longitude, latitude, rays = place(azimuth, distance_deg)
    p_s, s_s = rays.travel_s + late_s
    up = pulse(TIMES_S - p_s) if up is None else up
    right = 2 * pulse(TIMES_S - s_s) if right is None else right
    back_azimuth = gps2dist_azimuth(40, 140, latitude, longitude)[2]
    north, east = rotate_rt_ne(-5 * pulse((TIMES_S - s_s) / 2), right, back_azimuth)
    s, random = 2j * np.pi * np.fft.rfftfreq(4 * SAMPLES, DT_S), np.random.default_rng(azimuth)
    response, stream = GAIN * s**3 / (s - POLES[0]) / (s - POLES[1]), obspy.Stream()
    for channel, angle in (("BHZ", None), ("BH1", first_azimuth), ("BH2", first_azimuth + 90)):
        ground = up if angle is None else north * np.cos(np.radians(angle)) + east * np.sin(np.radians(angle))
        counts = np.fft.irfft(np.fft.rfft(ground, 4 * SAMPLES) * response)[:SAMPLES]
        header = {"network": "XX", "station": name, "channel": channel, "delta": DT_S}
        trace = obspy.Trace(np.rint(counts + 3000 + random.normal(0, 20, SAMPLES)), header)
        trace.stats.starttime = obspy.UTCDateTime(EVENT["time"])
        trace.stats.sac = {
            "stla": latitude,
            "stlo": longitude,
            "cmpaz": angle or 0,
            "cmpinc": 90 * bool(angle),
        }
        stream += trace
    return stream


def study_of(folder, stream, *, responses=True, box=None, **section):
    (folder / "tele").mkdir(parents=True, exist_ok=True)
    for trace in stream:
        trace.write(str(folder / "tele" / f"{trace.id}.sac"), format="SAC")
        if responses:
            poles = "".join(f"{pole.real} {pole.imag}\n" for pole in POLES)
            name = f"SAC_PZs_XX_{trace.stats.station}_{trace.stats.channel}"
            (folder / "tele" / name).write_text(f"ZEROS 3\nPOLES 2\n{poles}CONSTANT {GAIN}\n")
    (folder / "layers.csv").write_text(LAYERS)
    edges = {"strike": 30, "along_km": [-40, 40], "across_km": [-15, 15], "depth_km": [3, 27]}
    config = {
        "name": "far",
        "synthetic": True,
        "event": EVENT | {"strike": 30, "dip": 45, "rake": 90},
        "layers": "layers.csv",
        "box": box or edges | {"cell_km": {"along": 10, "across": 10, "down": 6}},
        "teleseismic": {"files": ["tele"], "period_s": [5, 60]} | section,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    return fv.load_study(folder)
