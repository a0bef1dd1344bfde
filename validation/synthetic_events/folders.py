"""Write a scenario as the study that a user would have, with its errors; and the truth beside that folder."""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import obspy
import yaml
from obspy.core.inventory import Channel, Network, Response, Station
from scipy.signal import butter, sosfilt
from scipy.signal.windows import tukey

from faultvolume.arrays import Array
from faultvolume.formats.tables.table import csv_text
from faultvolume.model.frame import LocalFrame, on_surface
from faultvolume.model.layers import first_arrival_s
from faultvolume.model.spectra import Frequencies, roll_off
from faultvolume.model.tensors import moment_magnitude
from validation.scoring import digest_of
from validation.synthetic_events.engines import MOTION, OFFSETS
from validation.synthetic_events.families import draw_earthquake, random_of
from validation.synthetic_events.scenario import Earthquake, Scenario, draw_scenario

ORIGIN = obspy.UTCDateTime(2020, 1, 1, 12)
ORIGIN_ERROR_S, MAGNITUDE_ERROR = 1.0, 0.1
_REMARK = "SYNTHETIC data, made by faultvolume's validation"

RATE_HZ, QUIET_S, _COUNTS_PER_M_S2 = 10, 90, 4e5
# In shortest periods: how far the low-pass filter spreads an arrival ahead of it, and the coda's length.
_LEAD, _CODA = 6, 8
_SLOWEST_KM_S = 2.0
# One standard deviation. The delay is in shortest periods, as the paths' lengths are.
_LOG_GAIN, _DELAY = 0.15, 0.15
# Shares of a station's RMS displacement within the band.
_SCATTERED, _AMBIENT = 0.1, 0.005
_ECHOES = 12

# The tables state these sigmas. They omit the local error, which is a share of each site's offset.
_GNSS_SIGMA_M = np.array([0.003, 0.003, 0.008])
_ATMOSPHERE_M, _ATMOSPHERE_KM, _PIXEL_M, _RAMP_M = 0.01, 15.0, 0.003, 0.02


def generator_digest() -> str:
    """Of the generator alone: data need not be made again each time that the inversion changes."""
    names = ("scenario", "families", "engines", "folders")
    return digest_of(Path(__file__).with_name(f"{name}.py") for name in names)


def written(seed: int, folder: Path) -> dict[str, Any]:
    """The truth of a single plane's `folder`/study."""
    return written_once(folder, lambda study: write_study(draw_scenario(seed), study))


def written_family(family: str, seed: int, folder: Path) -> None:
    """Only the search is scored, so the ensemble is the smallest that a config allows."""

    def write(study: Path) -> dict[str, Any]:
        settings = {"name": f"{family}{seed}", "surface": {"earths": 2, "resamplings": 1}}
        write_folder(draw_earthquake(family, seed), study, random_of(family, seed, 1), **settings)
        return {"family": family, "seed": seed}

    written_once(folder, write)


def written_once(folder: Path, write: Callable[[Path], dict[str, Any]]) -> dict[str, Any]:
    """What `write` says of `folder`/study, which it writes unless this generator has done so already."""
    path = folder / "truth.json"
    if not (path.exists() and json.loads(path.read_text())["generator"] == generator_digest()):
        path.unlink(missing_ok=True)
        shutil.rmtree(folder / "study", ignore_errors=True)
        truth = write(folder / "study")
        path.write_text(json.dumps(truth | {"generator": generator_digest()}, indent=1))
    return json.loads(path.read_text())


def write_folder(
    scenario: Earthquake, folder: Path, random: np.random.Generator, **settings: Any
) -> tuple[LocalFrame, float]:
    """Returns the study's map, and how late its origin time is. `settings` are added to its config."""
    longitude, latitude = random.uniform([-180, -55], [180, 55]).round(3).tolist()
    frame, magnitude = LocalFrame(longitude, latitude), moment_magnitude(scenario.rupture.moment_nm)
    late_s = float(random.choice([-1, 1])) * ORIGIN_ERROR_S
    config: dict[str, Any] = {
        "name": f"synthetic{scenario.seed}",
        "synthetic": True,
        "event": {
            "time": str(ORIGIN + late_s),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": round(scenario.catalogue_depth_km, 2),
            "magnitude": round(magnitude + random.normal(0, MAGNITUDE_ERROR), 1),
        },
        "layers": "layers.csv",
        "box": "auto",
        **settings,
    }
    folder.mkdir(parents=True)
    (folder / "layers.csv").write_text(csv_text(scenario.given_layers.columns, _REMARK))
    if "records" in scenario.data:
        _write_records(scenario, frame, folder / "records", random)
        config["waveforms"] = {"files": ["records/"]}
    if "gnss" in scenario.data:
        places = np.vstack([scenario.sites_km, *[scenario.pixels_km] * ("insar" in scenario.data)])
        offsets = OFFSETS[scenario.engine](scenario.rupture, scenario.true_layers, places)
        sites, pixels = np.split(_to_true_north(offsets, frame, places), [len(scenario.sites_km)])
        (folder / "gnss.csv").write_text(_gnss(sites, scenario, frame, random))
        config["geodesy"] = {"gnss": "gnss.csv"}
        if len(pixels):
            (folder / "track.csv").write_text(_insar(pixels, scenario.pixels_km, frame, random))
            config["geodesy"]["insar"] = ["track.csv"]
    (folder / "study.yaml").write_text(f"# {_REMARK}\n{yaml.safe_dump(config, sort_keys=False)}")
    return frame, late_s


