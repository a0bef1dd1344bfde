"""Data as an inversion takes them, whatever their kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data import KINDS
from faultvolume.errors import InputError
from faultvolume.formats import hdf5
from faultvolume.greens.protocol import GreensFunctions, Sources
from faultvolume.model.earth_models import SiteLayers
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import Frequencies

# A station's delay is within this share of the shortest period, short of skipping a cycle.
_MOST_DELAY_PERIODS = 0.35


@dataclass(frozen=True)
class Rows:
    """The numbers to fit, with one entry in each array for each of them.

    Attributes
    ----------
    values, sigma
        Each value and its standard error, in one unit.
    site
        The name of its station, site or track, by which a user can leave it out.
    group
        The name of those that err together. Cross-validation and the bootstrap take groups whole.
    position_km
        (row, [north, east]). Folds of cross-validation are dealt out by azimuth.
    """

    values: Array
    sigma: Array
    site: Array
    group: Array
    position_km: Array


@dataclass(frozen=True)
class Survey:
    """Rows that were measured in one way and are judged together: a network, or one InSAR track.

    `rows` are numbered through all the observations, and `data_set` names the set that holds them.
    """

    name: str
    kind: str
    data_set: str
    rows: Array


class DataSet(ABC):
    """One kind of data. A subclass is a frozen dataclass, which is also how it is stored.

    Static data need only a `name`, `rows`, `kernels` and `with_values`. Records in time are a `TimeSeries`.
    """

    name: ClassVar[str]
    is_far: ClassVar[bool] = False
    """Whether its sites lie beyond the study's map. Such data hardly fix where the fault is."""

    @staticmethod
    def read(path: Path) -> "DataSet":
        """From an HDF5 file of any of the study's kinds."""
        kinds = {target.rpartition(".")[2]: name for name, target in KINDS.items()}
        return hdf5.read(path, kind_named(kinds[hdf5.content_of(path, kinds)]))

    @abstractmethod
    def rows(self) -> Rows: ...

    @abstractmethod
    def kernels(self, greens: GreensFunctions, sources: Sources) -> Array:
        """What each source would give: (tensor, row, cell), in the unit of the values."""

    @abstractmethod
    def with_values(self, values: Array) -> Self:
        """The same network with other values, for a synthetic test."""

    def nuisance_terms(self) -> list[tuple[Array, Array]]:
        """What the data hold besides the earthquake, in unknown amounts, such as a datum or a ramp.

        Each entry is the numbers of some rows, and the patterns (row, term) that those rows share.
        """
        return []

    def surveys(self) -> dict[tuple[str, str], Array]:
        """The numbers of its rows, by each survey's name and kind. The verdict judges each apart."""
        return {(self.name, self.name): np.arange(len(self.rows().values))}

    def preference(self, kind: str) -> float:
        """What the user multiplies the weight of a kind of survey by, once that has been estimated."""
        return 1.0

    def correlated_rows(self) -> list[Array]:
        """Sets of static rows whose errors are alike at nearby places, such as one track's pixels.

        Each lies within one survey, and within one entry of `nuisance_terms` or outside all.
        """
        return []

    def measured_covariances(self) -> list[tuple[Array, Array]]:
        """Those of `correlated_rows` whose noise is known, each with its covariance (row, row).

        The search uses it in place of their sigmas.
        """
        return []

    def thinned(self) -> Self:
        """Fewer rows that say nearly as much, with the same kernels. Searches use these."""
        return self

    def with_noise(self, level: float, random: "np.random.Generator") -> Self:
        """With errors in proportion to sigma, whose weighted RMS is `level` times that of the values."""
        rows = self.rows()
        size = level * np.sqrt(np.mean((rows.values / rows.sigma) ** 2))
        return self.with_values(rows.values + size * random.normal(0, rows.sigma))

    def in_other_layers(self, change: Callable[[Layers], Layers]) -> Self:
        """With any layers that its own stations have changed, as the bootstrap changes the study's."""
        return self

    def on_site_layers(self, fitted: SiteLayers) -> Self:
        """With layers that were fitted under its stations, if it can use them."""
        return self

    def sites_named(self, name: str) -> list[str]:
        """The sites that a user means by a name."""
        return [name] if name in self.rows().site else []

    def remarks(self) -> tuple[str, ...]:
        """What was assumed or repaired in reading it."""
        return ()

    def summary(self) -> dict[str, Any]:
        """Its entry under `data` in summary.json."""
        rows = self.rows()
        return {"count": len(rows.values), "azimuthal_gap": azimuthal_gap(rows.position_km)}

    def describe(self) -> Iterator[str]:
        """Lines for `faultvolume check`."""
        count = len(self.rows().values)
        yield f"{count} values. The azimuthal gap is {azimuthal_gap(self.places_km()):.0f}°."

    def site_misfits(self, predicted: Array) -> dict[str, float]:
        """The L2 misfit in percent of each site that has enough rows for one."""
        return {}

    def bad_fits(self, predicted: Array) -> dict[str, dict[str, Any]]:
        """Sites that a prediction fits badly, each with its `l2_percent` and a possible `cause`."""
        return {}

    def site_positions_km(self) -> dict[str, Array]:
        """North and east of each site, by name."""
        rows = self.rows()
        firsts = np.sort(np.unique(rows.site, return_index=True)[1])
        return dict(zip(rows.site[firsts].tolist(), rows.position_km[firsts], strict=True))

    def places_km(self) -> Array:
        """Rows of (north, east) that a map of it should hold."""
        return self.rows().position_km


