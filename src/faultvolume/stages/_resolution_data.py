"""Make the resolution test's source and data."""

from faultvolume.analyses._resolution import known_source, made_up_data
from faultvolume.inversion._kernels import Kernels
from faultvolume.observations._data import Observations
from faultvolume.source._timing import TimeWindows
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    settings, kernels = job.settings, job.read("kernels", Kernels)
    source = known_source(
        kernels, settings["patches"], TimeWindows(**settings["windows"]), settings["velocity_km_s"]
    )
    real = job.read("observations", Observations)
    job.write("source", source)
    job.write(
        "observations", made_up_data(source, kernels, real, settings["noise_percent"], settings["seed"])
    )
