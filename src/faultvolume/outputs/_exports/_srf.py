"""The Standard Rupture Format, version 2.0. Its units are cm, g and s, but km for positions."""

import numpy as np

from faultvolume._arrays import Array
from faultvolume.outputs._exports._earthquake import Earthquake, top_centre_km

# With an even number, a triangle's samples sum to its area wherever it starts.
_STEPS_PER_TRIANGLE = 20


def srf_text(quake: Earthquake) -> str:
    fault = quake.fault
    # Simulations start at zero, and would lose any slip before it.
    delay = max(0.0, -float(quake.window_starts_s.min()))
    lines = [
        "2.0",
        f"# {quake.tag}, from faultvolume. Origin time {quake.origin}",
        f"# The origin is at {delay:.5f} s on the clock of TINIT.",
        f"PLANE {len(fault.segments)}",
    ]
    for segment, own in zip(fault.segments, fault.members, strict=True):
        top = top_centre_km(segment)
        longitude, latitude = quake.unwrapped(top)
        along, down = quake.hypocentre_on(segment)
        lines += [
            f"{longitude:.6f} {latitude:.6f} {own.shape[0]} {own.shape[1]}"
            f" {segment.length_km:.4f} {segment.width_km:.4f}",
            f"{quake.true_strike(segment.strike, segment.centre_km):.3f} {segment.dip:.3f} {top[2]:.4f}"
            f" {along:.4f} {down + segment.width_km / 2:.4f}",
        ]
    points = _points(quake, delay)
    for own in fault.members:
        lines += [f"POINTS {own.size}", *(points[cell] for cell in own.T.ravel())]
    return "\n".join(lines) + "\n"


def _points(quake: Earthquake, delay_s: float) -> list[str]:
    fault, cells, windows = quake.fault, quake.fault.source.cells, quake.fault.source.windows
    longitude, latitude = quake.unwrapped(cells.position_km)
    strike, rake = quake.true_strike(cells.strike, cells.position_km), fault.rake
    density = fault.layers.density_g_cm3[fault.layers.index_at(cells.position_km[:, 2])]
    # Readers take rigidity from these two, so a cell that spans layers must get its mean.
    vs_cm_s = np.sqrt(10 * fault.rigidity_pa / density)
    step = windows.triangle_s / _STEPS_PER_TRIANGLE
    count = int(np.ceil(np.ptp(windows.starts_s) / step)) + _STEPS_PER_TRIANGLE + 1
    shapes = windows.rates(np.array([windows.lead_s]), step * np.arange(count))[0]
    points = []
    for cell, slip_cm in enumerate(100 * quake.slip_along_rake_m):
        # One rake a point: some readers refuse a second component, or scale it by its sum, which is zero.
        rates = slip_cm @ shapes if slip_cm.any() else np.empty(0)
        lines = [
            f"{longitude[cell]:.6f} {latitude[cell]:.6f} {cells.position_km[cell, 2]:.5f}"
            f" {strike[cell]:.3f} {cells.dip[cell]:.3f} {1e4 * fault.area_m2[cell]:.6e}"
            f" {quake.window_starts_s[cell, 0] + delay_s:.5f} {step:.6e}"
            f" {vs_cm_s[cell]:.6e} {density[cell]:.6e}",
            f"{rake[cell]:.3f} {slip_cm.sum():.6e} {len(rates)} 0.0 0 0.0 0",
            *_rows(rates),
        ]
        points.append("\n".join(lines))
    return points


def _rows(rates: Array) -> list[str]:
    return ["".join(f" {rate:12.5e}" for rate in rates[at : at + 6]) for at in range(0, len(rates), 6)]
