"""Average one rupture velocity's and geodetic weight's inversions."""

from faultvolume.inversion._averaging import average
from faultvolume.inversion._fixed_mechanism import Inversion
from faultvolume.inversion._kernels import Kernels
from faultvolume.observations._data import Observations
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    kernels, observations = job.read("kernels", Kernels), job.read("observations", Observations)
    job.write("model", average(job.read_all("inversions", Inversion), kernels, observations))
