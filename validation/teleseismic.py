"""Teleseismic P and SH against four full-wave codes: the table of docs/body_waves.md.

Both sides pass through one causal band-pass. If the other code's earth is not ak135, ours is then shifted by
the lag that correlates best, within a bound, as an inversion would shift it. The amplitude is the ratio of
root mean squares, ours over theirs.
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.waveforms.passband import Passband
from faultvolume.greens.protocol import Sources
from faultvolume.greens.teleseismic import plane_waves
from faultvolume.greens.teleseismic.body_waves import BodyWaves
from faultvolume.greens.teleseismic.earth import receiver_layers
from faultvolume.greens.teleseismic.rays import DIRECT, DOWN, Rays
from faultvolume.greens.teleseismic.tracing import trace_rays
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Segment
from faultvolume.model.spectra import Frequencies, roll_off
from validation.full_wave import Record, axisem_records, dsm_records, mode_records, qssp_records

# Windows open this long before the direct wave.
EARLY_S = 10.0
_LEAD_S, _PERIOD_S = 80.0, 600.0
MIDDLE_DEG = (45, 60, 75)


@dataclass(frozen=True)
class Match:
    """Two displacements, at the same times."""

    theirs: Array
    ours: Array

    @property
    def correlation(self) -> float:
        return float(self.ours @ self.theirs / np.linalg.norm(self.ours) / np.linalg.norm(self.theirs))

    @property
    def amplitude(self) -> float:
        return float(np.linalg.norm(self.ours) / np.linalg.norm(self.theirs))

    @property
    def is_met(self) -> bool:
        return self.correlation >= 0.95 and abs(self.amplitude - 1) <= 0.15


@dataclass(frozen=True)
class Comparison:
    """A band, and a window that lasts `window_s` after the direct wave.

    The band has four causal poles at each corner, and a roll-off that ends where the other code does.
    """

    shortest_s: float
    longest_s: float
    highest_hz: float
    window_s: float
    most_shift_s: float = 0.0

    @property
    def times_s(self) -> Array:
        return np.arange(-EARLY_S, self.window_s, 0.5)

    def response(self, laplace: Array) -> Array:
        cut = roll_off(laplace, 0.8 * self.highest_hz, self.highest_hz)
        return Passband(self.shortest_s, self.longest_s).response(laplace) * cut

    def theirs(self, record: Record) -> Array:
        """Cut out, and transformed with no damping over a period in which the filter dies away."""
        after_s = record.times_s - rays_of(record).travel_s[0]
        inside_s = np.minimum(after_s + _LEAD_S, self.window_s + 80 - after_s)
        taper, kept = np.sin(np.pi / 2 * np.minimum(inside_s / 30, 1)) ** 2, inside_s > 0
        frequencies = Frequencies.up_to(self.highest_hz, 5 * _PERIOD_S, 1e-6)
        s = frequencies.laplace
        spectrum = np.exp(-np.outer(s, after_s[kept])) @ (record.velocity * taper)[kept]
        return frequencies.at(spectrum * (after_s[1] - after_s[0]) * self.response(s) / s, self.times_s)

    def match(self, record: Record) -> Match:
        rays, frequencies = rays_of(record), Frequencies.up_to(self.highest_hz, _PERIOD_S)
        point = Segment(0, 0, 1e-3, 1e-3, np.array([0, 0, record.depth_km])).cells(1, 1)
        sources, s = Sources(point, record.tensor_nm[None]), frequencies.laplace
        ours = BodyWaves(record.layers).spectra(sources, rays, self, frequencies, _LEAD_S)[0, 0, 0] / s
        # The other code's crust, and any sea, replace our standard crust under the station.
        ours *= _under_station(record.layers, rays, s) / _under_station(receiver_layers(), rays, s)
        theirs = self.theirs(record)
        shifts_s = np.linspace(-self.most_shift_s, self.most_shift_s, 1 + round(10 * self.most_shift_s))
        matches = [Match(theirs, frequencies.at(ours, self.times_s + _LEAD_S - each)) for each in shifts_s]
        return max(matches, key=lambda match: match.correlation)


SHORT = Comparison(10, 50, 0.125, 80)
MODES = Comparison(20, 100, 0.075, 80, 6)
DSM = Comparison(10, 50, 0.15, 100, 6)
AXISEM = Comparison(50, 200, 0.025, 150, 6)
_traced = cache(trace_rays)


def rays_of(record: Record) -> Rays:
    return _traced(record.depth_km, (record.phase,), record.distance_deg, record.azimuth_deg, record.t_star_s)


def _under_station(layers: Layers, rays: Rays, laplace: Array) -> Array:
    """The response of the rock's top, timed from the wave's arrival there."""
    crust = plane_waves.respond(
        layers, layers.water_km, rays.parameter_s[:, DIRECT, DOWN], laplace, shear=rays.phase[0] == "SH"
    )
    top_s = crust.delay_s[0, 0] - crust.waves.slowness[0, 0, 0, 2] * layers.top_km[1] / 2
    return crust.surface[0] * np.exp(laplace * top_s)


def under_level_sea(record: Record) -> Match:
    """QSSP's sea floor has no relief."""
    with patch.object(plane_waves, "SEA_RELIEF", 0.0):
        return SHORT.match(record)


