"""Find the fault again in one altered earth, with the stations resampled."""

from faultvolume.inversion._surface._result import FoundFault
from faultvolume.inversion._surface._uncertainty import draw
from faultvolume.observations._data import Observations
from faultvolume.observations._layer_table import read_layers
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    settings = job.settings
    draws = draw(
        job.read("fault", FoundFault),
        job.read("observations", Observations),
        read_layers(job.path("layers")),
        layer_error_percent=settings["layer_error_percent"],
        draws=settings["resamplings"],
        seed=[settings["seed"], settings["earth"]],
    )
    job.write("draws", draws)
