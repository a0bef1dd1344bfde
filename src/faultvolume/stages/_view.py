"""The report's interactive 3-D view."""

from faultvolume.inversion._model import Model
from faultvolume.inversion._slip import FaultSlip
from faultvolume.inversion._surface._result import FoundFault
from faultvolume.observations._data import Observations
from faultvolume.observations._layer_table import read_layers
from faultvolume.outputs._view3d import view_html
from faultvolume.stages._job import Job


def run(job: Job) -> None:
    found, layers = job.read("fault", FoundFault), read_layers(job.path("layers"))
    waveforms = job.read("observations", Observations).waveforms
    html = view_html(
        FaultSlip(found.best.source, layers),
        job.read("volume", Model).source,
        found.setting.hypocentre_km,
        dict(zip(waveforms.station, waveforms.position_km, strict=True)) if waveforms else {},
        None if found.contest.decisive else FaultSlip(found.other.source, layers),
    )
    job.write_text("view", html)
