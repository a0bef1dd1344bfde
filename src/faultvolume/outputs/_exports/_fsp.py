"""SRCMOD's FSP format. Readers match the header's labels, so those are not ours to reword."""

import numpy as np

from faultvolume import __version__
from faultvolume._arrays import Array
from faultvolume.outputs._exports._earthquake import Earthquake, top_centre_km
from faultvolume.source._tensors import moment_magnitude

_RULE = "% " + "-" * 98
_UNKNOWN = 999


def fsp_text(quake: Earthquake) -> str:
    fault = quake.fault
    columns = _columns(quake)
    names = "%" + " ".join(f"{name:>11}" for name in columns)[1:]
    several = len(fault.segments) > 1
    lines = [*_summary(quake), *_layers(quake), "% SOURCE MODEL PARAMETERS"]
    if not several:
        lines.append(f"%   Nsbfs = {len(fault.source.cells)} subfaults")
    lines += [
        "%   X,Y,Z in km; SLIP and each TW in m; RAKE and each rkTW in deg; SF_MOMENT in Nm",
        f"%   TRUP is when the first window opens, {fault.source.windows.lead_s:g} s before the front,",
        "%   in s after the origin. RISE is the span of all the windows, in s.",
        "%",
        "%   Coordinates are given for top-center of each subfault or segment: |'|",
        "%   Origin of local coordinate system at epicenter: X (EW) = 0,  Y (NS) = 0",
    ]
    if several:
        lines += [_RULE, _banner("MULTISEGMENT MODEL")]
    for number, own in enumerate(fault.members):
        if several:
            lines += [_RULE, *_segment(quake, number), _RULE]
        lines += [names, _RULE]
        lines += [
            " ".join(f"{values[cell]:11{style}}" for values, style in columns.values())
            for cell in own.T.ravel()
        ]
    return "\n".join(lines) + "\n"


def _banner(title: str) -> str:
    return "% " + f"  {title}  ".center(98, "-")


def _summary(quake: Earthquake) -> list[str]:
    """With several segments, the mechanism and the cell size are the largest's."""
    fault, windows = quake.fault, quake.fault.source.windows
    segments, main = fault.segments, fault.segments[0]
    longitude, latitude = quake.geographic(quake.hypocentre_km)
    moment = float(quake.moments_nm.sum())
    _, along, down = _hypocentre(quake)
    dx, dz = fault.source.cells.size_km[fault.members[0][0, 0]]
    shapes = np.array([own.shape for own in fault.members])
    return [
        _banner("FINITE-SOURCE RUPTURE MODEL"),
        "%",
        f"% Event : {quake.tag}   {quake.origin.strftime('%m/%d/%Y')}   [faultvolume]",
        f"% EventTAG: {quake.tag}",
        "%",
        f"% Loc  : LAT = {latitude:.5f}   LON = {longitude:.5f}   DEP = {quake.hypocentre_km[2]:.3f}",
        f"% Size : LEN = {sum(segment.length_km for segment in segments):.3f} km"
        f"   WID = {max(segment.width_km for segment in segments):.3f} km"
        f"   Mw = {moment_magnitude(moment):.2f}   Mo = {moment:.5e} Nm",
        f"% Mech : STRK = {quake.true_strike(main.strike, main.centre_km):.3f}   DIP = {main.dip:.3f}"
        f"   RAKE = {fault.segment_rakes[0]:.3f}"
        f"   Htop = {min(top_centre_km(segment)[2] for segment in segments):.3f} km",
        f"% Rupt : HypX = {along:.3f} km   HypZ = {down:.3f} km   avTr = {_span_s(quake):.3f} s"
        f"   avVr = {quake.rupture_velocity_km_s:.3f} km/s",
        "%",
        _banner("inversion-related parameters"),
        "%",
        f"% Invs : Nx = {shapes[:, 0].sum()}   Nz = {shapes[:, 1].max()}"
        f"   Fmin = {_UNKNOWN} Hz   Fmax = {_UNKNOWN} Hz",
        f"% Invs : Dx = {dx:.4f} km   Dz = {dz:.4f} km",
        f"% Invs : Ntw = {windows.count}   Nsg = {len(segments)}   (# of time-windows,# of fault segments)",
        f"% Invs : LEN = {windows.triangle_s:.4f} s   SHF = {windows.spacing_s * (windows.count > 1):.4f} s"
        "   (time-window length and time-shift)",
        "% SVF  : triang   (type of slip-velocity function used)",
        "%",
        "% Data :   SGM  TELE  TRIL LEVEL   GPS INSAR  SURF OTHER",
        *(f"% {label}:" + f"{_UNKNOWN:6}" * 8 for label in ("Data ", "PHImx", "Rmin ")),
        "%",
        _RULE,
        "%",
    ]


