"""Draw a figure in the project's style, and write it as a picture, a PDF and a table."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from faultvolume.files import replacing
from faultvolume.plotting import label_synthetic, styled
from faultvolume.plotting.names import place_names
from faultvolume.plotting.tables import table_of

# Agg draws no more than this along a side.
_MOST_PIXELS = 60_000
# Of an image within a PDF.
_PRINT_DPI = 300


class _Layout(ConstrainedLayoutEngine):
    """Lays out maps and sections as if they filled their places, and then lets them shrink to true scale.

    Measured when already shrunk, they seem to need less room for their labels, which may then be cut off.
    """

    def execute(self, fig: Figure) -> Any:
        aspects = {axes: axes.get_aspect() for axes in fig.axes if axes.get_adjustable() == "box"}
        for axes in aspects:
            axes.set_aspect("auto")
        try:
            return super().execute(fig)
        finally:
            for axes, aspect in aspects.items():
                axes.set_aspect(aspect)


def save(draw: Callable[[], Figure], paths: Sequence[Path], dpi: int, *, synthetic: bool) -> None:
    """Write each file whole. Its suffix is .png, .pdf, or .txt for the table."""
    with styled():
        figure = laid_out(draw(), dpi, synthetic=synthetic)
        # Laying it out is much of the work, and once is enough. `savefig` would also draw it twice.
        figure.set_layout_engine("none")
        png_dpi = figure.dpi
        for path in paths:
            with replacing(path) as scratch:
                if path.suffix == ".png":
                    figure.set_dpi(png_dpi)
                    FigureCanvasAgg(figure).print_png(scratch)
                elif path.suffix == ".pdf":
                    figure.set_dpi(_PRINT_DPI)
                    FigureCanvasPdf(figure).print_pdf(scratch, metadata={"CreationDate": None})
                else:
                    scratch.write_text(table_of(figure, synthetic=synthetic), encoding="utf-8")


def laid_out(figure: Figure, dpi: float, *, synthetic: bool) -> Figure:
    """The figure, with its label if it is synthetic, and its axes and names in their places."""
    if synthetic:
        label_synthetic(figure)
    figure.set_dpi(min(dpi, _MOST_PIXELS / figure.get_figheight()))
    FigureCanvasAgg(figure)
    figure.set_layout_engine(engine := _Layout())
    engine.execute(figure)
    for axes in figure.axes:
        axes.apply_aspect()
    place_names(figure)
    return figure


def for_display(draw: Callable[[], Figure], *, synthetic: bool) -> Figure:
    """A figure for a user to change, save or see in a notebook."""
    with styled():
        figure = draw()
        laid_out(figure, figure.dpi, synthetic=synthetic)
        # Ticks take their style when they are first drawn.
        figure.draw_without_rendering()
    # IPython's hook. Without it, a figure shows only once pyplot has been set up.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png")
    return content.getvalue()
