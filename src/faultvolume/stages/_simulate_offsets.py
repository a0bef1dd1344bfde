"""Write one of a made-up earthquake's geodetic tables."""

from faultvolume.analyses._rupture import Rupture
from faultvolume.analyses._simulated_offsets import Survey
from faultvolume.outputs._csv import csv_text
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of


def run(job: Job) -> None:
    survey = Survey(job.read("rupture", Rupture), frame_of(job), job.settings["seed"])
    columns = getattr(survey, job.settings["kind"])(job.path("sites"))
    job.write_text("table", csv_text(columns, "SYNTHETIC data, made by faultvolume"))
