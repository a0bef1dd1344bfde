"""What all figures share: their style, their maps in km from the epicentre, and how they are saved."""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from faultvolume.arrays import Array
from faultvolume.errors import InputError
from faultvolume.files import replacing
from faultvolume.formats.tables.places import Overlays
from faultvolume.model.mesh import Box

WIDTH_IN = 9.0
OBSERVED, PREDICTED, MARK, FAINT = "#111111", "#d55e00", "#0072b2", "#999999"
STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.frameon": False,
    # Station names are text, even with a $ in them.
    "text.parse_math": False,
    "figure.constrained_layout.use": True,
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def panels(rows: int, columns: int, height_in: float, *, share: bool = False) -> tuple[Figure, Array]:
    """A page-wide figure, and its axes as a (row, column) array."""
    figure = Figure(figsize=(WIDTH_IN, height_in))
    return figure, figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share)


class Colormap(str):
    """The name of one of Matplotlib's colour maps."""

    def __new__(cls, name: str) -> "Colormap":
        if name not in matplotlib.colormaps:
            raise InputError(f"report.colormap is {name}, which Matplotlib lacks. Try magma_r or viridis.")
        return super().__new__(cls, name)


def moment_unit(largest: float) -> tuple[float, str]:
    """A power of ten that suits the value, and its name."""
    power = math.floor(math.log10(largest))
    return 10.0**power, f"10{str(power).translate(_SUPERSCRIPTS)} N m"


def short(name: str) -> str:
    """A long name's two ends, so that it cannot squeeze the panels."""
    return name if len(name) <= 16 else f"{name[:8]}…{name[-7:]}"


def star(axes: Axes, x: float, y: float, label: str | None = None) -> None:
    axes.plot(x, y, "*", ms=11, mfc="#ffe14d", mec="black", mew=0.7, zorder=9, label=label, clip_on=False)


def legend_below(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    figure.legend(unique.values(), unique.keys(), loc="outside lower center", ncols=min(len(unique), 5))


# Families that hold Chinese, Japanese and Korean, as each system ships them.
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic", "IPAGothic", "TakaoGothic", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "Hiragino Sans", "Arial Unicode MS", "Yu Gothic", "Meiryo", "Malgun Gothic"),
)
# Agg draws no more than this along a side.
_MOST_PIXELS = 60_000


def label_synthetic(figure: Figure) -> None:
    figure.suptitle("SYNTHETIC DATA", x=0.995, ha="right", color=PREDICTED, fontsize=8, weight="bold")


@contextmanager
def styled() -> Iterator[None]:
    """Matplotlib reads some settings when a figure is made, and others when it is drawn."""
    installed = set(font_manager.get_font_names())
    fonts = {"font.family": ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]}
    with matplotlib.rc_context(STYLE | fonts):  # type: ignore[arg-type]
        yield


def save(draw: Callable[[], Figure], path: Path, dpi: int, *, synthetic: bool) -> None:
    """Draw a figure in the project's style, and write it whole."""
    with styled(), replacing(path) as scratch:
        figure = draw()
        if synthetic:
            label_synthetic(figure)
        figure.set_dpi(min(dpi, _MOST_PIXELS / figure.get_figheight()))
        # One draw lays it out too. `savefig` would draw it twice.
        FigureCanvasAgg(figure).print_png(scratch)


def for_display(draw: Callable[[], Figure], *, synthetic: bool) -> Figure:
    """Draw a figure in the project's style, for a user to change, save or see in a notebook."""
    with styled():
        figure = draw()
        if synthetic:
            label_synthetic(figure)
        # Ticks take their style when they are first drawn.
        figure.draw_without_rendering()
    # IPython's hook. Without it, a figure shows only once pyplot has been set up.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png")
    return content.getvalue()


def box_outline(box: Box) -> Array:
    """Its corners, as rows of (north, east), with the first repeated."""
    across, along, _ = box.edges
    return np.column_stack(box.to_map(across[[0, 0, -1, -1, 0]], along[[0, -1, -1, 0, 0]]))


def base_map(axes: Axes, box: Box, shown_km: Array, coastline: Sequence[Array] = ()) -> None:
    """A map that holds the box and the points (north, east)."""
    outline = box_outline(box)
    axes.plot(outline[:, 1], outline[:, 0], color="black", lw=0.8, label="box")
    frame_map(axes, np.vstack([outline, shown_km]), coastline)


def frame_map(axes: Axes, shown_km: Array, coastline: Sequence[Array]) -> None:
    """Make the map a square that holds the points."""
    for line in coastline:
        axes.plot(line[:, 1], line[:, 0], color=FAINT, lw=0.6, zorder=1)
    star(axes, 0, 0, "epicentre")
    north, east = (shown_km.min(axis=0) + shown_km.max(axis=0)) / 2
    half = 0.57 * np.ptp(shown_km, axis=0).max()
    axes.set(xlim=(east - half, east + half), ylim=(north - half, north + half), aspect="equal")
    axes.set(xlabel="East (km)", ylabel="North (km)")


def shock_style(count: int) -> dict[str, Any]:
    return {"marker": ".", "ls": "", "ms": 2.2 if count > 500 else 5, "mew": 0, "color": "#00a5b5"}


def overlay(axes: Axes, overlays: Overlays) -> None:
    """The mapped trace and the aftershocks."""
    aftershocks = overlays.aftershocks_km
    for line in overlays.fault_trace:
        axes.plot(line[:, 1], line[:, 0], color="#00c853", lw=1.6, label="mapped trace", zorder=4)
    if len(aftershocks):
        axes.plot(aftershocks[:, 1], aftershocks[:, 0], label="aftershocks", **shock_style(len(aftershocks)))


def name_stations(axes: Axes, places: dict[str, Array]) -> None:
    """Places are (east, north). Each name goes where it is farthest from the others."""
    span, taken = np.ptp(axes.get_xlim()), list(places.values())
    turns = np.exp(2j * np.pi * np.arange(12) / 12)
    offsets = np.concatenate(
        [np.column_stack([1.4 * turns.real, turns.imag]) * r * span for r in (0.035, 0.07, 0.11)]
    )
    for name, place in places.items():
        room = np.linalg.norm((place + offsets[:, None] - np.array(taken)) / [2, 1], axis=2).min(axis=1)
        taken.append(place + offsets[np.minimum(room, 0.03 * span).argmax()])
        line = {"arrowstyle": "-", "lw": 0.4, "color": "grey", "shrinkA": 0}
        axes.annotate(
            name, tuple(place), tuple(taken[-1]), fontsize=7, ha="center", va="center", arrowprops=line
        )
