"""What an inversion assumes, and what it finds."""

from dataclasses import dataclass

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations, Prediction
from faultvolume.inversion.kernels import Kernels, predict
from faultvolume.inversion.weights import Misfit, WeightedData, weighted_misfit
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import TimeWindows


@dataclass(frozen=True)
class Trial:
    """What one inversion assumes. `smoothing` is e |C| / |A|, so it has no unit."""

    rupture_velocity_km_s: float
    geodetic_weight: float
    smoothing: float
    time_smoothing: float
    windows: TimeWindows


@dataclass(frozen=True)
class Model(Prediction):
    """A source that an inversion found, with its misfit to each data set."""

    source: FiniteSource
    misfits: dict[str, Misfit]
    rupture_velocity_km_s: float
    geodetic_weight: float
    smoothing: float

    @classmethod
    def scored(
        cls, source: FiniteSource, predicted: Array, observations: Observations, trial: Trial
    ) -> "Model":
        data = WeightedData(observations)
        predicted = data.with_nuisance(predicted)
        return cls(
            predicted,
            source,
            data.misfits(predicted),
            trial.rupture_velocity_km_s,
            trial.geodetic_weight,
            trial.smoothing,
        )

    def misfit_percent(self, observations: Observations) -> float:
        """Of all the data sets, weighted as they were in the inversion."""
        return weighted_misfit(self.misfits, observations.weights(self.geodetic_weight))


def fitted_model(source: FiniteSource, kernels: Kernels, observations: Observations, trial: Trial) -> Model:
    """A source on the kernels' cells, with its prediction and misfits."""
    predicted = predict(kernels, observations, source.tensors_nm, source.front_s, source.time_windows)
    return Model.scored(source, predicted, observations, trial)
