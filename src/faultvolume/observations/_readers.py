"""Read records in whichever format they come."""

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

    def wanted(station: str) -> bool:
        seen.add(station)
        return station not in exclude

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
    return records, notes
