"""Turn raw records into windows of filtered displacement."""

from faultvolume.observations._data import Stations
from faultvolume.observations._passband import Passband
from faultvolume.observations._processing import process
from faultvolume.observations._seed import read_records
from faultvolume.observations._stations import by_sensor
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of


def run(job: Job) -> None:
    settings = job.settings
    records, notes = read_records(job.paths("records"), settings["event"]["time"], settings["exclude"])
    passband = Passband(*settings["period_s"])
    waveforms = process(
        by_sensor(records),
        job.read("stations", Stations),
        frame_of(job),
        passband,
        dt_s=settings["dt_s"] or passband.shortest_s / 8,
        window_s=settings["window_s"],
        sigma_m=settings["sigma_m"],
        notes=notes,
    )
    print(*waveforms.notes, sep="\n")
    job.write("waveforms", waveforms)