def write_study(scenario: Scenario, folder: Path) -> dict[str, Any]:
    """Returns the truth, of which the folder holds nothing."""
    frame, late_s = write_folder(scenario, folder, np.random.default_rng([scenario.seed, 1]))
    segment = scenario.segment
    north = float(frame.true_north_deg(*frame.to_geographic(*segment.centre_km[:2])))
    named = ("seed", "style", "engine", "data", "one_sided", "shortest_s", "rake", "rupture_velocity_km_s")
    return {name: getattr(scenario, name) for name in named} | {
        "mw": moment_magnitude(scenario.rupture.moment_nm),
        "moment_nm": scenario.rupture.moment_nm,
        "strike": (segment.strike - north) % 360,
        "dip": segment.dip,
        "length_km": segment.length_km,
        "width_km": segment.width_km,
        "top_km": abs(round(segment.top_km, 6)),
        "centroid_km": scenario.rupture.centroid_km.tolist(),
        "hypocentre_km": scenario.hypocentre_km.tolist(),
        "catalogue_late_s": late_s,
        "vs_km_s": scenario.true_layers.vs_km_s.tolist(),
    }


def _to_true_north(motion: Array, frame: LocalFrame, places_km: Array) -> Array:
    """`motion` is real, and is (place, [north, east, up], ...) on the map's axes."""
    turn = np.exp(-1j * np.radians(frame.true_north_deg(*frame.to_geographic(*places_km.T))))
    turned = ((motion[:, 0] + 1j * motion[:, 1]).T * turn).T
    return np.stack([turned.real, turned.imag, motion[:, 2]], axis=1)


def ground_velocity(scenario: Earthquake) -> Array:
    """(station, [north, east, up], sample) in m/s, from `QUIET_S` before the origin, with no errors.

    It is whole to 2 / `shortest_s`, twice the band's highest frequency, and holds the static offset.
    """
    rupture, shortest_s = scenario.rupture, scenario.shortest_s
    farthest_km = max(rupture.cells.distance_from(place).max() for place in on_surface(scenario.stations_km))
    lead_s = np.ceil(_LEAD * shortest_s)
    kept_s = lead_s + rupture.front_s.max() + farthest_km / _SLOWEST_KM_S + _CODA * shortest_s
    # Undoing the damping magnifies errors towards the end of the period, so that part is not kept.
    frequencies = Frequencies.up_to(2.7 / shortest_s, np.ceil(1.2 * kept_s), 2 * np.pi)
    s = frequencies.laplace
    spectra = MOTION[scenario.engine](rupture, scenario.true_layers, scenario.stations_km, frequencies)
    spectra *= s * roll_off(s, 2.3 / shortest_s, 2.7 / shortest_s) * np.exp(-s * lead_s)
    kept = frequencies.sample(spectra, int(frequencies.period_s) * RATE_HZ)[..., : int(kept_s * RATE_HZ)]
    kept *= tukey(kept.shape[-1], lead_s / kept_s)
    # The low-pass filter rings before P, where real records are quiet and their zero level is taken.
    *epicentre_km, depth_km = scenario.hypocentre_km
    times_s = np.arange(kept.shape[-1]) / RATE_HZ - lead_s
    for traces, distance_km in zip(kept, np.hypot(*(scenario.stations_km - epicentre_km).T), strict=True):
        p_s = first_arrival_s(scenario.true_layers, "P", depth_km, distance_km)
        traces *= np.cos(np.pi / 2 * np.clip((p_s - times_s) / (shortest_s / 4), 0, 1)) ** 2
    # The ground then rests for long enough to fill any window.
    return np.pad(kept, ((0, 0), (0, 0), (int(QUIET_S - lead_s) * RATE_HZ, int(60 + kept_s / 2) * RATE_HZ)))


def recorded(velocity: Array, shortest_s: float, random: np.random.Generator) -> Array:
    """One station's acceleration, with its gain, its delay and its noise.

    Most noise in strong motion is scattered from the signal itself. Here that is a train of random echoes,
    which mix the components and leave the final offset alone.
    """
    samples = velocity.shape[-1]
    s = 2j * np.pi * np.fft.rfftfreq(samples, 1 / RATE_HZ)
    band = butter(4, [0.1 / shortest_s, 1 / shortest_s], "band", fs=RATE_HZ, output="sos")

    def in_band(acceleration: Array) -> float:
        return float(np.linalg.norm(sosfilt(band, acceleration).cumsum(axis=-1).cumsum(axis=-1)))

    delay_s = _DELAY * shortest_s * random.normal()
    spectra = random.lognormal(0, _LOG_GAIN) * np.fft.rfft(velocity) * s * np.exp(-s * delay_s)
    mixing, lags_s = random.normal(size=(_ECHOES, 3, 3)), random.uniform(0, _CODA * shortest_s, _ECHOES)
    echoes = np.einsum("eij,ef,jf->if", mixing - mixing.mean(axis=0), np.exp(-np.outer(lags_s, s)), spectra)
    signal = np.fft.irfft(spectra, samples)
    noises = ((_SCATTERED, np.fft.irfft(echoes, samples)), (_AMBIENT, random.normal(size=signal.shape)))
    return signal + sum(share * in_band(signal) / in_band(noise) * noise for share, noise in noises)


