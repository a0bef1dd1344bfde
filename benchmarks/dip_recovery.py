"""Find the faults of seeded SYNTHETIC earthquakes with the default settings, and score the dips."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.made_up_events import LAYERS, PASSBAND, made_up_event
from faultvolume.config._defaults import positive_velocities, positive_windows
from faultvolume.config._settings import PositiveSettings, SurfaceSettings
from faultvolume.inversion._positive import choose_positive, invert_positive
from faultvolume.inversion._surface._intervals import intervals
from faultvolume.inversion._surface._search import find_fault
from faultvolume.inversion._surface._uncertainty import draw
from faultvolume.source._tensors import scalar_moment
from faultvolume.source._timing import TimeWindows

# Seeds below 100 were seen while the method was designed, so these were not.
SEEDS = range(100, 120)


def score(seed: int) -> dict[str, float]:
    event, positive, surface = made_up_event(seed), PositiveSettings(), SurfaceSettings()
    kernels, observations, depth_km = event.kernels(), event.observations, event.hypocentre_km[2]
    vs = LAYERS.vs_at(depth_km)
    windows = TimeWindows(**positive_windows(None, PASSBAND.shortest_s, event.box.edges, depth_km, vs))
    choices = choose_positive(
        kernels,
        observations,
        LAYERS,
        event.guess,
        windows,
        velocities_km_s=positive_velocities(vs),
        cone_deg=positive.cone_degrees,
    )
    volume = invert_positive(kernels, observations, LAYERS, choices)
    found = find_fault(volume, choices, kernels, observations, LAYERS, most_segments=surface.most_segments)
    options = {"layer_error_percent": surface.layer_error_percent, "draws": surface.resamplings}
    spread = intervals(
        found,
        [
            draw(found, observations, LAYERS, seed=[surface.seed, n + 1], **options)
            for n in range(surface.earths)
        ],
    )

    # Only now is the truth looked at. It is named as the found plane is, even past the vertical.
    strike, dip = found.patches[0, :2]
    turn = (event.segment.strike - strike + 180) % 360 - 180
    true_dip = event.segment.dip if abs(turn) < 90 else 180 - event.segment.dip
    true_strike = strike + (turn + 90) % 180 - 90
    true_moment = float(scalar_moment(event.rupture.tensors_nm.sum(axis=0)))
    return {
        "seed": seed,
        "true_dip": event.segment.dip,
        "segments": len(found.patches),
        "decisive": found.contest.decisive,
        "dip_error": float(dip - true_dip),
        "dip_half_width": float(np.ptp(spread.dip[0]) / 2),
        "strike_error": float(strike - true_strike),
        "moment_ratio": found.best.source.moment_nm / true_moment,
        "dip_covered": bool(spread.dip[0, 0] <= true_dip <= spread.dip[0, 1]),
        "strike_covered": bool(spread.strike[0, 0] <= true_strike <= spread.strike[0, 1]),
        "moment_covered": bool(spread.moment_nm[0] <= true_moment <= spread.moment_nm[1]),
    }


def run() -> list[dict[str, float]]:
    """A process for each core, with one thread each."""
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))
    scores = []
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for result in pool.map(score, SEEDS):
            print(result, flush=True)
            scores.append(result)
    return scores
