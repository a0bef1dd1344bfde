"""Triangular meshes: a .ned and .tri pair, GOCAD's TSurf, and what meshio reads."""

import re
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.formats.geometry.placing import KEY, NEAR_KM, REACH_KM, Placing, epicentral_km
from faultvolume.formats.geometry.settings import LOCAL, companion
from faultvolume.formats.geometry.surfaces import TriangulatedSurface, connected_surfaces
from faultvolume.formats.text import read_lines

# The start of each format, by the name of meshio's module.
_MESHIO = {
    "vtk": rb"# vtk DataFile",
    "vtu": rb"(?s)\s*<.*VTKFile",
    "ply": rb"ply\s",
    "off": rb"OFF\s",
    "gmsh": rb"\$(MeshFormat|Comments)",
    "stl": rb"(?s)\s*solid.*facet",
    "obj": rb"(?s)(.*\n)?v +[-+.\d]",
}
# The cosine of a mean dip that is within half a degree of 90.
_VERTICAL = 0.01
_GOCAD_UNITS = {"m": "m", "meter": "m", "meters": "m", "metre": "m", "km": "km"}


def mesh_surfaces(
    placing: Placing, name: str, points_km: Array, triangles: Array
) -> list[TriangulatedSurface]:
    """`points_km` is NaN where it is out of reach."""
    corners = points_km[triangles]
    near = np.isfinite(corners).all(axis=(1, 2))
    if not near.all():
        placing.note(f"what is over {REACH_KM:g} km from the epicentre is left out.")
    rake = placing.settings.rake
    surfaces = connected_surfaces(name, corners[near], rake)
    for each in surfaces if rake is not None and rake % 180 else []:
        if abs(each.vector_areas_km2[:, 2].sum()) < _VERTICAL * each.area_km2:
            raise InputError(
                f"{placing.path}: {each.name} is vertical, so a rake of {rake:g} does not say which side "
                f"rises. Take out {KEY}.rake, and the data will give it."
            )
    return surfaces


def rows_of_numbers(path: Path, lines: list[str], columns: int) -> tuple[Array, Array]:
    """The rows and their line numbers. Comments, and text before the first row, are passed over."""
    rows, numbers = list[list[float]](), list[int]()
    for number, line in enumerate(lines, start=1):
        if not (words := split_row(line)):
            continue
        try:
            row = [float(word) for word in words]
        except ValueError:
            # A first row with one bad value is no heading.
            if not rows and sum(bool(re.match(r"[-+.]*\d", word)) for word in words) < columns - 1:
                continue
            row = []
        if len(row) != columns:
            raise InputError(
                f"{path}, line {number}: {line.strip()[:60]!r} is not {columns} numbers. Correct it, and "
                "write decimals with a point."
            )
        rows.append(row)
        numbers.append(number)
    if not rows:
        raise InputError(f"{path} holds no rows of numbers. Export it again.")
    return np.array(rows), np.array(numbers)


def split_row(line: str) -> list[str]:
    """Less any comment. A spreadsheet's #DIV/0! or #N/A is none."""
    return re.sub(r'#(?![A-Z/0]+[!?]|N/A).*|[,;"]', " ", line).split()


def read_node_pair(placing: Placing) -> list[TriangulatedSurface]:
    """Rows of number, latitude, longitude and depth; and rows of a number and three nodes."""
    given = placing.path
    is_triangles = given.suffix.lower() == ".tri"
    other = companion(given, suffix := ".ned" if is_triangles else ".tri")
    if not other or other == given:
        raise InputError(
            f"{given} looks like one half of a mesh, and {given.with_suffix(suffix).name} is not beside it. "
            "Put the nodes in a .ned file, and the triangles in a .tri file of the same name."
        )
    node_file, triangle_file = (other, given) if is_triangles else (given, other)
    nodes, node_lines = rows_of_numbers(node_file, read_lines(node_file)[0], 4)
    listed, lines = rows_of_numbers(triangle_file, read_lines(triangle_file)[0], 4)
    triangles = _numbered(node_file, nodes[:, 0], node_lines, triangle_file, listed[:, 1:], lines)
    _, y, x, z = nodes.T
    if not placing.settings.crs:
        as_usual, exchanged = (epicentral_km(placing.event, *xy).min() < NEAR_KM for xy in ((x, y), (y, x)))
        if exchanged and not as_usual:
            x, y = y, x
            placing.note("longitude is read before latitude, which puts the mesh near the epicentre.")
    return mesh_surfaces(
        placing, "mesh", np.column_stack([placing.on_map(x, y), placing.depths_km(z)]), triangles
    )


def _numbered(
    path: Path, numbers: Array, lines: Array, using: Path, wanted: Array, wanted_lines: Array
) -> Array:
    """The rows of the nodes that triangles name by number."""
    order = np.argsort(numbers, kind="stable")
    if (twice := order[1:][np.diff(numbers[order]) == 0]).size:
        raise InputError(
            f"{path}, line {lines[twice[0]]}: node {numbers[twice[0]]:g} is given twice. Keep one."
        )
    rows = order[np.minimum(np.searchsorted(numbers[order], wanted), len(order) - 1)]
    if (missing := np.argwhere(numbers[rows] != wanted)).size:
        raise InputError(
            f"{using}, line {wanted_lines[missing[0, 0]]}: {path.name} has no node "
            f"{wanted[tuple(missing[0])]:g}. Check that it is whole, and that the two count alike."
        )
    return rows


def is_gocad(lines: list[str]) -> bool:
    return any(line.startswith("GOCAD ") for line in lines[:50])


