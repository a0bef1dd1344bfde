"""Calls of the three released functions. The release made the same calls, and its answers are kept."""

import inspect
import warnings

import numpy as np

from faultvolume import greens, observations

FUNCTIONS = {
    "greens.seismograms": greens.seismograms,
    "greens.static_offsets": greens.static_offsets,
    "observations.read_waveforms": observations.read_waveforms,
}
LAYERS = [[0, 3.2, 1.7, 2.2, 120, 60], [1.5, 5.2, 3.0, 2.5, 400, 200], [8, 6.3, 3.6, 2.8, 800, 400]]
TENSOR = [0.7e17, -1.1e17, 0.4e17, 0.9e17, -0.5e17, 0.3e17]
SOURCE = (LAYERS, 5.0, [0.0, 4.0, 15.0, 40.0], [0.0, 35.0, 160.0, 290.0], TENSOR)
STATS = ("delta", "quantity", "absolute_time", "azimuth", "dip", "header_peak")
UNSTATED = {"sac": {"quantity": "acceleration", "unit": "gal"}}
"""What the files of a format do not say."""


def seismograms():
    return greens.seismograms(*SOURCE, dt_s=0.25, samples=128, triangle_s=1.5)


def static_offsets():
    return greens.static_offsets(*SOURCE)


def traces(folder):
    """The header and the samples of each trace in a folder of one format."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        stream = observations.read_waveforms([folder], **UNSTATED.get(folder.name, {}))
    return [(_header(trace), np.asarray(trace.data, float)) for trace in stream]


def _header(trace):
    stats = trace.stats
    header = {"id": trace.id, "starttime": str(stats.starttime), **stats.get("coordinates", {})}
    return header | {key: stats[key] for key in STATS if key in stats}


def signature(function):
    """Each parameter's name, kind and default."""
    return [
        [name, each.kind.name, "required" if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    ]
