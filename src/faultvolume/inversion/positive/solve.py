"""One non-negative inversion in the volume, and the rules that set it up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.dataset import Observations, TimeSeries
from faultvolume.errors import InputError
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model, Trial, fitted_model
from faultvolume.inversion.positive.cone import FINE, VolumeSystem, cone_axes
from faultvolume.inversion.positive.mechanisms import missing_mechanism, predicts_better
from faultvolume.inversion.regularisation import NEAR_BEST, SLIP_COST, TIME_SMOOTHING
from faultvolume.inversion.weights import WeightedData
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism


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
    other_mechanisms: Array | None = field(
        default=None, metadata={"units": "degrees", "axes": "cone, (strike, dip, rake)"}
    )

    @property
    def mechanisms(self) -> list[Mechanism]:
        """The axis of each cone: the first guess, and then any that the data asked for."""
        others = () if self.other_mechanisms is None else self.other_mechanisms
        return [Mechanism(*map(float, angles)) for angles in (self.guess, *others)]


CANDIDATES = 10.0 ** np.arange(-1.0, 1.01, 0.5)
MOST_CONES = 3
_BALANCE_LIMITS = (0.5, 2.0)
# In later passes, a cell with no slip costs this many times what a typical one does.
_CONTRAST, _PASSES = 6.0, 3


def choose_positive(
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    guess: Mechanism,
    windows: TimeWindows,
    *,
    velocities_km_s: Sequence[float],
    cone_deg: float,
    smoothing: float | None = None,
    geodetic_weight: float | None = None,
    most_cones: int = MOST_CONES,
) -> PositiveChoices:
    """Choose the positive model's cones, rupture front, smoothing and geodetic weight.

    The front is the slowest that fits about as well as any, and the smoothing the least that
    cross-validates about as well as any. A further cone is added if it predicts left-out data better, and
    the rest is then chosen again.

    Parameters
    ----------
    kernels, observations, layers
        The problem. The layers give the rigidity.
    guess, cone_deg
        The axis of the first cone of mechanisms, and the half-angle of each.
    windows
        The time windows of each cell.
    velocities_km_s
        The fronts to try.
    smoothing, geodetic_weight
        The user's values, if they fix them.
    most_cones
        With 1, every cell keeps to the first guess's cone.
    """
    weight = 1.0 if geodetic_weight is None else geodetic_weight
    trials = [Trial(velocity, weight, 1.0, TIME_SMOOTHING, windows) for velocity in sorted(velocities_km_s)]
    candidates = np.array([smoothing]) if smoothing else CANDIDATES
    mechanisms = [guess]
    while True:
        fits = [
            _system(kernels, observations, layers, mechanisms, cone_deg, trial).rough(trial.smoothing)
            for trial in trials
        ]
        misfits = np.array([misfit for _, misfit in fits])
        best = np.flatnonzero(misfits <= NEAR_BEST * misfits.min())[0]
        cost, rough = SLIP_COST * float(misfits[best]), fits[best][0]

        system = _system(kernels, observations, layers, mechanisms, cone_deg, trials[best])
        costs = system.costs(cost, rough)
        errors = system.cross_validate(candidates, costs)
        total = 100 * errors.sum(axis=0)
        if len(mechanisms) >= most_cones:
            break
        # The present cones compete at their best smoothing, and a new one pays the same for its slip.
        least = total.argmin()
        other = missing_mechanism(system.unconfined(candidates[least], costs, rough), mechanisms, cone_deg)
        if other is None:
            break
        wider = system.with_cones([cone_axes(each, cone_deg) for each in (*mechanisms[1:], other)])
        tried = wider.cross_validate(candidates[[least]], np.resize(costs, len(wider.window_costs)))
        if not predicts_better(tried[:, 0], errors[:, least], system.data.group):
            break
        mechanisms.append(other)
        # Its kernels would stay in memory beside the next system's.
        del system, wider
    chosen = np.flatnonzero(total <= NEAR_BEST * total.min())[0]
    if geodetic_weight is None:
        weight = _geodetic_weight(system.data, errors[:, chosen])
    trial = replace(trials[best], smoothing=float(candidates[chosen]), geodetic_weight=weight)
    curves = np.sort(velocities_km_s), misfits, candidates, total
    others = np.array(mechanisms[1:]) if mechanisms[1:] else None
    return PositiveChoices(trial, cone_deg, cost, np.array(guess), *curves, others)


def _system(
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    mechanisms: Sequence[Mechanism],
    cone_deg: float,
    trial: Trial,
) -> VolumeSystem:
    first, *others = (cone_axes(each, cone_deg) for each in mechanisms)
    return VolumeSystem(kernels, observations, layers, first, trial).with_cones(others)


def _geodetic_weight(data: WeightedData, errors: Array) -> float:
    """Wg, inversely as the cross-validated errors, and less if the static data have fewer sites."""
    timed = np.zeros(len(errors), bool)
    for each in data.observations:
        timed[data.rows[each.name]] = isinstance(each, TimeSeries)
    if timed.all() or not timed.any():
        return 1.0
    (series, stations), (static, sites) = (
        (errors[rows].sum(), len(set(data.group[rows]))) for rows in (timed, ~timed)
    )
    return float(np.clip(np.sqrt(series / static * min(1, sites / stations)), *_BALANCE_LIMITS))


def invert_positive(
    kernels: Kernels,
    observations: Observations,
    layers: Layers,
    choices: PositiveChoices,
    velocity_km_s: float | None = None,
) -> Model:
    """The volume model in which no cell slips backwards.

    It minimises |W (A x - d)|^2 + e^2 |C x|^2 + c . x[0], with the five weights x of every cell and window
    inside a cone about the first guess. Any further cones have weights of their own, and the tensors add.
    C smooths along strike and in time, and c is the cost of slip.
    A fault is thin, so each pass makes slip cheaper where the one before found much, and dearer elsewhere.

    Parameters
    ----------
    kernels, observations, layers
        The problem. The layers give the rigidity.
    choices
        From `choose_positive`.
    velocity_km_s
        Replaces the chosen front, for synthetic data that were made with another.
    """
    trial = choices.trial
    if velocity_km_s:
        trial = replace(trial, rupture_velocity_km_s=velocity_km_s)
    system = _system(kernels, observations, layers, choices.mechanisms, choices.cone_deg, trial)
    shape = (system.problem.cones * len(kernels.cells), trial.windows.count)
    x = system.rough(trial.smoothing)[0]
    costs, relative = system.costs(choices.slip_cost_percent, x), np.ones(shape[0])
    for _ in range(_PASSES):
        x = system.fit(trial.smoothing, costs * np.repeat(relative, shape[1]), FINE, x)
        slip = x[0].reshape(shape).sum(axis=1)
        if not slip.any():
            raise InputError(_why_no_slip(kernels, observations, layers, choices))
        relative = _CONTRAST / (1 + (_CONTRAST - 1) * slip / np.average(slip, weights=slip))
    weights = system.problem.summed(x)[..., 0].T.astype(float)
    tensors = system.unit_nm[:, None, None] * (weights @ system.axes).reshape(-1, shape[1], 5)
    return fitted_model(
        FiniteSource(kernels.cells, trial.windows, system.front_s, tensors), kernels, observations, trial
    )


def _why_no_slip(
    kernels: Kernels, observations: Observations, layers: Layers, choices: PositiveChoices
) -> str:
    """Tries the opposite sense of slip, which tells a wrong sign from a wrong place or time."""
    guess = Mechanism(*choices.guess)
    opposite = guess._replace(rake=guess.rake % 360 - 180)
    system = VolumeSystem(kernels, observations, layers, cone_axes(opposite, choices.cone_deg), choices.trial)
    reduction = 100 - system.rough(choices.trial.smoothing)[1]
    failed = f"no slip like the first guess, {guess}, fits the data at all."
    if reduction > 50:
        return (
            f"{failed} The opposite slip has a variance reduction of {reduction:.0f}%. "
            f"Set event.rake to {opposite.rake:g}, or check the sign of the data."
        )
    nearest_km = min(np.linalg.norm(each.places_km(), axis=1).min() for each in observations)
    return (
        f"{failed} Nor does the opposite slip. The nearest site is {nearest_km:.0f} km from the epicentre. "
        "Check that event.latitude and event.longitude are not exchanged; then check event.time, the "
        "mechanism and the box."
    )
