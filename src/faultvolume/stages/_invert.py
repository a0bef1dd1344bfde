"""One inversion: a rupture velocity, a geodetic weight and a mechanism."""

from faultvolume.inversion._fixed_mechanism import Trial, invert
from faultvolume.inversion._kernels import Kernels
from faultvolume.inversion._trade_off import TradeOff
from faultvolume.observations._data import Observations
from faultvolume.source._tensors import Mechanism
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    curve = job.read("smoothing", TradeOff)
    velocity = job.settings["rupture_velocity_km_s"]
    trial = Trial(velocity, curve.geodetic_weight, curve.chosen, curve.time_smoothing, curve.windows)
    kernels, observations = job.read("kernels", Kernels), job.read("observations", Observations)
    job.write("inversion", invert(kernels, observations, Mechanism(*job.settings["mechanism"]), trial))
