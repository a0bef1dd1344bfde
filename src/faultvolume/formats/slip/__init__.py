"""Slip models in other programs' formats. A file's content picks its reader, and its name its writer."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.slip.cmtsolution import cmtsolution_text
from faultvolume.formats.slip.coulomb import coulomb_text
from faultvolume.formats.slip.fsp import fsp_place, fsp_text, is_fsp, read_fsp, usgs_fsp_text
from faultvolume.formats.slip.geojson import geojson_text
from faultvolume.formats.slip.header import Header
from faultvolume.formats.slip.shakemap import shakemap_text
from faultvolume.formats.slip.srf import is_srf, read_srf, srf_place, srf_text
from faultvolume.formats.slip.subfaults import SourceInfo
from faultvolume.formats.slip.vtk import vtk_text
from faultvolume.formats.text import plain_lines, read_bytes
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.model.layers import Layers, checked_layers
from faultvolume.model.source import FiniteSource

_MOST_MB = 300
_FAR_KM = 50.0
_FARTHEST_KM = 1000.0

Writer = Callable[[FiniteSource, Header], str]


def read_slip_model(
    path: Path, frame: LocalFrame, layers: Layers | None = None
) -> tuple[FiniteSource, SourceInfo]:
    """Read a model in FSP or SRF, whatever its file's name.

    Parameters
    ----------
    path
        The file.
    frame
        The map to place the subfaults on.
    layers
        They give the rigidity where the file says nothing of it, or of moment.

    Returns
    -------
    source
        With its rigidity, and with sampled moment rates if the file has timing.
    info
        Its hypocentre, whether it is synthetic, and what was assumed in reading it.
    """
    lines = _lines(path)
    source, info = (read_srf if is_srf(lines) else read_fsp)(path, lines, frame, layers)
    nearest = np.hypot(*source.cells.position_km[:, :2].T).min()
    if not nearest < _FARTHEST_KM:
        raise InputError(
            f"{path}: every subfault is more than {_FARTHEST_KM:g} km from the epicentre. "
            "Check that it is this earthquake's model, and the signs of event.longitude and event.latitude."
        )
    if not source.cells.distance_from(info.hypocentre_km).min() < _FARTHEST_KM:
        raise InputError(
            f"{path}: its header puts the hypocentre far from every subfault. Correct the header."
        )
    far = [f"its nearest subfault is {nearest:.0f} km from the epicentre."] if nearest > _FAR_KM else []
    return source, replace(info, notes=tuple(f"{path.name}: {note}" for note in (*info.notes, *far)))


def place_of_slip_model(path: Path) -> tuple[float, float]:
    """The longitude and latitude of its hypocentre, for a map to read it on."""
    lines = _lines(path)
    frame = LocalFrame(*(srf_place if is_srf(lines) else fsp_place)(path, lines))
    # The layers give only a rigidity, which is not used.
    info = read_slip_model(path, frame, checked_layers([[0, 6, 3.5, 2.7, 500, 250]]))[1]
    longitude, latitude = frame.to_geographic(*info.hypocentre_km[:2])
    return float(longitude), float(latitude)


def _lines(path: Path) -> list[str]:
    lines = plain_lines(read_bytes(path, _MOST_MB))
    if not (is_srf(lines) or is_fsp(lines)):
        raise InputError(
            f"{path} is not a slip model in FSP or SRF. Give SRCMOD's .fsp and not its .slp or .mat, "
            "or the USGS's complete_inversion.fsp and not its .param, and unpack any archive."
        )
    return lines


def given_or_inverted(
    path: Path | None,
    inverted: FiniteSource | None,
    layers: Layers,
    event: Event,
    synthetic: bool,
    hypocentre_km: Array | None = None,
) -> tuple[FiniteSource, SourceInfo]:
    """The slip that an analysis starts from, with its rigidity: a file's, or else the study's own.

    `synthetic` labels the study's own, and `hypocentre_km` is where it began if not at the catalogue's.
    A file speaks for itself.
    """
    if path:
        return read_slip_model(path, event.frame, layers)
    assert inverted is not None
    return inverted.in_layers(layers), SourceInfo(
        event.hypocentre_km if hypocentre_km is None else hypocentre_km, synthetic
    )


def writer_for(path: str | Path) -> Writer:
    """The function that makes the text of a file of this name, in any letter case.

    It takes a surface model with its rigidity (`FiniteSource.in_layers`) and a `Header`, and returns ASCII.
    """
    # It imports ObsPy, which the readers do without.
    from faultvolume.formats.slip.quakeml import quakeml_text

    writers: dict[str, Writer] = {
        ".fsp": fsp_text,
        ".srf": srf_text,
        ".cmt": cmtsolution_text,
        ".xml": quakeml_text,
        ".quakeml": quakeml_text,
        ".geojson": geojson_text,
        ".json": shakemap_text,
        ".vtk": vtk_text,
        ".inp": coulomb_text,
    }
    name = Path(path).name.lower()
    if f".{name}".endswith(".usgs.fsp"):
        return usgs_fsp_text
    if writer := writers.get(Path(name).suffix):
        return writer
    if name.startswith("cmtsolution") or name.endswith("cmtsolution"):
        return cmtsolution_text
    raise InputError(
        f"{path}: this name gives no format to export in. End it with one of {', '.join(writers)}, "
        "or start or end it with CMTSOLUTION."
    )
