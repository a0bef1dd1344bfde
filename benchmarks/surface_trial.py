"""One trial of the search: the Kobe study's fault, turned and shifted as a step would."""

from benchmarks.timing import best_of
from faultvolume.greens.layered.tables import TabulatedGreens
from faultvolume.inversion.surface.system import Fit
from faultvolume.inversion.surface.uncertainty import system_of
from validation.studies import kobe_fault

THREADS = 1
TOLERANCE_PERCENT = 0.1


def run() -> dict[str, object]:
    found, observations, layers = kobe_fault()
    smoothing = found.best.smoothing
    trial = found.surface.on(*(each.moved(2, -2, 0.3) for each in found.surface.patches))

    def from_nothing() -> Fit:
        """A table is the quickest way to the kernels of even one surface, whose points are all different."""
        return system_of(found, observations, layers, TabulatedGreens).fit(trial, smoothing)

    first_s = best_of(1, from_nothing)
    system = system_of(found, observations, layers, TabulatedGreens)
    before = system.fit(found.surface, smoothing)

    def in_a_search() -> Fit:
        return system.fit(trial, smoothing, before.slip_m)

    excess_percent = 100 * (in_a_search().objective_percent / from_nothing().objective_percent - 1)
    if excess_percent > TOLERANCE_PERCENT:
        raise RuntimeError(f"our objective is {excess_percent:.2g}% above the baseline's")
    # By turns, so that a busy spell on the machine falls on both.
    rounds = [(best_of(2, in_a_search), best_of(1, from_nothing)) for _ in range(5)]
    ours_s, baseline_s = map(min, zip(*rounds, strict=True))
    return {
        "ours_s": ours_s,
        "baseline_s": baseline_s,
        "baseline": "our Green's functions, kernels and solve, all from nothing",
        "objective_excess_percent": excess_percent,
        "ours_kernels_s": best_of(9, lambda: system.problem(trial)),
        "compile_s": first_s - baseline_s,
    }
