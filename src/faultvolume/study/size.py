"""The size of a study's problem, which decides what its jobs cost and how they are split."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from faultvolume.data.geodesy.dataset import Geodesy
    from faultvolume.data.waveforms.dataset import Stations
    from faultvolume.study.plan import VolumeStudy

# Assumed of data that have not been read yet.
_LEAST_STATIONS, _FILES_A_STATION, _OFFSETS, _WAVES_S, _WAVES_S_PER_KM = 20, 3, 300, 20.0, 0.5
# Parts repeat the sweep through the layers, so smaller ones would not pay.
_PART_BYTES = 2**29


@dataclass(frozen=True)
class Size:
    """A station has three channels, of `samples` on average. `offsets` are geodetic data, at `points`.

    `other_spectra` counts the frequencies of all the channels of other records, such as teleseismic ones.
    """

    stations: int
    samples: float
    offsets: int
    points: int
    cells: int
    depths: int
    period_s: float
    highest_hz: float
    windows: int
    positive_windows: int
    positive_velocities: int
    other_spectra: float = 0.0

    @property
    def frequencies(self) -> float:
        return self.period_s * self.highest_hz

    def parts(self, block_hz: tuple[float, float]) -> int:
        """How many jobs share the stations for one block of Green's functions.

        It is a power of two, so that one more record seldom changes it.
        """
        spectra_bytes = 120 * self.stations * self.cells * self.period_s * (block_hz[1] - block_hz[0])
        return 2 ** math.ceil(math.log2(min(max(spectra_bytes / _PART_BYTES, 1), self.stations)))


def size_of(
    study: "VolumeStudy", stations: "Stations | None" = None, geodesy: "Geodesy | None" = None
) -> Size:
    """Where the study has data that are not given here, their amount is guessed from the config."""
    count, samples, period_s, offsets, points = 0, 0.0, 0.0, 0, 0
    if waveforms := study.settings.waveforms:
        shortest_s, longest_s = waveforms.band_s
        if stations:
            count, first_s, last_s = len(stations.names), stations.first_wave_s, stations.last_wave_s
        else:
            count = max(_LEAST_STATIONS, len(study.files["waveforms.files"]) // _FILES_A_STATION)
            length_km = np.ptp(study.boxes["set1"]["along_km"])
            first_s, last_s = np.zeros(1), np.array([_WAVES_S + _WAVES_S_PER_KM * length_km])
        least_s, most_s = waveforms.window_s or (0, np.inf)
        lengths_s = np.clip(last_s + longest_s / 2 - first_s, least_s, most_s)
        samples = float(lengths_s.mean()) / (waveforms.dt_s or shortest_s / 8)
        period_s = float(np.maximum(last_s, first_s + least_s).max()) + study.allowance_s
    if "geodesy" in study.settings.data:
        offsets, points = (len(geodesy.values_m), len(geodesy.points()[0])) if geodesy else (_OFFSETS,) * 2
    return Size(
        stations=count,
        samples=samples,
        offsets=offsets,
        points=points,
        cells=study.cell_count,
        depths=study.box.shape[2],
        period_s=period_s,
        highest_hz=study.passband.highest_hz if study.passband else 0.0,
        windows=int(study.windows["count"]),
        positive_windows=int(study.positive_windows["count"]),
        positive_velocities=len(study.positive_velocities),
        other_spectra=_other_spectra(study),
    )


def _other_spectra(study: "VolumeStudy") -> float:
    """A file is taken for a channel. Its spectrum spans twice its record, to an octave above its band."""
    period_s = 2 * (_WAVES_S + _WAVES_S_PER_KM * np.ptp(study.boxes["set1"]["along_km"]))
    return sum(
        max(len(study.files.get(f"{name}.files", ())), _LEAST_STATIONS)
        * period_s
        * 2
        / section.shortest_period_s(study.magnitude)
        for name, section in study.settings.data.items()
        if section.timed and section is not study.settings.waveforms
    )
