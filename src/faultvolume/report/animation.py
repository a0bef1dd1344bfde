"""The rupture as a moving picture."""

import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from faultvolume.arrays import Array
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers
from faultvolume.model.source import FiniteSource
from faultvolume.plotting import Colormap, styled
from faultvolume.plotting.saving import laid_out
from faultvolume.report.faces import Faces

_FRAMES, _STEPS, _DPI = 40, 20, 90
# How long each frame is shown, and the last one.
_FRAME_MS, _LAST_MS = 150, 2000


def slip_rates(source: FiniteSource, edges_s: Array) -> Array:
    """The mean slip rate between successive times, in m/s: (span, cell)."""
    amounts_m, means = np.linalg.norm(source.window_slip_m, axis=2), []
    for start_s, span_s in zip(edges_s[:-1], np.diff(edges_s), strict=True):
        rates = source.time_windows.rates(
            source.front_s, start_s + span_s * (np.arange(_STEPS) + 0.5) / _STEPS
        )
        means.append(np.sum(amounts_m * rates.mean(axis=2), axis=1))
    return np.array(means)


def animate_rupture(fault: FoundFault, layers: Layers, colormap: Colormap, synthetic: bool) -> bytes:
    """A GIF of the slip rate and of the slip so far, on the unfolded segments."""
    source = fault.own_source.counted_from(fault.surface.origin_s).in_layers(layers)
    first_s, last_s = source.released_by(0.002, 0.998)
    edges_s = np.linspace(min(first_s, 0), last_s, _FRAMES + 1)
    rates = slip_rates(source, edges_s)
    shown = {
        "Slip rate (m/s)": rates,
        "Slip so far (m)": np.cumsum(rates, axis=0) * np.diff(edges_s)[:, None],
    }
    faces, meshes, frames = Faces(source, wrapped=True), [], []
    with styled():
        figure, axes = faces.panels(2, tallest_in=2.4) if faces.is_long else faces.panels(1, 2)
        for panels, (label, values) in zip(axes.reshape(2, -1), shown.items(), strict=True):
            for number, panel in enumerate(panels):
                meshes.append(
                    (
                        faces.paint(panel, number, values[0], values.max(), colormap),
                        values[:, source.members[number]],
                    )
                )
            faces.mark(panels, fault.surface.hypocentre_km)
            figure.colorbar(
                meshes[-1][0],
                ax=list(panels),
                label=label,
                location="right" if faces.is_long else "bottom",
                shrink=0.8,
            )
        clock = axes.flat[faces.order[0]].set_title("0 s", loc="left", weight="bold")
        canvas = FigureCanvasAgg(laid_out(figure, _DPI, synthetic=synthetic))
        figure.set_layout_engine("none")
        for frame, time_s in enumerate(edges_s[1:]):
            clock.set_text(f"{time_s:.1f} s")
            for mesh, values in meshes:
                mesh.set_array(values[frame].T)
            canvas.draw()
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    # One palette keeps the colours from flickering. The colour bars put all of them in every frame.
    palette = frames[-1].quantize()
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    content = io.BytesIO()
    first.save(
        content,
        "GIF",
        save_all=True,
        append_images=rest,
        duration=[_FRAME_MS] * len(rest) + [_LAST_MS],
        loop=0,
    )
    return content.getvalue()
