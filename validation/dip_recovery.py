"""Find the faults of seeded SYNTHETIC earthquakes with the default settings, and score the dips."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.inversion.positive.solve import choose_positive, invert_positive
from faultvolume.inversion.surface.result import intervals
from faultvolume.inversion.surface.search import find_fault
from faultvolume.inversion.surface.uncertainty import bootstrap
from faultvolume.model.spectra import TimeWindows
from faultvolume.study.plan import positive_velocities, positive_windows
from faultvolume.study.settings import PositiveSettings, SurfaceSettings
from validation.synthetic_events import LAYERS, PASSBAND, synthetic_event

# Seeds below 100 were seen while the method was designed, so these were not.
SEEDS = range(100, 120)


def score(seed: int) -> dict[str, float]:
    event, positive, surface = synthetic_event(seed), PositiveSettings(), SurfaceSettings()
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
    found = find_fault(
        volume, choices, kernels, observations, LAYERS, TabulatedGreens, most_segments=surface.most_segments
    )
    options = {"layer_error_percent": surface.layer_error_percent, "samples": surface.resamplings}
    spread = intervals(
        found,
        [
            bootstrap(found, observations, LAYERS, TabulatedGreens, seed=[surface.seed, n + 1], **options)
            for n in range(surface.earths)
        ],
    )

    # Only now is the truth looked at. It is named as the found plane is, even past the vertical.
    strike, dip = found.patches[0, :2]
    turn = (event.segment.strike - strike + 180) % 360 - 180
    true_dip = event.segment.dip if abs(turn) < 90 else 180 - event.segment.dip
    true_strike = strike + (turn + 90) % 180 - 90
    true_moment = event.rupture.moment_nm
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
