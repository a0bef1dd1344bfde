"""How fast the whole earthquake released its moment."""

from matplotlib.figure import Figure

from faultvolume.inversion._model import Model
from faultvolume.outputs._figures._style import MARK, moment_unit, panels


def draw(model: Model) -> Figure:
    figure, axes = panels(1, 1, 2.6)
    times = model.source.times_s()
    rate = model.source.moment_rate(times)
    unit, name = moment_unit(rate.max())
    axes[0, 0].fill_between(times, rate / unit, color=MARK, alpha=0.25, lw=0)
    axes[0, 0].plot(times, rate / unit, color=MARK)
    axes[0, 0].set(xlabel="Time after the origin (s)", ylabel=f"Moment rate ({name}/s)", xlim=times[[0, -1]])
    return figure
