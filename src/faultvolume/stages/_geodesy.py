"""Read the geodetic tables."""

from faultvolume._errors import InputError
from faultvolume.observations._geodesy import read_geodesy
from faultvolume.observations._linslipinv import GPS_OFFSETS, Layout, read_gps
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of


def run(job: Job) -> None:
    gnss = job.paths("gnss")
    if len(gnss) > 1 and GPS_OFFSETS not in (path.name for path in gnss):
        raise InputError(f"geodesy.gnss names {len(gnss)} files, from {gnss[0]} on. Name one table.")
    layout = Layout(gnss, frame_of(job), job.settings["epicentre_km"])
    geodesy = read_geodesy(
        frame_of(job),
        gnss=read_gps(layout) if layout.holds(GPS_OFFSETS) else job.optional_path("gnss"),
        levelling=job.optional_path("levelling"),
        trilateration=job.optional_path("trilateration"),
        **job.settings["references"],
    )
    print(*geodesy.notes, sep="\n")
    job.write("geodesy", geodesy)
