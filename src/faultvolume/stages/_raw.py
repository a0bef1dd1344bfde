"""A job's raw records."""

from faultvolume.observations._linslipinv import Layout
from faultvolume.observations._readers import read_records
from faultvolume.observations._records import Record
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of


def records_of(job: Job) -> tuple[list[Record], list[str]]:
    settings, paths = job.settings, job.paths("records")
    layout = Layout(paths, frame_of(job), settings["epicentre_km"])
    return read_records(paths, settings["event"]["time"], settings["exclude"], layout, settings["quantity"])
