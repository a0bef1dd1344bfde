"""Find the rupture velocity whose averaged model fits best."""

from faultvolume.inversion._model import Model
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    best = min(job.read_all("sweep", Model), key=lambda model: model.misfits.objective(model.geodetic_weight))
    job.write_text("velocity", f"{best.rupture_velocity_km_s!r}\n")
