"""The weights of the data, their resampling, and the paper's misfits."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.errors import InputError

# Points on one line leave a ramp across it undecided.
_DEGENERATE = 1e-8


@dataclass(frozen=True)
class Misfit:
    """With r = 1/sigma^2: l1 = 100 sum(r |d - p|) / sum(r |d|), l2 = 100 sum(r (d - p)^2) / sum(r d^2)."""

    l1: float
    l2: float


def weighted_misfit(misfits: Mapping[str, Misfit], weights: Mapping[str, float]) -> float:
    """What the solver minimises, less the smoothing, as a percentage of the weighted data's power."""
    total = sum(weight**2 for weight in weights.values())
    return sum(weight**2 * misfits[name].l2 for name, weight in weights.items()) / total


class WeightedData:
    """Every data set's rows in one vector, with their weights.

    Rows are scaled by 1/sigma, and each data set is then scaled to unit power: the paper's R and S.
    Nuisance terms are projected out of data and predictions alike, which is the same as solving for them.

    Attributes
    ----------
    rows
        Each data set's place in the vector.
    values, centred
        The data, and the data less their best nuisance terms.
    scale
        Each row's weight, before Wg. It is 0 for a row that is left out.
    group
        The name of the rows that are left out and resampled together.
    position_km
        (row, [north, east]).
    """

    def __init__(self, observations: Observations) -> None:
        self.observations = observations
        tables = [each.rows() for each in observations]
        stops = np.cumsum([len(table.values) for table in tables]).tolist()
        self.rows = dict(zip(observations.sets, map(slice, [0, *stops], stops), strict=True))
        self.values, sigma, site, self.group, self.position_km = (
            np.concatenate([getattr(table, name) for table in tables])
            for name in ("values", "sigma", "site", "group", "position_km")
        )
        if not (np.isfinite(self.values).all() and np.isfinite(sigma).all() and (sigma > 0).all()):
            worst = site[~(np.isfinite(self.values + sigma) & (sigma > 0))][0]
            raise InputError(f"{worst} has a value or sigma that is missing, or a sigma of 0. Correct it.")
        self._azimuth = np.arctan2(*self.position_km.T)
        self._terms = {each.name: each.nuisance_terms() for each in observations}
        self._whiteners: dict[str, list[tuple[Array, Array]]] = {name: [] for name in self.rows}
        self.scale = np.where(np.isin(site, observations.left_out), 0.0, 1 / sigma)
        self._solve_nuisance()
        for name, rows in self.rows.items():
            power = np.linalg.norm((self.scale * self.centred)[rows])
            if not power > 1e-9 * np.linalg.norm((self.scale * self.values)[rows]):
                raise InputError(
                    f"nothing is left of the {name} to fit: every value is zero, the same, or left out. "
                    f"Check the data and checks.leave_out, or take {name} out of the config."
                )
            self.scale[rows] /= power

    def _solve_nuisance(self) -> None:
        """For each entry: its rows, its terms (row, term), and the matrix that finds their best amounts."""
        self._nuisance = {
            name: [
                (rows, terms, np.linalg.pinv(scale[rows, None] * terms, rtol=_DEGENERATE) * scale[rows])
                for rows, terms in entries
                if scale[rows].any()
            ]
            for name, entries in self._terms.items()
            for scale in [self.scale[self.rows[name]]]
        }
        self.centred = self.centre(self.values.copy())

    def centre(self, array: Array) -> Array:
        """Remove the best nuisance terms along the last axis, in place."""
        for name, rows in self.rows.items():
            self.centre_set(name, array[..., rows])
        return array

    def centre_set(self, name: str, array: Array, *, transposed: bool = False) -> Array:
        """The same for the rows of one data set; or the transpose of that projection.

        Rows whose errors correlate are whitened first. They are static, so the transpose is never needed.
        """
        for rows, whitener in self._whiteners[name]:
            array[..., rows] = array[..., rows] @ whitener.T
        for rows, terms, solver in self._nuisance[name]:
            first, second = (terms, solver) if transposed else (solver.T, terms.T)
            array[..., rows] -= array[..., rows] @ first.astype(array.dtype) @ second.astype(array.dtype)
        return array

    def nuisance_patterns(self, weights: Array) -> Array:
        """Orthonormal patterns (pattern, row) in the weighted data, which the nuisance terms take up."""
        patterns = [np.zeros((0, len(weights)))]
        for name, entries in self._nuisance.items():
            for own, terms, _ in entries:
                rows = self.rows[name].start + own
                vectors, sizes, _ = np.linalg.svd(weights[rows, None] * terms, full_matrices=False)
                vectors = vectors[:, sizes > _DEGENERATE * sizes[0]]
                patterns.append(np.zeros((vectors.shape[1], len(weights))))
                patterns[-1][:, rows] = vectors.T
        return np.vstack(patterns)

    def bootstrapped(self, random: "np.random.Generator") -> "WeightedData":
        """One bootstrap sample: each data set's groups, taken at random with replacement."""
        return self.reweighted(self.resampled_scale(random))

    def resampled_scale(self, random: "np.random.Generator") -> Array:
        """The `scale` of a bootstrap sample."""
        scale = self.scale.copy()
        for rows in self.rows.values():
            used = rows.start + np.flatnonzero(self.scale[rows])
            names, group = np.unique(self.group[used], return_inverse=True)
            counts: Array = np.zeros(len(names))
            # One site alone has nothing to be relative to.
            while np.count_nonzero(counts) < min(2, len(names)):
                counts = random.multinomial(len(names), np.full(len(names), 1 / len(names)))
            scale[used] *= np.sqrt(counts)[group]
        return scale

    def without(self, rows: Array) -> "WeightedData":
        """The other rows keep their weights."""
        scale = self.scale.copy()
        scale[rows] = 0
        return self.reweighted(scale)

    def reweighted(self, scale: Array, whiteners: Sequence[tuple[Array, Array]] = ()) -> "WeightedData":
        """With another `scale`. Each whitener is some static rows, and the matrix that decorrelates them."""
        changed = copy.copy(self)
        changed.scale = scale
        if whiteners:
            changed._whiteners, changed._terms = {}, {}
            for name, own in self.rows.items():
                changed._whiteners[name] = blocks = [
                    (rows - own.start, matrix)
                    for rows, matrix in whiteners
                    if own.start <= rows[0] < own.stop
                ]
                changed._terms[name] = [
                    (rows, _whitened(rows, terms, blocks, own.stop - own.start))
                    for rows, terms in self._terms[name]
                ]
        changed._solve_nuisance()
        return changed

    def folds(self, count: int) -> Array:
        """Masks (fold, row) for cross-validation. Each data set's groups are dealt out by azimuth.

        Surveys of one kind, such as InSAR tracks, err apart. So they lose different groups in each fold.
        """
        fold = np.full(len(self.values), -1)
        for rows in self.rows.values():
            used = rows.start + np.flatnonzero(self.scale[rows])
            _, first, group = np.unique(self.group[used], return_index=True, return_inverse=True)
            fold[used] = self._azimuth[used][first].argsort(kind="stable").argsort()[group] % count
        kinds: list[str] = []
        for survey in self.observations.surveys():
            used = survey.rows[fold[survey.rows] >= 0]
            fold[used] = (fold[used] + kinds.count(survey.kind)) % count
            kinds.append(survey.kind)
        return fold == np.unique(fold[fold >= 0])[:, None]

    def row_weights(self, geodetic_weight: float) -> Array:
        weights = self.scale.copy()
        for name, weight in self.observations.weights(geodetic_weight).items():
            weights[self.rows[name]] *= weight
        return weights

    def with_nuisance(self, predicted: Array) -> Array:
        """A prediction with the best nuisance terms added, to compare with the raw data."""
        return self.values - self.centre(self.values - predicted)

    def misfits(self, predicted: Array) -> dict[str, Misfit]:
        residual, weights = self.centre(self.values - predicted), self.scale**2

        def misfit(rows: slice) -> Misfit:
            r, errors, data = weights[rows], residual[rows], self.centred[rows]
            return Misfit(
                l1=float(100 * (r @ np.abs(errors)) / (r @ np.abs(data))),
                l2=float(100 * (r @ errors**2) / (r @ data**2)),
            )

        return {name: misfit(rows) for name, rows in self.rows.items()}


def _whitened(rows: Array, terms: Array, whiteners: Sequence[tuple[Array, Array]], count: int) -> Array:
    """The nuisance terms of some of a data set's `count` rows, as they look in the whitened data."""
    whole = np.zeros((count, terms.shape[1]))
    whole[rows] = terms
    for own, matrix in whiteners:
        whole[own] = matrix @ whole[own]
    return whole[rows]
