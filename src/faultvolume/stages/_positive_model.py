"""The positive model of one data set."""

from dataclasses import replace

from faultvolume.inversion._choices import PositiveChoices
from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._positive import invert_positive
from faultvolume.observations._data import Observations
from faultvolume.observations._layer_table import read_layers
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    choices, layers = job.read("choices", PositiveChoices), read_layers(job.path("layers"))
    if velocity := job.settings["velocity_km_s"]:
        choices = replace(choices, trial=replace(choices.trial, rupture_velocity_km_s=velocity))
    job.write(
        "model",
        invert_positive(
            job.read("kernels", Kernels), job.read("observations", Observations), layers, choices
        ),
    )
