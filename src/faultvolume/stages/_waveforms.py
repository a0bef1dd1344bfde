"""Turn raw records into windows of filtered displacement."""

from faultvolume._errors import InputError
from faultvolume.observations._data import Stations
from faultvolume.observations._passband import AppliedFilter, Passband
from faultvolume.observations._processing import process
from faultvolume.observations._stations import by_sensor
from faultvolume.stages._job import Job
from faultvolume.stages._place import frame_of
from faultvolume.stages._raw import records_of


def run(job: Job) -> None:
    settings = job.settings
    records, notes = records_of(job)
    applied = None
    if given := settings["already_filtered"]:
        if len({round(record.dt_s, 6) for record in records}) > 1:
            raise InputError(
                "waveforms.already_filtered describes one digital filter, but the records have several "
                "sampling rates. Give records of one rate, or unfiltered ones."
            )
        if given["period_s"][0] <= 2 * records[0].dt_s:
            raise InputError(
                f"waveforms.already_filtered starts at {given['period_s'][0]:g} s, which "
                f"{records[0]} is sampled too "
                f"coarsely to hold. If it was resampled after filtering, give {2.1 * records[0].dt_s:.3g} s."
            )
        applied = AppliedFilter(
            given["period_s"][0], given["period_s"][1], given["poles"], given["passes"], records[0].dt_s
        )
    shortest, longest = settings["band_s"]
    passband = Passband(shortest, longest, applied=applied, refiltered=settings["refiltered"])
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
