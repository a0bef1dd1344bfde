"""Make up the earthquake of a synthetic study."""

from faultvolume.analyses._rupture import uneven_rupture
from faultvolume.observations._layer_table import read_layers
from faultvolume.stages._job import Job
from faultvolume.stages._place import hypocentre_of


def run(job: Job) -> None:
    layers = read_layers(job.path("layers"))
    job.write(
        "rupture", uneven_rupture(layers=layers, hypocentre_km=hypocentre_of(job), **job.settings["rupture"])
    )
