"""Choose the positive model's front, smoothing and balance of data."""

from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._positive import choose_positive
from faultvolume.observations._data import Observations
from faultvolume.observations._layer_table import read_layers
from faultvolume.source._tensors import Mechanism
from faultvolume.source._timing import TimeWindows
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    settings = job.settings
    choices = choose_positive(
        job.read("kernels", Kernels),
        job.read("observations", Observations),
        read_layers(job.path("layers")),
        Mechanism(*settings["guess"]),
        TimeWindows(**settings["windows"]),
        velocities_km_s=settings["velocities_km_s"],
        cone_deg=settings["cone_degrees"],
        smoothing=settings["smoothing"],
        geodetic_weight=settings["geodetic_weight"],
    )
    job.write("choices", choices)
