"""Each exported file's name, and the function that makes its text. All the text is ASCII."""

from collections.abc import Callable

from faultvolume.outputs._exports._cmtsolution import cmtsolution_text
from faultvolume.outputs._exports._coulomb import coulomb_text
from faultvolume.outputs._exports._earthquake import Earthquake
from faultvolume.outputs._exports._fsp import fsp_text
from faultvolume.outputs._exports._geojson import geojson_text
from faultvolume.outputs._exports._quakeml import quakeml_text
from faultvolume.outputs._exports._srf import srf_text
from faultvolume.outputs._exports._vtk import vtk_text

WRITERS: dict[str, Callable[[Earthquake], str]] = {
    "model.fsp": fsp_text,
    "model.srf": srf_text,
    "CMTSOLUTION": cmtsolution_text,
    "event.xml": quakeml_text,
    "model.geojson": geojson_text,
    "model.vtk": vtk_text,
    "coulomb.inp": coulomb_text,
}
