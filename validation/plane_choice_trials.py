"""Is the choice of plane right, and `decisive` honest? SYNTHETIC repeats of a finished study.

Each has new slip, layers and noise, and every other one lies on the study's auxiliary plane. A `rough` one
also gives each station layers of its own, and tells the search a wrong hypocentre and origin time. Its
rupture velocity and rise time vary too, so that neither lies where the search expects it.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.analyses.plane_choice.point_source import Synthetics, find_point_source
from faultvolume.analyses.plane_choice.rectangles import Origin, size_from_moment
from faultvolume.analyses.plane_choice.search import choose_plane
from faultvolume.analyses.plane_choice.settings import PlaneChoiceSettings
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.formats.hdf5 import read
from faultvolume.greens.layered.earth import layered_motion
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism, double_couple, nodal_planes, plane_axes
from faultvolume.study.loading import load_study
from faultvolume.synthetic.rupture import perturbed, uneven_rupture

NOISE = 0.05
PATH_PERCENT, HYPOCENTRE_KM, ORIGIN_S = 2.0, 2.0, 0.3


def recorded(
    like: Waveforms,
    rupture: FiniteSource,
    layers: Layers,
    paths: list[Layers] | None,
    noise: float,
    random: np.random.Generator,
) -> Waveforms:
    """The rupture in the windows of `like`, with noise in the band that is a share of each station's RMS."""
    grid = Synthetics(like, layers)
    if paths:
        pairs = zip(paths, grid.position_km, strict=True)
        ground = np.concatenate(
            [layered_motion(rupture, own, at[None], grid.frequencies) for own, at in pairs]
        )
    else:
        ground = layered_motion(rupture, layers, grid.position_km, grid.frequencies)
    traces = grid.traces(np.einsum("cd,cdf->cf", like.direction, ground[grid.owner]))
    clean = replace(like, values_m=traces[grid.inside])
    steady = replace(grid.frequencies, first=1, damping=0.0)
    white = random.normal(size=(len(traces), len(steady), 2)) @ [1, 1j]
    hum = (
        white
        * like.passband.response(steady.laplace)
        @ steady.synthesis(like.dt_s * np.arange(traces.shape[1]))
    ).real
    traces += noise * clean.station_rms()[:, None] * hum / hum.std()
    noisy = replace(like, values_m=traces[grid.inside])
    return replace(noisy, sigma_m=noisy.station_rms())


def synthetic_repeat(name: str, seed: int, rough: bool) -> tuple[Synthetics, Origin, dict[str, Any]]:
    study = load_study(Path(f"config/{name}.yaml"))
    simulation, random = study.settings.simulation, np.random.default_rng([seed, 7])
    segment, hypocentre = simulation.segments[0].model_dump(), study.event.hypocentre_km
    if seed % 2:
        segment = _on_auxiliary_plane(segment, hypocentre)
    given = simulation.model_dump(include={"rupture_velocity_km_s", "rise_time_s", "layer_error_percent"})
    if rough:
        given |= {"rupture_velocity_km_s": random.uniform(2.0, 3.1), "rise_time_s": random.uniform(1, 3)}
    rupture, layers = uneven_rupture([segment], study.layers, hypocentre, spacing_km=2, seed=seed, **given)
    like, paths = read(study.results / "plane_choice/waveforms.h5", Waveforms), None
    truth = segment | {
        "offset_km": segment["centre_km"] - hypocentre,
        "velocity": given["rupture_velocity_km_s"],
    }
    if rough:
        paths = [perturbed(layers, PATH_PERCENT, random) for _ in set(like.station)]
        error = HYPOCENTRE_KM * random.normal(size=3)
        cells = replace(rupture.cells, position_km=rupture.cells.position_km + error * [1, 1, 0])
        rupture = replace(rupture, cells=cells, front_s=rupture.front_s + ORIGIN_S * random.normal())
        hypocentre = hypocentre + error * [0, 0, 1]
    synthetics = Synthetics(recorded(like, rupture, layers, paths, NOISE, random), study.layers)
    return synthetics, Origin(hypocentre, study.analysis(PlaneChoiceSettings).hypocentre_error_km), truth


def _on_auxiliary_plane(segment: dict[str, Any], hypocentre_km: np.ndarray) -> dict[str, Any]:
    """The same size, with the hypocentre at the same place on it."""
    plane = Mechanism(segment["strike"], segment["dip"], segment["rake"])
    other = nodal_planes(double_couple(*plane), plane)[1]
    offset = np.array(plane_axes(*plane[:2])) @ (segment["centre_km"] - hypocentre_km)
    return (
        segment | other._asdict() | {"centre_km": hypocentre_km + offset @ np.array(plane_axes(*other[:2]))}
    )


def trial(name: str, seed: int, rough: bool) -> dict[str, Any]:
    synthetics, origin, truth = synthetic_repeat(name, seed, rough)
    point = find_point_source(synthetics, origin.hypocentre_km[2])
    choice = choose_plane(synthetics, point, size_from_moment(point), origin)
    along, _, normal = plane_axes(truth["strike"], truth["dip"])
    true = max(choice.planes, key=lambda fit: abs(plane_axes(*fit.rectangle.mechanism[:2])[2] @ normal))
    found = true.rectangle
    low, high = true.velocity_interval_km_s
    return {
        "right": true is choice.best,
        "decisive": not choice.doubts,
        "wins_percent": choice.wins_percent,
        "right_direction": bool(
            (found.segment(np.zeros(3)).centre_km @ along) * (truth["offset_km"] @ along) > 0
        ),
        "velocity_error_km_s": true.mean_velocity_km_s - truth["velocity"],
        "interval_holds": bool(low <= truth["velocity"] <= high),
    }