def _layers(quake: Earthquake) -> list[str]:
    layers = quake.fault.layers
    rows = np.column_stack(
        [layers.top_km, layers.vp_km_s, layers.vs_km_s, layers.density_g_cm3, layers.qp, layers.qs]
    )
    return [
        "% VELOCITY-DENSITY STRUCTURE",
        f"% No. of layers = {len(rows)}",
        "%",
        "%" + "".join(f" {name:>10}" for name in ("DEPTH", "P-VEL", "S-VEL", "DENS", "QP", "QS")),
        "%" + "".join(f" {unit:>10}" for unit in ("[km]", "[km/s]", "[km/s]", "[g/cm^3]")),
        *("%" + "".join(f" {value:10.3f}" for value in row) for row in rows),
        "%",
        _RULE,
        f"% Written by faultvolume {__version__}. Origin time {quake.origin}",
        _RULE,
        "%",
    ]


def _segment(quake: Earthquake, number: int) -> list[str]:
    segment, own = quake.fault.segments[number], quake.fault.members[number]
    top = top_centre_km(segment)
    longitude, latitude = quake.geographic(top)
    dx, dz = quake.fault.source.cells.size_km[own[0, 0]]
    host, along, down = _hypocentre(quake)
    return [
        f"% SEGMENT # {number + 1}:  STRIKE = {quake.true_strike(segment.strike, segment.centre_km):.3f} deg"
        f"   DIP = {segment.dip:.3f} deg",
        f"%   LEN = {segment.length_km:.3f} km   WID = {segment.width_km:.3f} km",
        f"%   Dx = {dx:.4f} km   Dz = {dz:.4f} km",
        f"%   depth to top: Z2top = {top[2]:.3f} km",
        "%   coordinates of top-center:",
        f"%   LAT = {latitude:.5f},   LON = {longitude:.5f}",
        f"%   hypocenter on SEG # {host + 1} : along-strike (X) = {along:.3f}, down-dip (Z) = {down:.3f}",
        f"%   Nsbfs = {own.size} subfaults",
    ]


def _hypocentre(quake: Earthquake) -> tuple[int, float, float]:
    """The nearest segment, and km along strike and down dip from its first top corner."""
    segments = quake.fault.segments
    points = np.array([segment.at(*quake.hypocentre_on(segment)) for segment in segments])
    number = int(np.linalg.norm(points - quake.hypocentre_km, axis=1).argmin())
    host = segments[number]
    along, down = quake.hypocentre_on(host)
    return number, along + host.length_km / 2, down + host.width_km / 2


def _span_s(quake: Earthquake) -> float:
    windows = quake.fault.source.windows
    return (windows.count - 1) * windows.spacing_s + windows.triangle_s


def _columns(quake: Earthquake) -> dict[str, tuple[Array, str]]:
    """Each column's values, a cell each, and their format."""
    fault = quake.fault
    tops = quake.corners_km[:, :2].mean(axis=1)
    longitude, latitude = quake.geographic(tops)
    columns = {
        "LAT": (latitude, ".5f"),
        "LON": (longitude, ".5f"),
        "X==EW": (tops[:, 1], ".4f"),
        "Y==NS": (tops[:, 0], ".4f"),
        "Z": (tops[:, 2], ".4f"),
        "SLIP": (fault.slip_m, ".6f"),
        "RAKE": (fault.rake, ".3f"),
        "RISE": (np.full(len(tops), _span_s(quake)), ".4f"),
        "TRUP": (quake.window_starts_s[:, 0], ".4f"),
    }
    if fault.source.windows.count > 1:
        for number, (along, up) in enumerate(fault.window_slip_m.transpose(1, 2, 0), start=1):
            slip = np.hypot(along, up)
            rake = np.where(slip > 0, np.degrees(np.arctan2(up, along)), fault.rake)
            columns |= {f"TW{number}": (slip, ".6f"), f"rkTW{number}": (rake, ".3f")}
    # Last, so that a reader that counts columns is not put out by one that SRCMOD's own files lack.
    return columns | {"SF_MOMENT": (quake.moments_nm, ".5e")}
