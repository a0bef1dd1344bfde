"""The step that times records with no absolute timing, by a first inversion of the others."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from faultvolume.data.dataset import DataSet, Observations
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.processing import checked_waveforms
from faultvolume.data.waveforms.reading import RawRecords
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.positive.alignment import best_shifts
from faultvolume.model.layers import Layers
from faultvolume.model.spectra import TimeWindows
from faultvolume.model.tensors import Mechanism


def align(
    data: Sequence[DataSet],
    kernels: Kernels,
    reading: Mapping[str, Any],
    records: Sequence[Path],
    positions: Path | None,
    own_layers: Sequence[Path],
    layers: Layers,
    most_shift_s: float,
    guess: Mechanism,
    windows: TimeWindows,
    velocities_km_s: Sequence[float],
    cone_deg: float,
) -> Waveforms:
    """Shift each record that was set on a pick, and process all again.

    `data` are the study's data sets before the shifts. The arguments from `reading` to `layers` are those
    of `RawRecords`, and the rest those of `best_shifts`.
    """
    raw, observations = RawRecords(reading, records, positions, own_layers, layers), Observations.of(*data)
    picked = observations.get(Waveforms)
    assert picked
    shifts = best_shifts(
        kernels,
        observations,
        picked,
        layers,
        guess,
        windows,
        stations=[each.name for each in raw.sensors if not each.timed and each.name in picked.station],
        most_shift_s=most_shift_s,
        shortest_s=picked.passband.shortest_s,
        velocities_km_s=velocities_km_s,
        cone_deg=cone_deg,
    )
    raw.remarks.notes += [shift.describe(name, most_shift_s) for name, shift in shifts.items()]
    return checked_waveforms(raw, {name: shift.seconds for name, shift in shifts.items()})
