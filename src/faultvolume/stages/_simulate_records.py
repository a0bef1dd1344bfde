"""Write a made-up earthquake's miniSEED and StationXML."""

from faultvolume.analyses._rupture import Rupture
from faultvolume.analyses._simulated_records import simulate_records
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of


def run(job: Job) -> None:
    stream, inventory = simulate_records(
        job.read("rupture", Rupture),
        job.path("stations"),
        frame_of(job),
        job.settings["event"]["time"],
        **job.settings["records"],
    )
    folder = job.output("records")
    folder.mkdir(parents=True, exist_ok=True)
    for trace in stream:
        trace.write(str(folder / f"{trace.id}.mseed"), format="MSEED")
    inventory.write(str(folder / "stations.xml"), format="STATIONXML")
