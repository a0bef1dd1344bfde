"""From raw records to the long-period displacement that the choice of plane fits."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.processing import waveforms_of
from faultvolume.data.waveforms.reading import RawRecords, reworded
from faultvolume.errors import InputError
from faultvolume.model.layers import Layers


def read_regional_waveforms(
    reading: Mapping[str, Any],
    records: Sequence[Path],
    positions: Path | None,
    own_layers: Sequence[Path],
    layers: Layers,
) -> Waveforms:
    """`regional_waveforms` from files, with its remarks logged. The arguments are those of `RawRecords`."""
    waveforms = regional_waveforms(RawRecords(reading, records, positions, own_layers, layers))
    for line in (*waveforms.left_out, *waveforms.notes):
        logging.getLogger(__name__).info(line)
    return waveforms


def regional_waveforms(raw: RawRecords) -> Waveforms:
    """The records of two stations or more, in the band of `PlaneChoiceSettings.reading`."""
    waveforms, names = waveforms_of(raw), _own_names(raw.reading)
    if problems := reworded(raw.remarks.problems, names):
        if raw.reading["own_files"] and any("waveforms." in problem for problem in problems):
            problems += (
                "No key of waveforms applies to plane_choice.files. For records that need one, write a "
                "study with no box, and name them in waveforms.files.",
            )
        raise InputError("\n".join(problems))
    assert waveforms
    left_out = reworded(raw.remarks.left_out, names)
    if len(set(waveforms.station)) < 2:
        problem = f"plane_choice can use only {waveforms.station[0]}. Give records of two stations at least."
        raise InputError("\n  ".join([problem, *left_out]))
    return replace(waveforms, notes=reworded(raw.remarks.notes, names), left_out=left_out)


def _own_names(reading: Mapping[str, Any]) -> dict[str, str]:
    """The keys of this section that take the place of those of `waveforms`, in the readers' cures."""
    ours = ("period_s", "files", "exclude") if reading["own_files"] else ("period_s",)
    names = {f"waveforms.{key}": f"plane_choice.{key}" for key in ours}
    if reading["own_exclude"]:
        names.setdefault("waveforms.exclude", "plane_choice.exclude or waveforms.exclude")
    return names
