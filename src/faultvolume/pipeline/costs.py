"""The time and memory that a study's jobs need, from the size of its problem; and of a whole run.

Memory is counted from the arrays that a job holds. Times are for one thread, at rates fitted to what
benchmarks/scale.py measures; it also fails if a job takes more memory than it declares.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from faultvolume.study.plan import VolumeStudy
from faultvolume.study.size import Size

LEAST_DECLARED_MB = 600
# As in inversion/averaged/smoothing.py.
_MOST_EXACT, _MOST_ENTRIES, _MOST_PATTERNS = 2000, 4e7, 1280
# The search's jobs: seconds and MB at the start, and for each million numbers in one cell's kernels.
# A fault has a few hundred cells, whatever the box.
_SEARCH_RATES = {
    "surface_planes": (1.5, 900, 280, 20_000),
    "surface_candidate": (1.5, 700, 270, 42_000),
    "surface_search": (0.8, 170, 250, 13_000),
    "surface_draws": (1.0, 300, 260, 18_000),
    "cross_checks": (0.5, 55, 240, 16_000),
    "dip_profiles": (0.6, 200, 240, 16_000),
}


class Cost(NamedTuple):
    seconds: float
    mb: float

    @property
    def declared_mb(self) -> int:
        return max(LEAST_DECLARED_MB, round(200 + 1.25 * self.mb))

    @property
    def declared_minutes(self) -> int:
        """A node may be slower and share its memory bus, and a solve may take more steps."""
        return math.ceil(10 * self.seconds / 60)

    @property
    def threads(self) -> int:
        """For a job that is not split: one more for each ten minutes."""
        return min(8, 1 + int(self.seconds / 600))


def cost(stage: str, size: Size) -> Cost:
    """Of one job. That of `wave_greens` is for all the stations and frequencies."""
    channels, unknowns = 3 * size.stations, size.cells * size.windows
    rows = channels * size.samples + size.offsets
    # In millions of numbers: one tensor's kernels, the moment's spectra, and the way back to time.
    near = 1e-6 * channels * size.cells * size.frequencies
    waves = near + 1e-6 * size.other_spectra * size.cells
    offsets = 1e-6 * size.offsets * size.cells
    moments = 1e-6 * size.cells * size.frequencies
    traces = 1e-6 * channels * size.samples * size.frequencies
    # Every job that fits or predicts holds these: names and weights of rows, and matrices in frequency.
    common_mb = (
        120 + 3e-4 * rows + 1e-4 * size.frequencies * (size.frequencies + size.samples) + 200 * moments
    )
    operator_mb = common_mb + 8 * waves + 80 * offsets
    cone_mb = common_mb + 40 * waves + 240 * offsets
    cone_unknowns = 5e-6 * size.cells * size.positive_windows
    cone_s = 0.1 + 3.2 * waves + 2.0 * offsets + 0.06 * traces + 30 * cone_unknowns
    match stage:
        case "wave_greens":
            pairs = 1e-6 * size.stations * size.cells
            table_mb = 100 * size.frequencies * min(pairs, 1e-5 * size.depths * size.frequencies)
            seconds = 0.3 + 0.15 * near + 1e-6 * size.depths * size.frequencies**2
            # Stations with layers of their own are copied into place.
            return Cost(seconds, 220 + 80 * near + 50 * pairs + table_mb)
        case "static_greens":
            pairs = 1e-6 * size.points * size.cells
            return Cost(0.2 + 1.8 * pairs + 3e-5 * size.cells, 200 + 360 * pairs)
        case "kernels":
            return Cost(0.05 + 0.35 * (waves + offsets), 130 + 40 * (waves + offsets) + 400 * moments)
        case "resolution_data" | "average":
            # An average holds the tensors of all its inversions, 17 by default.
            return Cost(0.08 + 0.015 * (waves + offsets), common_mb + 10 + 40 * offsets + 1.5e-3 * unknowns)
        case "trade_off":
            exact = min(unknowns, rows) <= _MOST_EXACT and unknowns * rows <= _MOST_ENTRIES
            patterns = min(unknowns, rows, _MOST_EXACT if exact else _MOST_PATTERNS)
            held_mb = 1e-6 * patterns * (9 * unknowns + 18 * rows + 40 * patterns)
            if exact:
                held_mb = 1e-6 * (32 * unknowns * rows + 40 * patterns**2) + 48 * waves
            products_s = patterns * (1e-3 * waves + 6e-5 * traces)
            factoring_s = 2e-10 * patterns**2 * (rows + unknowns)
            return Cost(0.2 + products_s + factoring_s, operator_mb + held_mb)
        case "invert":
            # A thousand steps would keep 12 kB for each unknown.
            return Cost(0.08 + 0.08 * (waves + offsets) + 0.03 * traces, operator_mb + 0.012 * unknowns)
        case "positive_choices":
            # Fifteen cases share each pass over the kernels.
            cases_mb = 600 * cone_unknowns + 2000 * moments + 3e-4 * rows
            return Cost(0.1 + (2.3 + 0.15 * size.positive_velocities) * cone_s, cone_mb + cases_mb)
        case "positive_model":
            return Cost(0.1 + cone_s, cone_mb + 60 * cone_unknowns)
    if stage in _SEARCH_RATES:
        start_s, rate_s, start_mb, rate_mb = _SEARCH_RATES[stage]
        # Teleseismic kernels count for more, since each trial fault needs them anew.
        per_cell = 1e-6 * (channels * size.frequencies + 3 * size.other_spectra + 2 * size.offsets)
        return Cost(start_s + rate_s * per_cell, start_mb + rate_mb * per_cell)
    raise ValueError(f"the cost of {stage} is not known")


def wave_cost(size: Size, block_hz: tuple[float, float], parts: int) -> Cost:
    """Of one part of the stations and one block of frequencies."""
    part = replace(size, stations=math.ceil(size.stations / parts))
    below, whole = (cost("wave_greens", replace(part, highest_hz=hz)) for hz in block_hz)
    start = cost("wave_greens", replace(part, highest_hz=0))
    return Cost(start.seconds + whole.seconds - below.seconds, start.mb + whole.mb - below.mb)


# Rough allowances for what has no model: starting and reading the data; the bootstrap and the figures,
# which share the cores; and Snakemake's own work on each job.
_READING_S, _BOOTSTRAP_AND_FIGURES_S, _SCHEDULING_S = 10.0, 35.0, 0.1


class Forecast:
    """`jobs` holds the cost of every job that has a model, by stage."""

    def __init__(self, study: VolumeStudy, size: Size) -> None:
        grids, left_out = len(study.boxes), len(study.leave_out)
        shifted, tested = "set2" in study.boxes, "offgrid" in study.boxes
        averages = len(study.velocities) * len(study.weights) + left_out + shifted + tested * (1 + shifted)
        counts = {
            "static_greens": grids * bool(size.offsets),
            "kernels": grids,
            "trade_off": len(study.weights) * len(study.smoothing_velocities),
            "invert": averages * len(study.mechanisms),
            "average": averages,
            "positive_choices": 1,
            "positive_model": 1 + left_out + 2 * tested,
            **dict.fromkeys(_SEARCH_RATES, 1),
            "surface_draws": study.settings.surface.earths,
        }
        waves = [
            wave_cost(size, block_hz, parts)
            for block_hz in study.blocks_hz
            for parts in [size.parts(block_hz)]
            for _ in range(grids * parts)
        ]
        self.jobs: dict[str, list[Cost]] = {"wave_greens": waves}
        self.jobs |= {stage: count * [cost(stage, size)] for stage, count in counts.items()}

    def peak_mb(self) -> float:
        return max(job.mb for jobs in self.jobs.values() for job in jobs)

    def stages_s(self, cores: int, *stages: str) -> float:
        """One stage after another, with a job on each core."""
        return sum(
            math.ceil(len(jobs) / cores) * sum(job.seconds for job in jobs) / len(jobs)
            for stage in stages
            if (jobs := self.jobs[stage])
        )

    def kernels_s(self, cores: int) -> float:
        return self.stages_s(cores, "wave_greens", "static_greens", "kernels")

    def averaged_s(self, cores: int) -> float:
        return self.stages_s(cores, "trade_off", "invert", "average")

    def positive_s(self, cores: int) -> float:
        return self.stages_s(cores, "positive_choices", "positive_model")

    def search_s(self, cores: int) -> float:
        return self.stages_s(cores, *_SEARCH_RATES)

    def seconds(self, cores: int) -> float:
        """After the kernels, the longer of the two branches decides, unless the cores are too few."""
        work_s = self.averaged_s(1) + self.positive_s(1) + self.search_s(1) + _BOOTSTRAP_AND_FIGURES_S
        fault_s = self.positive_s(cores) + self.search_s(cores)
        longest_s = max(self.averaged_s(cores), fault_s, work_s / cores)
        scheduling_s = _SCHEDULING_S * sum(map(len, self.jobs.values()))
        return _READING_S + scheduling_s + self.kernels_s(cores) + longest_s
