"""Download the example files that the data folder lacks."""

from pathlib import Path

from faultvolume.config._download import download
from faultvolume.config._examples import ExampleFile
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    download([ExampleFile(**file | {"path": Path(file["path"])}) for file in job.settings["files"]])
