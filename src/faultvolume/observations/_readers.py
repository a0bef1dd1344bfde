"""Read records in whichever format they come."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from faultvolume._errors import InputError
from faultvolume.observations._linslipinv import NAMES, Layout, read_seismograms
from faultvolume.observations._records import Record
from faultvolume.observations._seed import read_seed


def read_records(
    paths: Sequence[Path],
    origin_time: str,
    exclude: Sequence[str] = (),
    layout: Layout | None = None,
    quantity: str | None = None,
) -> tuple[list[Record], list[str]]:
    """Every channel in the files, and notes on what was passed over."""
    notes = [f"{station} is left out by waveforms.exclude." for station in exclude]
    seen = set()

    def wanted(seed_id: str) -> bool:
        names = {seed_id.split(".")[1], seed_id[:-1]}
        seen.update(names)
        return names.isdisjoint(exclude)

    records = []
    if layout and any(layout.holds(f"rvseis{letter}.dat") for letter in "nez"):
        records += read_seismograms(layout, quantity, wanted, notes)
        paths = [path for path in paths if path.name not in NAMES]
    records += read_seed(paths, origin_time, wanted, notes)
    if unknown := sorted(set(exclude) - seen):
        raise InputError(
            f"waveforms.exclude names {', '.join(unknown)}, which no record holds. Choose "
            f"from: {', '.join(sorted(seen))}."
        )
    if not records:
        raise InputError(
            "waveforms.files holds no record that can be used. Point it at miniSEED or LinSlipInv files."
        )
    return _one_sensor_a_station(records, notes), notes


def _one_sensor_a_station(records: list[Record], notes: list[str]) -> list[Record]:
    """Sensors at one place are not independent.

    Keep the shallowest, and of those an accelerometer, which seldom clips.
    """
    stations: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        stations[record.seed_id.rsplit(".", 2)[0]][record.seed_id[:-1]].append(record)
    kept = []
    for sensors in stations.values():
        ranks = {
            name: (own[0].depth_m, name[-1] not in "NLG", -len(own), own[0].dt_s)
            for name, own in sensors.items()
        }
        best, *others = sorted(sensors, key=ranks.__getitem__)
        kept += sensors[best]
        if others:
            notes.append(
                f"{best} is used, and not {', '.join(others)} at the same station. List it in "
                "waveforms.exclude to swap."
            )
    return kept
