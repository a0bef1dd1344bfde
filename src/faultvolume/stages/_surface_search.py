"""Search for the fault, starting from the positive model."""

from faultvolume.inversion._choices import PositiveChoices
from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._model import Model
from faultvolume.inversion._surface._search import find_fault
from faultvolume.observations._data import Observations
from faultvolume.observations._layer_table import read_layers
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    found = find_fault(
        job.read("volume", Model),
        job.read("choices", PositiveChoices),
        job.read("kernels", Kernels),
        job.read("observations", Observations),
        read_layers(job.path("layers")),
        most_segments=job.settings["most_segments"],
        cell_km=job.settings["cell_km"],
    )
    job.write("fault", found)
    job.write("model", found.best)
    job.write("other", found.other)
