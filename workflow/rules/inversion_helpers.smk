# What the rules of a study with a box share: its paths, its final velocity and its jobs' costs.

from contextlib import suppress
from functools import cache

from faultvolume.data import KINDS
from faultvolume.pipeline.costs import cost, wave_cost
from faultvolume.report.plan import ResultPaths
from faultvolume.study.size import size_of

PATHS = ResultPaths(STUDY)
OBSERVED = "<results>/data/observed.h5"
OF_THE_FAULT = ("positive", "choices", "fault", "ensembles", "cross_checks", "profiles")
# Data sets are loaded by name, so the jobs that first read them add their code to the digest.
DATA_CODE = [KINDS[kind].rpartition(".")[0] for kind in SETTINGS.data]
# Each set of stations to leave out is named by its members, so adding a set disturbs no other.
LEFT_OUT = {f"without-{name}": names for name, names in STUDY.leave_out.items()}
# An analysis may fit layers for the stations, or put a function here that names other Green's functions.
SITE_LAYERS = [f"<results>/{path}" for each in SETTINGS.analyses.values() if (path := each.site_layers())]
OTHER_WAVE_GREENS = []
WAVE_JOBS = {grid: STUDY.wave_jobs(grid) for grid in STUDY.boxes}
# A group is one submission, which would keep the parts on one node.
KERNELS_GROUP = "kernels" if len(WAVE_JOBS["set1"]) == len(STUDY.blocks_hz) else None


wildcard_constraints:
    grid="set1|set2|offgrid",
    data="[^/]+",
    velocity=r"[\d.]+",
    weight=r"[\d.e+-]+",
    mechanism=r"[\d._e+-]+",
    block=r"\d+(-\d+)?",
    earth=r"\d+",
    test="resolution|offgrid",
    model="averaged|positive|surface",


def final_velocity():
    if STUDY.final_velocity:
        return STUDY.final_velocity
    return float(Path(checkpoints.choose_velocity.get().output.velocity).read_text())


def tested_velocity(wildcards):
    """A resolution test's name holds the velocity that its data were made with."""
    test, _, velocity = wildcards.data.partition("-vr")
    return float(velocity) if test in ("resolution", "offgrid") else None


def wave_greens_files(wildcards):
    if OTHER_WAVE_GREENS:
        return OTHER_WAVE_GREENS[0](wildcards.grid)
    return expand(rules.wave_greens.output.greens, grid=wildcards.grid, block=list(WAVE_JOBS[wildcards.grid]))


def summarised_results(wildcards):
    """The arguments of `summarise_inversion`."""
    names = [
        "averaged",
        "smoothing",
        "sweep",
        "shifted",
        "without",
        "given",
        "recovered",
        "recovered_shifted",
    ]
    if not paper_only():
        names += [
            *OF_THE_FAULT,
            "positive_without",
            "positive_recovered",
            "offgrid_given",
            "offgrid_recovered",
        ]
    return {name: in_results(getattr(PATHS, name)) for name in names}


def slip_interval_files(wildcards):
    """Only the surface's cells have intervals."""
    files = {"fault": in_results(PATHS.fault), "ensembles": in_results(PATHS.ensembles)}
    return files | {"layers": FILES["layers"]} if wildcards.model == "surface" else {}


def job_cost(kind, wildcards):
    """Snakemake asks for a job's resources again once its inputs exist. By then the data have been read."""
    read = [Path(RESULTS, "observations", name) for name in ("stations.h5", "geodesy.h5")]
    size = size_as_of(*((path, path.stat().st_mtime_ns if path.exists() else None) for path in read))
    if kind == "wave_greens":
        job = WAVE_JOBS[wildcards.grid][wildcards.block]
        return wave_cost(size, job["block_hz"], job["part"][1])
    return cost(kind, size)


@cache
def size_as_of(stations, geodesy):
    """Each is a file's path and date."""
    # A run with nothing to do need not import h5py.
    from faultvolume.data.geodesy.dataset import Geodesy
    from faultvolume.data.waveforms.dataset import Stations
    from faultvolume.formats.hdf5 import read

    found = {}
    for name, (path, _), kind in (("stations", stations, Stations), ("geodesy", geodesy, Geodesy)):
        with suppress(InputError):
            found[name] = read(path, kind)
    return size_of(STUDY, **found)


def memory_mb(kind, extra_mb=0):
    return lambda wildcards: job_cost(kind, wildcards).declared_mb + extra_mb


def minutes(kind, least):
    return lambda wildcards: least + job_cost(kind, wildcards).declared_minutes


def cores_for(kind):
    """A job whose cases share each pass over the kernels is not split. A long one gets BLAS threads."""
    return lambda wildcards: job_cost(kind, wildcards).threads
