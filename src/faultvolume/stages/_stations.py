"""Check that every record can be used, and list the stations."""

from faultvolume.observations._layer_table import read_layers
from faultvolume.observations._stations import by_sensor, locate_stations
from faultvolume.source._cells import Box
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of, hypocentre_of
from faultvolume.stages._raw import records_of


def run(job: Job) -> None:
    records, _ = records_of(job)
    layers, cells = read_layers(job.path("layers")), Box(**job.settings["box"]).cells()
    job.write(
        "stations", locate_stations(by_sensor(records), frame_of(job), layers, cells, hypocentre_of(job))
    )
