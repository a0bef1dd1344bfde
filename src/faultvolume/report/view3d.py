"""The fault in three dimensions: an HTML fragment that carries its own copy of plotly.js."""

import html
from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.formats.slip.header import shared_corners_km
from faultvolume.inversion.model import Model
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource

# Cells of the volume model are drawn from this share of the largest moment upwards.
_STRONG = 0.25
# Stations are drawn within this distance of the fault, or half its size if that is more.
_NEAR_KM = 20.0


def fault_view(fault: FoundFault, volume: Model, observations: Observations, layers: Layers) -> str:
    """The report's view of what the search found, with the other candidate if the data cannot decide."""
    return view_html(
        fault.best.source.in_layers(layers),
        volume.source,
        fault.surface.hypocentre_km,
        observations.station_positions_km(),
        None if fault.contest.decisive else fault.other.source,
    )


def view_html(
    fault: FiniteSource,
    volume: FiniteSource,
    hypocentre_km: Array,
    stations_km: Mapping[str, Array],
    other: FiniteSource | None,
) -> str:
    """The surface model `fault`, which needs its rigidity, with the volume model and any `other` candidate.

    Stations are km north and east. Distant ones are left out, since they would dwarf the fault.
    """
    stations = _near(stations_km, fault)
    traces = [
        _slip(fault.upright()),
        _outline(fault, "Segments", {"color": "#333333", "width": 3}),
        _volume(volume),
        _markers(
            "Hypocentre",
            np.array([hypocentre_km]),
            ["Hypocentre"],
            {"symbol": "diamond", "size": 7, "color": "#00c853", "line": {"color": "black", "width": 1}},
        ),
    ]
    if stations:
        points = np.array(list(stations.values()))
        names = [_as_text(name) for name in stations]
        traces.append(_markers("Stations", points, names, {"symbol": "square", "size": 4, "color": "black"}))
    if other is not None:
        traces.append(_outline(other, "Other candidate", {"color": "#00897b", "width": 4, "dash": "dash"}))
    figure = go.Figure(traces)
    figure.update_layout(
        template="none",
        margin={"l": 0, "r": 0, "t": 30, "b": 0},
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "constant"},
        scene={**_axes(figure), "camera": _camera(fault.segments[0]), "annotations": _labels(stations)},
    )
    return figure.to_html(
        full_html=False,
        include_plotlyjs=True,
        div_id="fault-view",
        default_height="640px",
        # Named one by one, so that no button that leads off the page can come with a new plotly.
        config={
            "displaylogo": False,
            "modeBarButtons": [["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d", "toImage"]],
        },
    )


def _as_text(name: str) -> str:
    """Plotly reads tags and links in every label. It does not know the entities for quotes."""
    return html.escape(name, quote=False)


def _near(stations_km: Mapping[str, Array], fault: FiniteSource) -> dict[str, Array]:
    cells = fault.cells.position_km[:, :2]
    reach = max(_NEAR_KM, np.linalg.norm(np.ptp(cells, axis=0)) / 2)
    return {
        name: np.append(place, 0.0)
        for name, place in stations_km.items()
        if np.linalg.norm(cells - place, axis=1).min() <= reach
    }


def _xyz(points_km: Array) -> dict[str, list[float]]:
    north, east, depth = points_km.round(4).T.tolist()
    return {"x": east, "y": north, "z": depth}