def _write_records(
    scenario: Earthquake, frame: LocalFrame, folder: Path, random: np.random.Generator
) -> None:
    """Accelerometers' counts in miniSEED, with StationXML."""
    folder.mkdir()
    velocities = _to_true_north(ground_velocity(scenario), frame, scenario.stations_km)
    response = Response.from_paz([], [], _COUNTS_PER_M_S2, input_units="M/S**2", output_units="COUNTS")
    network = Network("XX", description="SYNTHETIC")
    for number, (velocity, place_km) in enumerate(zip(velocities, scenario.stations_km, strict=True), 1):
        longitude, latitude = map(float, frame.to_geographic(*place_km))
        station, stream = Station(f"S{number:02}", latitude, longitude, 0.0), obspy.Stream()
        counts = _COUNTS_PER_M_S2 * recorded(velocity, scenario.shortest_s, random)
        counts = np.rint(counts + random.uniform(-5000, 5000, (3, 1))).astype(np.int32)
        header = {"network": "XX", "station": station.code, "sampling_rate": RATE_HZ}
        for (name, azimuth, dip), data in zip(
            (("BNN", 0, 0), ("BNE", 90, 0), ("BNZ", 0, -90)), counts, strict=True
        ):
            stream += obspy.Trace(data, header | {"channel": name, "starttime": ORIGIN - QUIET_S})
            station.channels.append(
                Channel(
                    name, "", latitude, longitude, 0, 0, azimuth, dip, sample_rate=RATE_HZ, response=response
                )
            )
        stream.write(folder / f"XX.{station.code}.mseed", format="MSEED")
        network.stations.append(station)
    inventory = obspy.Inventory([network], source=_REMARK, created=ORIGIN)
    inventory.write(str(folder / "stations.xml"), format="STATIONXML")


def _positions(places_km: Array, frame: LocalFrame) -> dict[str, Array]:
    return dict(zip(("longitude", "latitude"), np.round(frame.to_geographic(*places_km.T), 5), strict=True))


def _gnss(offsets_m: Array, scenario: Earthquake, frame: LocalFrame, random: np.random.Generator) -> str:
    local_m = scenario.local_error * np.linalg.norm(offsets_m, axis=1, keepdims=True) / np.sqrt(3)
    north, east, up = random.normal(offsets_m, np.hypot(_GNSS_SIGMA_M, local_m)).round(4).T
    columns = {"site": [f"G{number + 1:03}" for number in range(len(up))]}
    columns |= _positions(scenario.sites_km, frame)
    columns |= {"east_m": east, "north_m": north, "up_m": up}
    for axis, sigma_m in zip(("east", "north", "up"), _GNSS_SIGMA_M, strict=True):
        columns[f"sigma_{axis}_m"] = np.full(len(up), sigma_m)
    return csv_text(columns, _REMARK)


def _insar(offsets_m: Array, places_km: Array, frame: LocalFrame, random: np.random.Generator) -> str:
    """A right-looking radar on an ascending or a descending pass."""
    towards = np.exp(1j * np.radians(random.choice([-12, 192]) - 90))
    nearness = places_km @ [towards.real, towards.imag]
    incidence = np.radians(np.interp(nearness, (nearness.min(), nearness.max()), (44, 32)))
    look = np.column_stack([np.outer(np.sin(incidence), [towards.real, towards.imag]), np.cos(incidence)])
    # Plane waves whose wavenumbers have a Cauchy distribution sum to a field of exponential covariance.
    count = 400
    wavenumbers = random.normal(size=(2, count)) / abs(random.normal(size=count)) / _ATMOSPHERE_KM
    waves = np.cos(places_km @ wavenumbers + random.uniform(0, 2 * np.pi, count))
    atmosphere = _ATMOSPHERE_M * np.sqrt(2 / count) * waves.sum(axis=1)
    ramp = _RAMP_M * (places_km / np.ptp(places_km, axis=0) @ random.normal(size=2) + random.normal())
    los_m = random.normal(np.sum(look * offsets_m, axis=1) + atmosphere + ramp, _PIXEL_M)
    north, east, up = look.round(4).T
    columns = {"los_m": los_m.round(4), "look_east": east, "look_north": north, "look_up": up}
    return csv_text(
        _positions(places_km, frame) | columns | {"sigma_m": np.full(len(up), _ATMOSPHERE_M)}, _REMARK
    )
