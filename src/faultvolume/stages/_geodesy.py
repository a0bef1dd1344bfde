"""Read the geodetic tables."""

from faultvolume.observations._geodesy import read_geodesy
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of


def run(job: Job) -> None:
    geodesy = read_geodesy(
        frame_of(job),
        gnss=job.optional_path("gnss"),
        levelling=job.optional_path("levelling"),
        trilateration=job.optional_path("trilateration"),
        **job.settings["references"],
    )
    print(*geodesy.notes, sep="\n")
    job.write("geodesy", geodesy)
