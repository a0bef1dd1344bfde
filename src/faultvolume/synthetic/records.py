"""Raw records of a synthetic earthquake, in layers or in a synthetic basin: counts, with their responses."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy.core.inventory import (
    Channel,
    InstrumentSensitivity,
    Network,
    PolesZerosResponseStage,
    Response,
    Station,
)

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.tables.columns import DEGREES, PLAIN, Column, position_columns
from faultvolume.formats.tables.table import read_table
from faultvolume.greens.finite_difference.earths import ThreeDEarth
from faultvolume.greens.finite_difference.grid import USUAL_POINTS, GridLimits, Speeds, plan_grid
from faultvolume.greens.layered.earth import layered_motion
from faultvolume.model.earth_models import Basin, map_places
from faultvolume.model.frame import LocalFrame, on_surface, unit_vector
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import Frequencies, roll_off

# The truth must not share the grid, and so the errors, of what is scored against it.
_FINER = 1.2
_MAP_POINTS, _MOST_GB = 200, 8.0
_COLUMNS = (
    Column("site", "site"),
    *position_columns(),
    Column("sensor", "sensor", required=False),
    Column("first_azimuth", "first_azimuth", DEGREES, required=False),
    Column("components", "components", PLAIN, required=False, limits=(2, 3)),
)
# Input units, derivatives of displacement, SEED codes, zeros, poles and counts a unit:
# a force-balance accelerometer, a velocity meter whose 30 s corner bends the band, and one of 120 s.
_SENSORS: dict[str, tuple[str, int, str, list[complex], list[complex], float]] = {
    "acceleration": ("M/S**2", 2, "BN", [], [-222.1 + 222.1j, -222.1 - 222.1j], 4e5),
    "velocity": ("M/S", 1, "BH", [0j, 0j], [-0.1481 + 0.1481j, -0.1481 - 0.1481j], 4e6),
    "broadband": ("M/S", 1, "BH", [0j, 0j], [-0.037 + 0.037j, -0.037 - 0.037j], 4e6),
}
_RATE_HZ = 20
_QUIET_S = 20
# The end of the period is spoilt by what comes round again, so the record stops short of it.
_SPOILT_S = 25


def synthetic_basin(
    layers: Layers, thickness_km: Sequence[float], hollows: Sequence[Mapping[str, Any]]
) -> Basin:
    """The top layers have `thickness_km` far away, and thicken in elliptical Gaussian hollows."""
    if len(thickness_km) >= len(layers.top_km):
        raise InputError(
            f"simulation.basin.thickness_km has {len(thickness_km)} values, and there are only "
            f"{len(layers.top_km) - 1} layers above the half-space. Give fewer, or add layers."
        )
    centres, radii = (np.array([hollow[key] for hollow in hollows]) for key in ("centre_km", "radii_km"))
    reach = 2.5 * radii.max(axis=1, keepdims=True)
    north, east = np.linspace((centres - reach).min(axis=0), (centres + reach).max(axis=0), _MAP_POINTS).T
    total = np.array(thickness_km)[:, None]
    for hollow, centre, (long, short) in zip(hollows, centres, radii, strict=True):
        turned = (map_places(north, east) - centre) @ [1, 1j] * np.exp(-1j * np.radians(hollow["strike"]))
        shape = np.exp(-((turned.real / long) ** 2) - (turned.imag / short) ** 2)
        total = total + np.outer(hollow["thickness_km"], shape)
    return Basin(layers, north, east, total.reshape(-1, len(north), len(east)))


def basin_motion(
    source: FiniteSource, basin: Basin, receivers_km: Array, frequencies: Frequencies, duration_s: float
) -> Array:
    """Displacement by finite differences: (receiver, [north, east, up], frequency)."""
    shortest_s = 2 * frequencies.period_s / frequencies.stop
    speeds = Speeds.of(basin.columns(map_places(basin.north_km, basin.east_km)))
    spacing_km = speeds.least_at(0) * shortest_s / (_FINER * USUAL_POINTS)
    limits = GridLimits("simulation.basin", spacing_km, most_memory_gb=_MOST_GB)
    points_km = np.vstack([source.cells.position_km, on_surface(receivers_km)])
    try:
        grid = plan_grid(speeds, points_km, shortest_s, duration_s, limits)
    except InputError:
        raise InputError(
            f"simulation.basin: its grid would need over {limits.most_memory_gb:g} GB, or too many steps. "
            "Lower simulation.highest_hz, or leave out the farthest stations."
        ) from None
    return ThreeDEarth(basin, grid, duration_s).motion(*source.triangles(), receivers_km, frequencies)


def simulate_records(
    source: FiniteSource,
    earth: Layers | Basin,
    sites: Path,
    frame: LocalFrame,
    origin_time: str,
    *,
    highest_hz: float,
    noise_percent: float,
    seed: int,
    coda_s: float,
) -> tuple[Any, Any]:
    """Record a source as real instruments would, with white noise and an offset in each channel.

    Parameters
    ----------
    source
        The earthquake. In a basin, its moment rates must be triangles.
    earth
        Layers take wavenumber integration, and a basin finite differences.
    sites
        A table of stations. It may give each one's sensor, first azimuth and number of components.
    frame
        The map that the source lies on.
    origin_time
        ISO, in UTC.
    highest_hz
        The records are low-passed to nothing at this frequency.
    noise_percent
        Of each station's root mean square.
    seed
        For the noise and the offsets.
    coda_s
        How long the records last after slow S waves reach the farthest station.

    Returns
    -------
    stream
        An ObsPy stream of counts.
    inventory
        Its ObsPy inventory.
    """
    table = read_table(sites, _COLUMNS)
    receivers = np.column_stack(frame.to_local(table["longitude"], table["latitude"]))
    layers = earth.layers if isinstance(earth, Basin) else earth
    farthest = max(
        np.linalg.norm(source.cells.position_km - [*receiver, 0], axis=1).max() for receiver in receivers
    )
    slow = 0.8 * layers.mean_vs_above(source.cells.position_km[:, 2].mean())
    end_s = math.ceil(source.window_starts_s.max() + farthest / slow + coda_s)
    frequencies = Frequencies.up_to(highest_hz, end_s + _SPOILT_S)
    laplace = frequencies.laplace
    if isinstance(earth, Basin):
        ground = basin_motion(source, earth, receivers, frequencies, end_s - _SPOILT_S / 2)
    else:
        ground = layered_motion(source, earth, receivers, frequencies)
    ground *= roll_off(laplace, 0.82 * highest_hz, highest_hz)

    random, origin = np.random.default_rng([seed, 1]), obspy.UTCDateTime(origin_time)
    stream, network = obspy.Stream(), Network("XX", description="SYNTHETIC")
    for row, place in enumerate(table.places):
        code, longitude, latitude = str(table["site"][row]), table["longitude"][row], table["latitude"][row]
        sensor = table["sensor"][row] or "acceleration"
        if sensor not in _SENSORS or not (code.isascii() and code.isalnum() and len(code) <= 5):
            raise InputError(
                f"{place}: give a site of up to five letters or digits, and a sensor of "
                f"{' or '.join(_SENSORS)}."
            )
        first = np.nan_to_num(table["first_azimuth"][row]) % 360
        axes = [
            ("1" if first else "N", first, 0),
            ("2" if first else "E", (first + 90) % 360, 0),
            ("Z", 0, -90),
        ]
        axes = axes[: int(np.nan_to_num(table["components"][row], nan=3))]
        north = frame.true_north_deg(longitude, latitude)
        directions = np.array([unit_vector(azimuth + north, dip) for _, azimuth, dip in axes])
        transfer, response = _instrument(sensor, laplace)
        # The roll-off spreads an arrival a few seconds ahead of it, so time zero is moved into the period.
        early = np.exp(-laplace * _SPOILT_S / 2)
        motion = frequencies.sample(
            directions @ ground[row] * transfer * early, int(frequencies.period_s * _RATE_HZ)
        )
        motion = motion[:, : end_s * _RATE_HZ]
        motion = np.pad(motion, ((0, 0), (int((_QUIET_S - _SPOILT_S / 2) * _RATE_HZ), 0)))
        noise = noise_percent / 100 * np.sqrt(np.mean(motion**2)) * random.normal(size=motion.shape)
        counts = np.rint(motion + noise + random.uniform(-5000, 5000, (len(axes), 1))).astype(np.int32)
        station = Station(code, latitude, (longitude + 180) % 360 - 180, 0.0)
        for (letter, azimuth, dip), data in zip(axes, counts, strict=True):
            name = _SENSORS[sensor][2] + letter
            header = {"network": "XX", "station": code, "channel": name, "sampling_rate": _RATE_HZ}
            stream += obspy.Trace(data, header | {"starttime": origin - _QUIET_S})
            station.channels.append(
                Channel(
                    name,
                    "",
                    latitude,
                    station.longitude,
                    0.0,
                    0.0,
                    azimuth,
                    dip,
                    sample_rate=_RATE_HZ,
                    response=response,
                )
            )
        network.stations.append(station)
    return stream, obspy.Inventory([network], source="faultvolume: SYNTHETIC", created=origin)


def _instrument(sensor: str, laplace: Array) -> tuple[Array, Any]:
    """Counts for each metre of displacement, and the same as StationXML states it."""
    units, derivatives, _, zeros, poles, gain = _SENSORS[sensor]

    def shape(s: Array) -> Array:
        return np.prod(s[:, None] - zeros, axis=1) / np.prod(s[:, None] - poles, axis=1)

    normalisation = 1 / abs(shape(np.array([2j * np.pi]))[0])
    stage = PolesZerosResponseStage(
        1,
        gain,
        1.0,
        units,
        "COUNTS",
        "LAPLACE (RADIANS/SECOND)",
        1.0,
        zeros,
        poles,
        normalization_factor=normalisation,
    )
    response = Response(
        instrument_sensitivity=InstrumentSensitivity(gain, 1.0, units, "COUNTS"), response_stages=[stage]
    )
    return gain * normalisation * shape(laplace) * laplace**derivatives, response