def read_gocad(placing: Placing, lines: list[str]) -> list[TriangulatedSurface]:
    """Every TSurf in the file. Its header gives the vertical axis, and never names the projection."""
    _require_crs(placing)
    starts = [number for number, line in enumerate(lines) if line.startswith("GOCAD ")]
    objects = [
        _tsurf(placing.path, lines[start:end], start)
        for start, end in zip(starts, [*starts[1:], len(lines)], strict=True)
        if lines[start].lower().split()[1:2] == ["tsurf"]
    ]
    if not objects:
        raise InputError(f"{placing.path} holds no TSurf. Export the fault as a triangulated surface.")
    if len(objects) < len(starts):
        placing.note(f"{len(starts) - len(objects)} objects that are not a TSurf are left out.")
    places = placing.on_map(*np.vstack([points for _, points, _ in objects]).T[:2])
    surfaces = []
    for header, points, triangles in objects:
        units = re.search(r'AXIS_UNIT.*"(\w+)"', header)
        sense = re.search(r"ZPOSITIVE\s+(depth|elevation)", header, re.I)
        name = re.search(r"\bname\s*[:=]\s*([^}\n]+)", header)
        if units and units[1].lower() not in _GOCAD_UNITS:
            raise InputError(f"{placing.path} gives depths in {units[1]}. Export it in m or km.")
        depth_km = placing.depths_km(
            points[:, 2],
            _GOCAD_UNITS[units[1].lower()] if units else None,
            sense[1].lower() if sense else None,
        )
        own, places = np.column_stack([places[: len(points)], depth_km]), places[len(points) :]
        surfaces += mesh_surfaces(placing, name[1].strip() if name else "mesh", own, triangles)
    return surfaces


def _tsurf(path: Path, lines: list[str], before: int) -> tuple[str, Array, Array]:
    """One object's other lines, its vertices and its triangles."""
    header, triangles, ended = [], [], False
    vertices: list[list[float]] = []
    by_number: dict[float, list[float]] = {}
    for number, line in enumerate(lines, start=before + 1):
        keyword, *words = line.split() or [""]
        try:
            if keyword in ("VRTX", "PVRTX", "ATOM", "PATOM"):
                x, y, z = map(float, words[1:4]) if "VRTX" in keyword else by_number[float(words[1])]
                by_number[float(words[0])] = [x, y, z]
                vertices.append([number, float(words[0]), x, y, z])
            elif keyword == "TRGL":
                triangles.append([number, int(words[0]), int(words[1]), int(words[2])])
            else:
                ended |= keyword == "END"
                header.append(line)
        except (ValueError, IndexError, KeyError):
            raise InputError(f"{path}, line {number}: this {keyword} is damaged. Export it again.") from None
    if not (vertices and triangles and ended):
        raise InputError(
            f"{path}, from line {before + 1}: the TSurf lacks its vertices, its triangles or its END. "
            "The file may be cut short: export it again."
        )
    nodes, listed = np.array(vertices), np.array(triangles)
    rows = _numbered(path, nodes[:, 1], nodes[:, 0].astype(int), path, listed[:, 1:], listed[:, 0])
    return "\n".join(header), nodes[:, 2:], rows


def meshio_format(content: bytes) -> str | None:
    # Binary STL has no mark, but it counts its triangles of 50 bytes.
    if len(content) > 84 and len(content) == 84 + 50 * int.from_bytes(content[80:84], "little"):
        return "stl"
    return next((name for name, start in _MESHIO.items() if re.match(start, content[:4000])), None)


def read_with_meshio(placing: Placing, format: str) -> list[TriangulatedSurface]:
    """Triangles and quadrilaterals. These formats say nothing of their coordinates."""
    _require_crs(placing)
    try:
        # The reader of ASCII STL overflows harmlessly as it tests for the binary form.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            mesh = import_module(f"meshio.{format}").read(str(placing.path))
    except Exception as error:  # each of its readers fails in its own ways
        raise InputError(
            f"{placing.path} cannot be read as {format.upper()} ({error!r}). Export it again."
        ) from error
    if any(block.dim == 3 for block in mesh.cells):
        raise InputError(f"{placing.path} is the mesh of a volume. Export the fault's surface alone.")
    faces = [block.data for block in mesh.cells if block.type.startswith("triangle")]
    triangles = [each[:, :3] for each in faces] + [
        block.data[:, half] for block in mesh.cells if "quad" in block.type for half in ([0, 1, 2], [0, 2, 3])
    ]
    if any(block.type == "polygon" for block in mesh.cells) or not triangles or mesh.points.shape[1] < 3:
        raise InputError(
            f"{placing.path} is not a surface of triangles in 3-D. Triangulate it, and export it."
        )
    corners = np.vstack(triangles).astype(int)
    if not corners.size or corners.min() < 0 or corners.max() >= len(mesh.points):
        raise InputError(f"{placing.path} lacks vertices that its triangles name. Export it again.")
    x, y, z = np.asarray(mesh.points, float).T[:3]
    return mesh_surfaces(
        placing, "mesh", np.column_stack([placing.on_map(x, y), placing.depths_km(z)]), corners
    )


def _require_crs(placing: Placing) -> None:
    if not placing.settings.crs:
        raise InputError(
            f"{placing.path} does not say what its x and y are. Set {KEY}.crs: EPSG:4326 for longitude and "
            f"latitude, a projection such as EPSG:32611, or {LOCAL} for km east and north of the epicentre."
        )
