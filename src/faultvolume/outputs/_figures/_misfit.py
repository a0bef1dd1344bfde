"""The averaged models' misfits against rupture velocity, for each geodetic weight."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.outputs._figures._style import FAINT, MARK, PREDICTED, legend_below, panels


def draw(sweep: Sequence[Model], model: Model) -> Figure:
    weights = sorted({each.geodetic_weight for each in sweep})
    figure, axes = panels(1, len(weights), 3.3, share=True)
    for panel, weight in zip(axes[0], weights, strict=True):
        models = [each for each in sweep if each.geodetic_weight == weight]
        velocities = [each.rupture_velocity_km_s for each in models]
        for kind, colour in (("waveforms", MARK), ("geodesy", PREDICTED)):
            misfits = [getattr(each.misfits, kind) for each in models]
            for norm, line in (("l1", "s--"), ("l2", "o-")) if misfits[0] else ():
                values = [getattr(misfit, norm) for misfit in misfits]
                panel.plot(velocities, values, line, color=colour, ms=4, label=f"{kind} {norm.upper()}")
        panel.set(title=f"Wg = {weight:g}", xlabel="Rupture velocity, Vr (km/s)", xticks=velocities)
    final = axes[0, weights.index(model.geodetic_weight)]
    final.axvline(model.rupture_velocity_km_s, color=FAINT, lw=5, alpha=0.4, zorder=0, label="final model")
    axes[0, 0].set(ylabel="Misfit (%)", ylim=(0, None))
    legend_below(figure, final)
    return figure