class TimeSeries(DataSet):
    """Records in time. Its rows are the samples, one channel after another.

    Sample i of a channel is at (first_sample + i) dt_s after the origin, and a channel has one sigma.
    Kernels are spectra, so that any delay or time function is an exact product.
    """

    dt_s: float
    first_sample: Array
    samples: Array

    @abstractmethod
    def kernels(self, greens: GreensFunctions, sources: Sources) -> Array:
        """Filtered spectra: (tensor, channel, cell, frequency)."""

    @abstractmethod
    def frequencies(self, period_s: float) -> Frequencies:
        """Those of its kernels, from Green's functions that repeat after that period, or after its own."""

    def sampling(self, frequencies: Frequencies) -> Array:
        """The matrix (frequency, sample) from its kernels to samples that start at the origin time."""
        return frequencies.synthesis(self.dt_s * np.arange(self.last_stop))

    @property
    def shortest_period_s(self) -> float:
        return 2 * self.dt_s

    def most_delays_s(self) -> dict[str, float]:
        """How far the earth's unknown structure may shift each site's records."""
        return dict.fromkeys(self.rows().site.tolist(), _MOST_DELAY_PERIODS * self.shortest_period_s)

    def delays_from(self, shift_km: Array, layers: Layers) -> dict[str, float]:
        """The delay that each site has, if its timing assumed a hypocentre that is this far out."""
        return {}

    @property
    def last_stop(self) -> int:
        """How many samples there are from the origin time to the end of the latest channel."""
        return int((self.first_sample + self.samples).max())

    @property
    def slices(self) -> list[slice]:
        """Each channel's rows."""
        stops = np.cumsum(self.samples)
        return [slice(stop - count, stop) for stop, count in zip(stops, self.samples, strict=True)]

    def times_s(self, channel: int) -> Array:
        return (self.first_sample[channel] + np.arange(self.samples[channel])) * self.dt_s


Kind = TypeVar("Kind", bound=DataSet)


def kind_named(name: str) -> type[DataSet]:
    return resolve_name(KINDS[name])


