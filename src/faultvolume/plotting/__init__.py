"""The style that all figures share. Its modules add maps, names, and ways to save a figure."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver

from faultvolume.arrays import Array
from faultvolume.errors import InputError

WIDTH_IN = 9.0
OBSERVED, PREDICTED, MARK, FAINT = "#111111", "#d55e00", "#0072b2", "#999999"
# The gid of what only sets the scene, and stays out of a figure's table.
BACKDROP = "backdrop"
STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.frameon": False,
    # Station names are text, even with a $ in them.
    "text.parse_math": False,
    # Journals and drawing programs want TrueType.
    "pdf.fonttype": 42,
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


def short(name: str, most: int = 16) -> str:
    """A long name's two ends, so that it cannot squeeze the panels."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def star(axes: Axes, x: float, y: float, label: str | None = None) -> None:
    axes.plot(x, y, "*", ms=11, mfc="#ffe14d", mec="black", mew=0.7, zorder=9, label=label, clip_on=False)


def legend_below(figure: Figure, *axes: Axes, columns: int = 5) -> None:
    """One entry for each label in these axes. Arrows have a key of their own."""
    entries = (zip(*each.get_legend_handles_labels(), strict=True) for each in axes)
    unique = {label: mark for own in entries for mark, label in own if not isinstance(mark, Quiver)}
    figure.legend(unique.values(), unique.keys(), loc="outside lower center", ncols=min(len(unique), columns))


# Families that hold Chinese, Japanese and Korean, as each system ships them.
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic", "IPAGothic", "TakaoGothic", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "Hiragino Sans", "Arial Unicode MS", "Yu Gothic", "Meiryo", "Malgun Gothic"),
)


def label_synthetic(figure: Figure) -> None:
    figure.suptitle("SYNTHETIC DATA", x=0.995, ha="right", color=PREDICTED, fontsize=8, weight="bold")


@contextmanager
def styled() -> Iterator[None]:
    """Matplotlib reads some settings when a figure is made, and others when it is drawn."""
    installed = set(font_manager.get_font_names())
    fonts = {"font.family": ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]}
    with matplotlib.rc_context(STYLE | fonts):  # type: ignore[arg-type]
        yield
