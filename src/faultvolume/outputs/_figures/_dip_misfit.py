"""Misfit against each segment's dip."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from faultvolume.inversion._surface._intervals import intervals
from faultvolume.inversion._surface._result import DipProfiles, Draws, FoundFault
from faultvolume.outputs._figures._style import FAINT, MARK, PREDICTED, legend_below, panels


def draw(fault: FoundFault, draws: Sequence[Draws], profiles: DipProfiles) -> Figure:
    figure, (axes,) = panels(1, len(profiles.dip), 3.2)
    for number, (panel, interval) in enumerate(zip(axes, intervals(fault, draws).dip, strict=True)):
        panel.axvspan(*interval, color=FAINT, alpha=0.25, lw=0, label="95% interval")
        panel.plot(
            profiles.dip[number],
            profiles.misfit_percent[number],
            "o-",
            color=MARK,
            ms=4,
            label="dip held, all else fitted",
        )
        drawn = [dip for each in draws for dip in each.dip[:, number]]
        panel.plot(
            drawn,
            [0.04] * len(drawn),
            "|",
            color=PREDICTED,
            transform=panel.get_xaxis_transform(),
            label="draws",
        )
        panel.set(
            title=f"Segment {number + 1}",
            xlabel="Dip (°); above 90, it dips the other way",
            ylim=(0, 1.1 * profiles.misfit_percent.max()),
        )
    axes[0].set_ylabel("Weighted misfit (%)")
    legend_below(figure, axes[0])
    return figure
