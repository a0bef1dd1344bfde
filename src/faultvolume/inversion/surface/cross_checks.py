"""Whether the data agree with each other: static data, as predicted by a fault fitted without them."""

from dataclasses import dataclass, replace

import numpy as np

from faultvolume.arrays import Array, measured
from faultvolume.data.dataset import Observations, Survey, TimeSeries
from faultvolume.greens.protocol import BackEnd
from faultvolume.inversion.error_model import ErrorModel
from faultvolume.inversion.surface.refine import gauss_newton
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.inversion.surface.uncertainty import first_fit, system_of
from faultvolume.model.layers import Layers


@dataclass(frozen=True)
class CrossChecks:
    """For each survey that was left out, with d its weighted data and p their prediction.

    `correlation` is d . p / (|d| |p|), and `amplitude_ratio` is |p| / |d|. `others_misfit_percent` is the
    misfit to the data that were kept: a fault that fails those says nothing of the rest.
    """

    surveys: tuple[str, ...]
    correlation: Array = measured("1", "survey")
    amplitude_ratio: Array = measured("1", "survey")
    others_misfit_percent: Array = measured("percent", "survey")


def cross_checks(
    found: FoundFault, observations: Observations, layers: Layers, back_end: BackEnd
) -> CrossChecks:
    """Refit the fault without each kind of static data in turn, and predict that kind.

    A joint fit hides a wrong sign or unit, by bending the fault to suit it. Surveys of one kind are left out
    together, since they may share the mistake. Records in time always stay: offsets cannot predict them.

    Parameters
    ----------
    found
        From `find_fault`, with the same observations, layers and back end.
    """
    turns = _turns(observations.thinned())
    if not turns:
        return CrossChecks((), *np.zeros((3, 0)))
    whole, checks = system_of(found, observations, layers, back_end), {}
    # The weights that were estimated would hide a survey that contradicts the rest, so each kind has one say.
    whole = whole.changed(
        errors=replace(ErrorModel.first(observations), station_terms=whole.errors.station_terms)
    )
    for surveys in turns:
        system = whole.changed(data=whole.data.without(np.concatenate([survey.rows for survey in surveys])))
        fit = gauss_newton(system, first_fit(system, found), 2)
        problem = whole.problem(fit.surface)
        predicted = problem.predict(fit.slip_m.ravel())
        for survey in surveys:
            data, prediction = problem.values[survey.rows], predicted[survey.rows]
            size, predicted_size = np.linalg.norm(data), np.linalg.norm(prediction)
            if size:
                correlation = data @ prediction / (size * predicted_size) if predicted_size else 0.0
                checks[survey.name] = (correlation, predicted_size / size, fit.misfit_percent)
    return CrossChecks(tuple(checks), *np.reshape(list(checks.values()), (-1, 3)).T)


def _turns(observations: Observations) -> list[list[Survey]]:
    """The surveys to leave out together. Where all are of one kind, each is checked against its fellows."""
    surveys = observations.surveys()
    static = [each for each in surveys if not isinstance(observations.sets[each.data_set], TimeSeries)]
    if len({each.kind for each in surveys}) == 1:
        return [[each] for each in static] if len(static) > 1 else []
    kinds = dict.fromkeys(each.kind for each in static)
    return [[each for each in static if each.kind == kind] for kind in kinds]
