"""The settings of the positive model."""

from dataclasses import dataclass

from faultvolume._arrays import Array, measured
from faultvolume.inversion._fixed_mechanism import Trial


@dataclass(frozen=True)
class PositiveChoices:
    """What the rules chose, and the curves that they chose from."""

    trial: Trial
    cone_deg: float
    slip_cost_percent: float
    guess: Array = measured("degrees", "(strike, dip, rake)")
    velocities_km_s: Array = measured("km/s", "velocity")
    velocity_misfit_percent: Array = measured("percent", "velocity")
    smoothing: Array = measured("1", "candidate")
    left_out_percent: Array = measured("percent", "candidate")