def _slip(fault: FiniteSource) -> go.Mesh3d:
    """Each cell has its own copy of its corners, and so one colour and its own hover label."""
    cells, slip = fault.cells, fault.slip_m
    corners = shared_corners_km(fault).reshape(-1, 3)
    i, j, k = (4 * np.arange(len(cells))[:, None, None] + [[0, 1, 2], [0, 2, 3]]).reshape(-1, 3).T.tolist()
    labels = [
        f"Segment {segment}<br>slip {metres:.3g} m<br>rake {rake:.0f}°"
        f"<br>strike {round(strike) % 360}°, dip {dip:.0f}°<br>depth {depth:.1f} km"
        for segment, metres, rake, strike, dip, depth in zip(
            cells.index[:, 0], slip, fault.rake, cells.strike, cells.dip, cells.position_km[:, 2], strict=True
        )
    ]
    return go.Mesh3d(
        **_xyz(corners),
        i=i,
        j=j,
        k=k,
        name="Slip",
        intensity=slip.repeat(4).round(6).tolist(),
        colorscale="Magma_r",
        cmin=0,
        cmax=float(slip.max()) or 1.0,
        colorbar={"title": {"text": "Slip (m)"}, "len": 0.6, "thickness": 16},
        # Shading would make the colours disagree with the bar.
        lighting={"ambient": 1, "diffuse": 0, "specular": 0, "fresnel": 0},
        hovertext=[label for label in labels for _ in range(4)],
        hoverinfo="text",
    )


def _outline(fault: FiniteSource, name: str, line: Mapping[str, object]) -> go.Scatter3d:
    gap = np.full(3, np.nan)
    points = np.vstack([[*sheet.outline_km, gap] for sheet in fault.sheets])
    return go.Scatter3d(**_xyz(points), mode="lines", name=name, line=line, hoverinfo="skip")


def _volume(volume: FiniteSource) -> go.Scatter3d:
    moments = volume.cell_moments_nm
    strong = (moments >= _STRONG * moments.max()) & (moments > 0)
    sizes = 14 * np.sqrt(moments[strong] / moments.max())
    return _markers(
        "Volume model (click to hide)",
        volume.cells.position_km[strong],
        [f"Volume model<br>{moment:.2e} N m" for moment in moments[strong]],
        {"size": sizes.round(1).tolist(), "color": "#1e88e5", "opacity": 0.6, "line": {"width": 0}},
    )


def _markers(name: str, points_km: Array, labels: list[str], marker: Mapping[str, object]) -> go.Scatter3d:
    return go.Scatter3d(
        **_xyz(points_km),
        mode="markers",
        name=name,
        marker=marker,
        hovertext=[
            f"{label}<br>{north:.1f} km north, {east:.1f} km east, {depth:.1f} km deep"
            for label, (north, east, depth) in zip(labels, points_km, strict=True)
        ],
        hoverinfo="text",
    )


def _labels(stations_km: Mapping[str, Array]) -> list[dict[str, object]]:
    """Annotations, since a 3-D trace's own text would show the escapes."""
    return [
        {"x": east, "y": north, "z": 0, "text": _as_text(name), "showarrow": False, "yshift": 13}
        for name, (north, east, _) in stations_km.items()
    ]


def _axes(figure: go.Figure) -> dict[str, object]:
    """Fixed ranges keep one scale on all three axes, whichever traces are switched off."""
    points = np.hstack([[trace.x, trace.y, trace.z] for trace in figure.data])
    low, high = np.nanmin(points, axis=1), np.nanmax(points, axis=1)
    low[2] = 0
    margin = (high - low).max() * np.array([0.05, 0.05, 0.01])
    low, high = low - margin, high + margin
    return {
        "xaxis": {"title": {"text": "East (km)"}, "range": [low[0], high[0]], "showspikes": False},
        "yaxis": {"title": {"text": "North (km)"}, "range": [low[1], high[1]], "showspikes": False},
        # Reversed, so that east, north and up are right-handed on the screen.
        "zaxis": {"title": {"text": "Depth (km)"}, "range": [high[2], low[2]], "showspikes": False},
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", 2 * (high - low) / np.linalg.norm(high - low), strict=True)),
    }


def _camera(segment: Segment) -> dict[str, object]:
    """From above the hanging wall, nearly facing the segment."""
    azimuth = np.radians(segment.strike + 105)
    eye = {"x": 2 * np.sin(azimuth), "y": 2 * np.cos(azimuth), "z": 0.9}
    return {"eye": eye, "center": {"x": 0, "y": 0, "z": -0.15}}
