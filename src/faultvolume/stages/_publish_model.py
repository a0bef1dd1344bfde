"""Write a final model where users look for it."""

from faultvolume.inversion._model import Model
from faultvolume.outputs._cell_table import cell_table
from faultvolume.source._tensors import Mechanism
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of


def run(job: Job) -> None:
    model = job.read("model", Model)
    guess = None if job.settings["model"] == "surface" else Mechanism(*job.settings["guess"])
    job.write("model", model)
    job.write_text("cells", cell_table(model.source, frame_of(job), guess, job.settings["synthetic"]))