def cases(folder: Path | None) -> Iterator[tuple[str, Iterable[Match]]]:
    middle = list(qssp_records(MIDDLE_DEG))
    for phase in "P", "SH":
        records = [each for each in middle if each.phase == phase and each.depth_km <= 100]
        yield f"QSSP, {phase}, 10, 30 and 100 km deep", map(SHORT.match, records)
    yield "QSSP, 550 km deep", (SHORT.match(each) for each in middle if each.depth_km > 100)
    for distance_deg in 30, 35, 85, 90:
        yield f"QSSP, all four depths, {distance_deg}°", map(SHORT.match, qssp_records([distance_deg]))
    sea = [each for each in qssp_records(MIDDLE_DEG, 4) if each.phase == "P"]
    dry = [each for each in middle if each.depth_km == 10]
    yield "QSSP, P under a level sea", map(under_level_sea, sea)
    yield "The same, ours with its relief", map(SHORT.match, sea)
    yield "The same, ours with no sea", (SHORT.match(replace(each, layers=receiver_layers())) for each in sea)
    finer = zip(qssp_records(MIDDLE_DEG, finer=True), dry, strict=True)
    yield "QSSP against a finer run of its own", (Match(*map(SHORT.theirs, pair)) for pair in finer)
    long = replace(SHORT, shortest_s=20, longest_s=200, window_s=200)
    for phase in "P", "SH":
        records = [each for each in middle if each.phase == phase and each.depth_km < 50]
        yield f"QSSP, {phase}, 10 and 30 km deep, 20–200 s", map(long.match, records)
    if not folder:
        return
    yield "DSM, SH", map(DSM.match, dsm_records(folder / "dsm_sh"))
    for phase in "P", "SH":
        records = [each for each in mode_records(folder / "modes") if each.phase == phase]
        yield f"Modes, {phase}", map(MODES.match, records)
    records = list(axisem_records(folder / "axisem"))
    yield "AxiSEM, 36°", (AXISEM.match(each) for each in records if each.distance_deg < 40)
    yield "AxiSEM, 44–89°", (AXISEM.match(each) for each in records if each.distance_deg >= 40)


def main() -> None:
    folder = Path(os.environ.get("FAULTVOLUME_DATA", "data"), "teleseismic_synthetics")
    print("| Case | Correlation, least (median) | Amplitude | Traces that meet both |\n|---|---|---|---|")
    for title, matches in cases(folder if folder.exists() else None):
        correlation, amplitude, met = np.array([(m.correlation, m.amplitude, m.is_met) for m in matches]).T
        print(
            f"| {title} | {correlation.min():.3f} ({np.median(correlation):.3f}) "
            f"| {amplitude.min():.2f} to {amplitude.max():.2f} | {met.sum():.0f} of {len(met)} |",
            flush=True,
        )
    if not folder.exists():
        print(f"The other three codes were left out, since there is no {folder}.")


if __name__ == "__main__":
    main()
