"""The study's geometry, from a job's settings."""

import numpy as np

from faultvolume._arrays import Array
from faultvolume.source._frame import LocalFrame
from faultvolume.stages._job import Job


def frame_of(job: Job) -> LocalFrame:
    return LocalFrame(job.settings["event"]["longitude"], job.settings["event"]["latitude"])


def hypocentre_of(job: Job) -> Array:
    return np.array([0.0, 0.0, job.settings["event"]["depth_km"]])