@dataclass(frozen=True)
class Observations:
    """The data sets of one inversion, by name. Sites in `left_out` are predicted, but not fitted."""

    sets: dict[str, DataSet] = field(metadata={"inline": True, "kind_of": kind_named})
    left_out: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # HDF5 gives them back in alphabetical order.
        ours = {name: self.sets[name] for name in KINDS if name in self.sets}
        object.__setattr__(self, "sets", ours | self.sets)

    @classmethod
    def of(cls, *sets: DataSet | None) -> "Observations":
        given = [each for each in sets if each is not None]
        named = {each.name: each for each in given}
        if len(named) < len(given):
            names = ", ".join(each.name for each in given)
            raise InputError(f"the data sets are called {names}. Give each a name of its own.")
        return cls(named)

    def __iter__(self) -> Iterator[DataSet]:
        return iter(self.sets.values())

    def get(self, kind: type[Kind]) -> Kind | None:
        """The first data set of a kind."""
        return next((each for each in self if isinstance(each, kind)), None)

    def changed(self, change: Callable[[DataSet], DataSet]) -> "Observations":
        return replace(self, sets={name: change(each) for name, each in self.sets.items()})

    def thinned(self) -> "Observations":
        return self.changed(lambda each: each.thinned())

    def split(self, values: Array) -> dict[str, Array]:
        """A value for every row, such as a prediction, cut into each data set's part."""
        stops = np.cumsum([len(each.rows().values) for each in self])
        return dict(zip(self.sets, np.split(values, stops[:-1]), strict=True))

    def surveys(self) -> list[Survey]:
        """Those of every data set. A track that has another survey's name gets its kind added."""
        found: dict[str, Survey] = {}
        start = 0
        for each in self:
            for (name, kind), rows in each.surveys().items():
                while name in found:
                    name = f"{name} ({kind})"
                found[name] = Survey(name, kind, each.name, start + rows)
            start += len(each.rows().values)
        return list(found.values())

    @property
    def time_series(self) -> list[TimeSeries]:
        return [each for each in self if isinstance(each, TimeSeries)]

    @property
    def shortest_period_s(self) -> float:
        """Of any records in time, or 0 if there are none."""
        return min((each.shortest_period_s for each in self.time_series), default=0.0)

    @property
    def are_far(self) -> bool:
        """Whether no site at all lies near the rupture."""
        return all(each.is_far for each in self)

    def station_positions_km(self) -> dict[str, Array]:
        """North and east of every site on the map that has records in time."""
        near = [each for each in self.time_series if not each.is_far]
        return {name: place for each in near for name, place in each.site_positions_km().items()}

    def most_delays_s(self) -> dict[str, float]:
        return {name: most_s for each in self.time_series for name, most_s in each.most_delays_s().items()}

    def weights(self, geodetic_weight: float) -> dict[str, float]:
        """The paper's Wg weighs static data against records in time."""
        return {each.name: 1.0 if isinstance(each, TimeSeries) else geodetic_weight for each in self}

    def without(self, names: Collection[str]) -> "Observations":
        meant = {name: [site for each in self for site in each.sites_named(name)] for name in names}
        if unknown := sorted(name for name, sites in meant.items() if not sites):
            known = sorted({site for each in self for site in each.rows().site.tolist()})
            raise InputError(
                f"checks.leave_out names {', '.join(unknown)}, which the data do not hold. "
                f"Choose from: {', '.join(known)}."
            )
        every = [*names, *(site for sites in meant.values() for site in sites)]
        return replace(self, left_out=tuple(dict.fromkeys(every)))


@dataclass(frozen=True)
class Prediction:
    """What a model predicts for every row of the observations."""

    predicted_m: Array = field(metadata={"units": "m", "axes": "waveform samples, then geodetic data"})


@dataclass(frozen=True)
class SourcePrediction(Prediction):
    """With the source that makes it, for figures that predict more than was fitted."""

    source: FiniteSource


def azimuthal_gap(positions_km: Array) -> float:
    """The widest angle in degrees, seen from the epicentre, that holds no position."""
    azimuths = np.sort(np.degrees(np.arctan2(positions_km[:, 1], positions_km[:, 0])))
    return float(np.diff(azimuths, append=azimuths[0] + 360).max())
