"""Misfit against each segment's dip."""

from faultvolume.inversion._surface._dip_profiles import dip_profiles
from faultvolume.inversion._surface._result import FoundFault
from faultvolume.observations._data import Observations
from faultvolume.observations._layer_table import read_layers
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    found, layers = job.read("fault", FoundFault), read_layers(job.path("layers"))
    job.write("profiles", dip_profiles(found, job.read("observations", Observations), layers))
